"""swapdesign report"""

from typing import Annotated

import swapdesign
from swapdesign.cli import options as o
from swapdesign.cli import output


def report(
    design: o.DesignPath,
    out: Annotated[str, o.option("The page to write.", "FILE.html")],
    outcomes: Annotated[
        str | None, o.argument("A table of ids and outcomes, to add estimates.", "OUTCOMES")
    ] = None,
    outcome: o.Outcome = None,
    title: Annotated[str | None, o.option("The page's heading.", "TEXT")] = None,
    id: o.OutcomeId = None,
    estimator: o.Estimator = None,
    baseline: o.Baseline = None,
    target: o.Target = None,
    level: o.Level = None,
    missing: o.Missing = None,
    outcome_range: o.OutcomeRange = None,
    json: o.Json = False,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
) -> None:
    """Write one self-contained HTML page about a design.

    It has the counts, the probabilities, covariate balance, a methods paragraph and, given
    outcomes, the estimates. It shows neither the seed nor anyone's allocation.

    \b
    Examples:
      swapdesign report trial --out design.html
      swapdesign report trial outcomes.csv --outcome recovery --out all.html
    """
    result = swapdesign.report(design, outcomes, **o.keywords(locals(), "design", "outcomes"))
    output.warn(result.warnings)
    if json:
        output.print_json(result.to_dict())
    else:
        output.print_facts(f"Wrote {result.path}.", [])
