"""`report`: one self-contained page that can be shared without unblinding anyone."""

import math
from dataclasses import dataclass
from pathlib import Path

import jinja2
import numpy as np

from swapdesign import wording
from swapdesign.analysis.estimate import estimate_design
from swapdesign.analysis.result import Estimate
from swapdesign.assignment.cautions import about_seed
from swapdesign.assignment.design import Design, as_design
from swapdesign.design.grid import ONE
from swapdesign.options.declare import takes
from swapdesign.options.reporting import ReportOptions
from swapdesign.reporting import brief, counts, flow, intervals_plot, prose
from swapdesign.reporting.further import further
from swapdesign.results import Result
from swapdesign.storage.atomic import check_output, replace_file
from swapdesign.tables.reader import explaining
from swapdesign.version import __version__

_BINS, _HEADLINES = 20, 4


@dataclass(frozen=True)
class Report(Result):
    """Where the page was written, and the fingerprint of the design that it describes."""

    path: str
    fingerprint: str
    warnings: list[str]


@takes(ReportOptions)
@explaining()
def report(options: ReportOptions) -> Report:
    """Write an HTML page about a design. It takes the keywords of `estimate` too."""
    out, outcomes = options.out, options.outcomes
    check_output(Path(out), "--out", ("html",), outcomes)
    design = as_design(options.design)
    estimates = [] if outcomes is None else estimate_design(design, outcomes, options, overall=True)
    page = _render(design, estimates, options.title)
    replace_file(Path(out), [page.encode(errors="backslashreplace")])
    warnings = design.warnings + [warning for result in estimates for warning in result.warnings]
    warnings += _disclosures(design)
    return Report(str(out), design.fingerprint, list(dict.fromkeys(warnings)))


def _disclosures(design: Design) -> list[str]:
    """Ways in which sharing the page could still unblind someone."""
    ledger = design.ledger
    found = about_seed(min(ledger.seeds))
    if len(ledger.sizes) > 1 and ledger.sizes[-1] < counts.SMALLEST:
        found.append(
            "The last batch is small, so comparing this page with one made before it would show "
            "its allocations."
        )
    return found


def _render(design: Design, estimates: list[Estimate], title: str | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("swapdesign.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": wording.figure,
        "p_value": wording.p_value,
        "p_is": lambda p: f"p = {wording.p_value(p)}".replace("= <", "< "),
        "percent": wording.percent,
        "count": wording.count,
        "label": _label,
        "text": wording.printable,
        "commas": "{:,}".format,
        "sum_of_p": lambda total: f"{total:,.2f}".removesuffix(".00"),
    }
    total = counts.overall(design)
    balance = [row for row in design.balance if row.fewest >= counts.SMALLEST and total.arms]
    widest = max((abs(row.difference) for row in balance), default=0)
    bins = np.minimum(design.replay.ticks // (ONE // _BINS), _BINS - 1)
    shown = [result for result in estimates if not intervals_plot.singles_out(result)]
    overall = [result for result in estimates if result.subgroup is None]
    chances = brief.chances(design)
    return environment.get_template("page.html").render(
        title=title or "Randomisation report",
        design=design,
        noun=design.settings.row_name,
        created=str(design.ledger.last.values.get("created"))[:10],
        version=__version__,
        total=total,
        strata=counts.by_stratum(design),
        batches=counts.by_batch(design),
        smallest=counts.SMALLEST,
        histogram=np.bincount(bins, minlength=_BINS).tolist(),
        balance=balance,
        withheld=len(design.balance) - len(balance),
        reach=max(0.2, math.ceil(widest * 11) / 10),
        shown_arms=[*range(1, len(design.settings.arm_names)), 0],
        chances=chances,
        who=brief.who(design, total, chances),
        findings=[brief.finding(result) for result in overall[:_HEADLINES]],
        headlines=[intervals_plot.plot([result]) for result in overall[:_HEADLINES]],
        costs=list(filter(None, (brief.cost_of_effect(design, result) for result in overall))),
        flow=flow.flow(design, overall),
        estimates=shown,
        further=further(shown),
        uneven=np.ptp(design.replay.ticks) > ONE // 10**6,
        by=next((result.by for result in estimates if result.by), None),
        forests=intervals_plot.forests(estimates),
        amendments=design.ledger.amendments,
        consort=prose.consort(design, estimates),
        randomisation=prose.randomisation(design),
        analysis=prose.analysis(design, estimates) if estimates else None,
        cautions=list(dict.fromkeys(c for result in shown for c in result.cautions)),
    )


def _label(result: Estimate) -> str:
    """A result's row heading."""
    outcome = result.outcome if result.event is None else f"{result.outcome} = {result.event}"
    sides = result.contrast and "{} against {}".format(*result.sides_in_words)
    return ", ".join(filter(None, (outcome, sides)))
