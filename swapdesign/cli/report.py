"""swapdesign report"""

import swapdesign
from swapdesign.cli import output
from swapdesign.options.reporting import ReportOptions


def report(options: ReportOptions, json: bool) -> None:
    """Write one self-contained HTML page about a design.

    It has the counts, the probabilities, covariate balance, a methods paragraph and, given
    outcomes, the estimates. It shows neither the seed nor anyone's allocation.

    \b
    Examples:
      swapdesign report trial --out design.html
      swapdesign report trial outcomes.csv --outcome recovery --out all.html
    """
    result = swapdesign.report.run(options)
    output.warn(result.warnings)
    if json:
        output.print_json(result.to_dict())
    else:
        output.print_facts(f"Wrote {result.path}.", [])
