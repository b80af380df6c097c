"""swapdesign estimate"""

from typing import TYPE_CHECKING

import swapdesign
from swapdesign.cli import output
from swapdesign.options.analysing import EstimateOptions
from swapdesign.wording import count, figure, p_value

if TYPE_CHECKING:
    from swapdesign import Estimate


def estimate(options: EstimateOptions, json: bool) -> None:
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
    results = swapdesign.estimate.run(options)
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
