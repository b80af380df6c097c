"""The table under the estimates: events, take-up and the randomisation test."""

from collections.abc import Callable
from dataclasses import dataclass

from swapdesign.analysis.result import Estimate
from swapdesign.reporting.counts import SMALLEST
from swapdesign.wording import p_value, percent

Cell = list[str]
"""Its lines."""


@dataclass(frozen=True)
class Further:
    """The columns that any result fills, and a row for each result."""

    headers: list[str]
    rows: list[tuple[Estimate, list[Cell]]]


def further(estimates: list[Estimate]) -> Further:
    """The table. With nothing to show it has no headers."""
    used = {name: cell for name, cell in _COLUMNS.items() if any(map(cell, estimates))}
    rows = [(r, [cell(r) or ["-"] for cell in used.values()]) for r in estimates]
    return Further(list(used), rows)


def _by_arm(r: Estimate, treated: str, control: str) -> Cell:
    if min(r.total_treated, r.total_control) < SMALLEST:
        return ["withheld"]
    return [
        f"{side}: {text}" for side, text in zip(r.sides_in_words, (treated, control), strict=True)
    ]


def _events(r: Estimate) -> Cell:
    if r.events_treated is None:
        return []
    treated = f"{r.events_treated:,} of {r.total_treated:,}"
    lines = _by_arm(r, treated, f"{r.events_control:,} of {r.total_control:,}")
    return lines + ["(unweighted)"] * (r.events_differ and len(lines) > 1)


def _take_up(r: Estimate) -> Cell:
    return _by_arm(r, percent(r.take_up_treated), percent(r.take_up_control)) if r.received else []


def _takers(r: Estimate) -> Cell:
    return (r.complier_in_words or "").replace(" (", "\n(").splitlines()


def _test(r: Estimate) -> Cell:
    if r.test_p_value is None:
        return []
    adjusted = r.test_p_value_adjusted
    return [p_value(r.test_p_value)] + ([] if adjusted is None else [f"Holm's {p_value(adjusted)}"])


_COLUMNS: dict[str, Callable[[Estimate], Cell]] = {
    "Events": _events,
    "Take-up": _take_up,
    "Effect on those who take it up": _takers,
    "Randomisation test's p": _test,
}
