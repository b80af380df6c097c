"""`variance`: how precise a design is, beside independent assignment."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from swapdesign.api.design import Design, as_design
from swapdesign.api.estimate import estimate, standard_error
from swapdesign.api.outcomes import line_up
from swapdesign.api.request import PathLike
from swapdesign.api.results import Result
from swapdesign.arrays import to_arrow
from swapdesign.choices import Format
from swapdesign.design import moments
from swapdesign.design.pairs import paper_rho
from swapdesign.errors import InputError
from swapdesign.storage.atomic import check_output, replace_file
from swapdesign.tables.options import ReadOptions
from swapdesign.tables.reader import explaining
from swapdesign.tables.writing import encode, format_of


@dataclass(frozen=True)
class Variance(Result):
    """A variance under the design, and under a separate coin for each unit.

    `effect` is the true or estimated effect; with `weights`, the estimator's mean. When only `rho`
    was asked for, the figures are None.
    """

    variance: float | None
    std_error: float | None
    independent_variance: float | None
    ratio: float | None
    exact: bool
    effect: float | None
    terms: dict[str, float] | None
    n: int
    rho_path: str | None
    warnings: list[str]


@explaining()
def variance(
    design: Design | PathLike,
    table: Any = None,
    *,
    outcome: str | None = None,
    y0: str | None = None,
    y1: str | None = None,
    weights: str | None = None,
    rho: PathLike | None = None,
    id: str | None = None,
    estimator: str | None = None,
    baseline: str | None = None,
    target: str | None = None,
    missing: str | None = None,
    raw_text: bool = False,
    **reading: Any,
) -> Variance:
    """The variance of an estimate under a design.

    It is estimated from an observed `outcome`. It is exact for IPW given `y0` and `y1`, and for the
    estimator sum(weights * treated) given `weights`. `rho` names a file for the exact covariances.
    """
    observed = {"estimator": estimator, "baseline": baseline, "target": target, "missing": missing}
    given: dict[str, Any] = {key: value for key, value in observed.items() if value is not None}
    _check(table, outcome, y0, y1, weights, rho, given)
    design = as_design(design)
    draw = design._draw.randomised
    figure = independent = effect = terms = None
    warnings = design.warnings

    if outcome is not None:
        result = estimate(design, table, outcome=outcome, id=id, interval="t", **(given | reading))
        if isinstance(result, list):
            raise InputError(
                "variance takes one --outcome. `estimate --json` gives it for several."
            )
        figure, independent = result.variance, result.independent_variance
        effect, terms, warnings = result.estimate, result.terms, warnings + result.warnings
    elif table is not None:
        wanted = [name for name in (y0, y1, weights) if name]
        lined_up = line_up(design, table, id, wanted, ReadOptions(**reading))
        p, n = draw.plan.p, len(draw.rows.members)
        if weights is not None:
            loadings = draw.rows.totals(lined_up.complete(weights, "--weights"))
            effect = float(p @ loadings)
        else:
            control = draw.rows.totals(lined_up.complete(str(y0), "--y0"))
            treated = draw.rows.totals(lined_up.complete(str(y1), "--y1"))
            loadings = moments.ipw_loadings(p, control, treated) / n
            effect = float((treated - control).sum() / n)
        figure = moments.exact_variance(draw.plan, [loadings])
        independent = float(moments.independent_variance(p, loadings))
        warnings = lined_up.table.warnings + lined_up.warnings

    if rho is not None:
        _write_covariances(design, Path(rho), raw_text)
    return Variance(
        variance=figure,
        std_error=standard_error(figure),
        independent_variance=independent,
        ratio=figure / independent if figure is not None and independent else None,
        exact=outcome is None,
        effect=effect,
        terms=terms,
        n=len(draw.rows.members),
        rho_path=None if rho is None else str(rho),
        warnings=warnings,
    )


def _write_covariances(design: Design, path: Path, raw_text: bool) -> None:
    draw = design._draw
    table = design._pairs_table()
    for name, values in (
        ("covariance", moments.logged_covariances(draw.plan, draw.drawn)),
        ("paper_rho", paper_rho(draw.plan, draw.log)),
    ):
        table = table.append_column(name, to_arrow(values, ~np.isnan(values)))
    replace_file(path, encode(table, format_of(path), raw_text))


def _check(
    table: object,
    outcome: str | None,
    y0: str | None,
    y1: str | None,
    weights: str | None,
    rho: PathLike | None,
    observed: dict[str, Any],
) -> None:
    ways = sum(x is not None for x in (outcome, y0 or y1, weights))
    if (
        ways > 1
        or (y0 is None) != (y1 is None)
        or (ways == 0 and (table is not None or rho is None))
    ):
        raise InputError(
            "Give a table with one of --outcome, --y0 and --y1 together, or --weights; or give "
            "--rho FILE alone."
        )
    if ways and table is None:
        raise InputError("Give the table that holds those columns, after the design.")
    if observed and outcome is None:
        raise InputError(
            f"--{next(iter(observed))} goes with --outcome. Exact variances are those of IPW, or "
            "of --weights."
        )
    if observed.get("missing") == "bounds":
        raise InputError("Bounds have no one variance. Use `estimate --missing bounds`.")
    if rho is not None:
        check_output(Path(rho), "--rho", list(Format), table)
