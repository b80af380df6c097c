"""Where estimates and their intervals fall on a shared axis: one interval, or a forest plot."""

import math
from dataclasses import dataclass
from itertools import groupby

from swapdesign.analysis.result import Estimate
from swapdesign.reporting.counts import SMALLEST

_MARGIN = 6


@dataclass(frozen=True)
class Line:
    """One result. Places are percentages of the width, and None where there is nothing to draw."""

    result: Estimate
    point: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Plot:
    """Lines, the place of no effect, and how many results were too small to show."""

    lines: list[Line]
    zero: float
    withheld: int = 0


def plot(results: list[Estimate], withheld: int = 0) -> Plot:
    """Ratios go on a logarithmic axis."""

    def along(value: float | None) -> float | None:
        if value is None or results[0].scale == "difference":
            return value
        return math.log(value) if 0 < value < math.inf else None

    values = [[along(x) for x in (r.estimate, r.ci_low, r.ci_high)] for r in results]
    known = [0.0, *(x for row in values for x in row if x is not None)]
    least, width = min(known), max(known) - min(known)

    def place(value: float) -> float:
        share = (value - least) / width if width else 0.5
        return round(_MARGIN + (100 - 2 * _MARGIN) * share, 2)

    lines = [
        Line(result, *(None if x is None else place(x) for x in row))
        for result, row in zip(results, values, strict=True)
    ]
    return Plot(lines, place(0), withheld)


def forests(estimates: list[Estimate]) -> list[Plot]:
    """A plot for each outcome and contrast that has subgroups, with all units last."""
    found = []
    for _, group in groupby(estimates, lambda r: (r.outcome, r.contrast)):
        results = sorted(group, key=lambda r: r.subgroup is None)
        if results[0].subgroup is not None:
            shown = [r for r in results if not singles_out(r)]
            found += [plot(shown, len(results) - len(shown))] if shown else []
    return found


def singles_out(result: Estimate) -> bool:
    """Whether a subgroup is so small that its result would describe individuals."""
    return result.subgroup is not None and min(result.n, result.clusters or result.n) < SMALLEST
