"""`variance`: how precise a design is, beside independent assignment."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from swapdesign.analysis.estimate import estimate_design, standard_error
from swapdesign.analysis.outcomes import line_up
from swapdesign.arrays import to_arrow
from swapdesign.assignment.design import Design, as_design
from swapdesign.design import moments
from swapdesign.design.laws import Independent
from swapdesign.design.pairs import paper_rho
from swapdesign.design.two_arms import Swapped
from swapdesign.errors import InputError
from swapdesign.options.analysing import AnalysisOptions, VarianceOptions
from swapdesign.options.assigning import Format
from swapdesign.options.declare import flag_name, takes
from swapdesign.results import Result
from swapdesign.storage.atomic import check_output, replace_file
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


@takes(VarianceOptions)
@explaining()
def variance(options: VarianceOptions) -> Variance:
    """The variance of an estimate under a design.

    It is estimated from an observed `outcome`. It is exact for IPW given `y0` and `y1`, and for the
    estimator sum(weights * treated) given `weights`. `rho` names a file for the exact covariances.
    """
    _check(options)
    design, table, rho = as_design(options.design), options.table, options.rho
    draw = design.replay.randomised
    figure = independent = effect = terms = None
    warnings = design.warnings

    if options.outcome is not None:
        result, *others = estimate_design(design, table, replace(options, interval="t"))
        if others:
            raise InputError(
                "variance takes one --outcome. `estimate --json` gives it for several."
            )
        figure, independent = result.variance, result.independent_variance
        effect, terms, warnings = result.estimate, result.terms, warnings + result.warnings
    elif table is not None:
        lined_up = line_up(design, table, options)
        p, n = draw.law.p[0], len(draw.rows.members)
        if options.weights is not None:
            loadings = draw.rows.totals(lined_up.complete(options.weights, "--weights"))
            effect = float(p @ loadings)
        else:
            control = draw.rows.totals(lined_up.complete(str(options.y0), "--y0"))
            treated = draw.rows.totals(lined_up.complete(str(options.y1), "--y1"))
            loadings = moments.ipw_loadings(p, control, treated) / n
            effect = float((treated - control).sum() / n)
        figure = np.asarray(draw.law.variance(loadings[None])).item()
        independent = float(Independent(draw.law.p).variance(loadings[None]))
        warnings = lined_up.table.warnings + lined_up.warnings

    if rho is not None:
        _write_covariances(design, Path(rho), options.raw_text)
    return Variance(
        variance=figure,
        std_error=standard_error(figure),
        independent_variance=independent,
        ratio=figure / independent if figure is not None and independent else None,
        exact=options.outcome is None,
        effect=effect,
        terms=terms,
        n=len(draw.rows.members),
        rho_path=None if rho is None else str(rho),
        warnings=warnings,
    )


def _write_covariances(design: Design, path: Path, raw_text: bool) -> None:
    draw = design.replay.assignment
    assert isinstance(draw, Swapped)
    table = design.pairs_table()
    for name, values in (
        ("covariance", moments.logged_covariances(draw.plan, draw.drawn)),
        ("paper_rho", paper_rho(draw.plan.ticks, draw.log)),
    ):
        table = table.append_column(name, to_arrow(values, ~np.isnan(values)))
    replace_file(path, encode(table, format_of(path), raw_text))


def _check(options: VarianceOptions) -> None:
    table, outcome, y0, y1, rho = (
        options.table,
        options.outcome,
        options.y0,
        options.y1,
        options.rho,
    )
    observed = [name for name in options.given(AnalysisOptions) if name not in ("id", "outcome")]
    ways = sum(x is not None for x in (outcome, y0 or y1, options.weights))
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
            f"{flag_name(observed[0])} goes with --outcome. Exact variances are those of IPW, or "
            "of --weights."
        )
    if options.missing == "bounds":
        raise InputError("Bounds have no one variance. Use `estimate --missing bounds`.")
    if rho is not None:
        check_output(Path(rho), "--rho", list(Format), table)
