"""swapdesign variance"""

from typing import TYPE_CHECKING, Annotated

import swapdesign
from swapdesign.cli import options as o
from swapdesign.cli import output
from swapdesign.wording import figure, percent

if TYPE_CHECKING:
    from swapdesign import Variance

_TERMS = {
    "swaps": "left over by the swaps",
    "noise": "noise",
    "heterogeneity": "differing effects",
}


def variance(
    design: o.DesignPath,
    table: Annotated[str | None, o.argument("A table of ids and values.", "TABLE")] = None,
    outcome: Annotated[
        str | None, o.option("Estimate it from this observed outcome.", "COL")
    ] = None,
    y0: o.Y0 = None,
    y1: o.Y1 = None,
    weights: Annotated[
        str | None,
        o.option("The exact variance of the sum of this column over the treated.", "COL"),
    ] = None,
    rho: Annotated[
        str | None, o.option("Write each logged pair's exact covariance to this file.", "FILE")
    ] = None,
    id: o.OutcomeId = None,
    estimator: o.Estimator = None,
    baseline: o.Baseline = None,
    target: o.Target = None,
    missing: o.Missing = None,
    raw_text: o.RawText = False,
    json: o.Json = False,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
) -> None:
    """Show a design's variance, beside independent assignment's.

    It is estimated, term by term, from an observed outcome. It is exact for IPW given both
    potential outcomes, and for any linear estimator given its weights.

    \b
    Examples:
      swapdesign variance trial outcomes.csv --outcome recovery
      swapdesign variance trial potential.csv --y0 without --y1 with
      swapdesign variance trial costs.csv --weights cost
      swapdesign variance trial --rho covariances.csv
    """
    result = swapdesign.variance(design, table, **o.keywords(locals(), "design", "table"))
    output.warn(result.warnings)
    if json:
        output.print_json(result.to_dict())
        return
    if table is not None:
        _print_summary(result)
    if rho is not None:
        output.tell(f"Wrote the covariances to {rho}.")


def _print_summary(result: "Variance") -> None:
    facts = [(f"  {_TERMS[name]}", figure(term)) for name, term in (result.terms or {}).items()]
    facts += [
        ("Standard error", figure(result.std_error)),
        ("Independent design", figure(result.independent_variance)),
        ("Ours as a share of it", percent(result.ratio)),
    ]
    kind = "Exact" if result.exact else "Estimated"
    output.print_facts(f"{kind} variance: {figure(result.variance)}", facts)
