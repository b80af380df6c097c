"""swapdesign estimate"""

from typing import TYPE_CHECKING, Annotated

import swapdesign
from swapdesign import choices
from swapdesign.cli import options as o
from swapdesign.cli import output
from swapdesign.wording import count, figure, p_value

if TYPE_CHECKING:
    from swapdesign import Estimate


def estimate(
    design: Annotated[
        str,
        o.argument("A record or a study; or one table, if it was randomised elsewhere.", "DESIGN"),
    ],
    outcome: Annotated[list[str], o.option("The outcome columns.", "A,B")],
    outcomes: Annotated[
        str | None, o.argument("A table of ids and outcomes; - for standard input.", "OUTCOMES")
    ] = None,
    id: o.OutcomeId = None,
    estimator: o.Estimator = None,
    baseline: o.Baseline = None,
    variance: Annotated[
        choices.VarianceKind | None, o.option("The variance estimator. Default: pairs.")
    ] = None,
    target: o.Target = None,
    level: o.Level = None,
    interval: Annotated[
        choices.IntervalKind | None,
        o.option(
            "Default: auto, which re-draws the design up to 10,000 units and is t above that."
        ),
    ] = None,
    missing: o.Missing = None,
    outcome_range: o.OutcomeRange = None,
    test: Annotated[
        bool, o.option("Add a randomisation test that nobody is affected.", None, "--test")
    ] = False,
    redraws: Annotated[
        int | None, o.option("Draws behind the interval and the test. Default: 1000.", "N")
    ] = None,
    treated: Annotated[str | None, o.option("One table: its 0/1 assignment column.", "COL")] = None,
    p: Annotated[
        str | None,
        o.option("One table: its probabilities, as a column or a number.", "COL|X", "--p"),
    ] = None,
    covariates: Annotated[list[str] | None, o.option("One table: its covariates.", "A,B")] = None,
    cluster: Annotated[str | None, o.option("One table: the clusters it assigned.", "COL")] = None,
    json: o.Json = False,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
) -> None:
    """Estimate the average effect, with a confidence interval.

    ipw is exactly unbiased. hajek does not depend on where the outcome's zero lies. adjusted also
    uses the design's covariates, and is usually the most precise. Choose before you see outcomes.

    \b
    Examples:
      swapdesign estimate trial outcomes.csv --outcome recovery --test --json
      swapdesign estimate trial outcomes.csv --outcome bp --estimator adjusted
      swapdesign estimate trial outcomes.csv --outcome bp,pain --missing bounds
      swapdesign estimate old.csv --outcome pay --treated treat --p 185/445
    """
    results = swapdesign.estimate(design, outcomes, **o.keywords(locals(), "design", "outcomes"))
    output.warn(warning for result in results for warning in result.warnings)
    for index, result in enumerate(results):
        if json:
            output.print_json(result.to_dict())
        else:
            if index:
                output.print_facts("", [])
            _print_summary(result)


def _print_summary(result: "Estimate") -> None:
    r = result
    facts = []
    if r.ci_low is not None:
        facts.append((f"{100 * r.level:g}% interval", r.interval_in_words))
    if r.std_error is not None:
        facts.append(("Standard error", figure(r.std_error, 3)))
    if r.p_value is not None:
        facts.append(("p-value", p_value(r.p_value)))
    if r.test_p_value is not None:
        facts.append(("Randomisation p", p_value(r.test_p_value)))
    units = f"{r.n:,}, of which {r.n_treated:,} treated"
    units += f", in {count(r.clusters, 'cluster')}" if r.clusters else ""
    units += f"; {r.n_missing:,} without an outcome" if r.n_missing else ""
    facts += [("Weighted means", r.means_in_words), ("Units", units), ("Method", r.method_in_words)]
    if r.mostly_imbalance:
        facts.append(("Note", "Most of this variance is imbalance, which `adjusted` removes."))
    output.print_facts(f"Effect on {r.outcome}: {r.in_words}", facts)
