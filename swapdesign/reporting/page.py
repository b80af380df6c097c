"""`report`: one self-contained page that can be shared without unblinding anyone."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from swapdesign import wording
from swapdesign.api.design import Design, as_design
from swapdesign.api.estimate import Estimate, estimate
from swapdesign.api.request import Names, PathLike
from swapdesign.api.results import Result
from swapdesign.design.grid import ONE
from swapdesign.errors import InputError
from swapdesign.reporting import counts, prose
from swapdesign.storage.atomic import check_output, replace_file
from swapdesign.version import __version__

_BINS = 20
_GUESSABLE_SEED = 10**12


@dataclass(frozen=True)
class Report(Result):
    """Where the page was written, and the fingerprint of the design that it describes."""

    path: str
    fingerprint: str
    warnings: list[str]


def report(
    design: Design | PathLike,
    outcomes: Any = None,
    *,
    out: PathLike,
    outcome: Names = None,
    title: str | None = None,
    **analysis: Any,
) -> Report:
    """Write an HTML page about a design. `analysis` takes the keywords of `estimate`."""
    if (outcomes is None) != (outcome is None) or (outcomes is None and analysis):
        raise InputError("To add estimates, give both the table of outcomes and --outcome.")
    check_output(Path(out), "--out", ("html",), outcomes)
    design = as_design(design)
    estimates: list[Estimate] = []
    if outcome is not None:
        names = [outcome] if isinstance(outcome, str) else outcome
        estimates = estimate(design, outcomes, outcome=names, **analysis)
    page = _render(design, estimates, title)
    replace_file(Path(out), [page.encode(errors="backslashreplace")])
    warnings = design.warnings + [warning for result in estimates for warning in result.warnings]
    warnings += _disclosures(design)
    return Report(str(out), design.fingerprint, list(dict.fromkeys(warnings)))


def _disclosures(design: Design) -> list[str]:
    """Ways in which sharing the page could still unblind someone."""
    ledger, found = design._ledger, []
    if min(ledger.seeds) < _GUESSABLE_SEED:
        found.append(
            "The seed is short. Someone who has the roster could find it by trying seeds against "
            "the fingerprint, and so learn every allocation."
        )
    if len(ledger.sizes) > 1 and ledger.sizes[-1] < counts.SMALLEST:
        found.append(
            "The last batch is small, so comparing this page with one made before it would show "
            "its allocations."
        )
    return found


def _render(design: Design, estimates: list[Estimate], title: str | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("swapdesign.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": wording.figure,
        "p_value": wording.p_value,
        "beside": wording.figure_beside,
        "text": wording.printable,
        "commas": "{:,}".format,
        "sum_of_p": lambda total: f"{total:,.2f}".removesuffix(".00"),
    }
    total = counts.overall(design)
    balance = [row for row in design.balance if row.fewest >= counts.SMALLEST and total.treated]
    widest = max((abs(row.difference) for row in balance), default=0)
    bins = np.minimum(design._draw.plan.ticks // (ONE // _BINS), _BINS - 1)
    return environment.get_template("page.html").render(
        title=title or "Randomisation report",
        design=design,
        noun=design._settings.row_name,
        created=str(design._ledger.last.values.get("created"))[:10],
        version=__version__,
        total=total,
        strata=counts.by_stratum(design),
        batches=counts.by_batch(design),
        smallest=counts.SMALLEST,
        histogram=np.bincount(bins, minlength=_BINS).tolist(),
        balance=balance,
        withheld=len(design.balance) - len(balance),
        reach=max(0.2, math.ceil(widest * 11) / 10),
        estimates=estimates,
        randomisation=prose.randomisation(design),
        analysis=prose.analysis(estimates) if estimates else None,
        cautions=list(dict.fromkeys(c for result in estimates for c in result.cautions)),
    )
