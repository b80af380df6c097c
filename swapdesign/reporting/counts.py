"""Counts against budget, with small groups pooled so that none gives anyone's allocation away."""

from dataclasses import dataclass, replace

import numpy as np

from swapdesign.arrays import take, to_numpy
from swapdesign.assignment.design import Design
from swapdesign.design.grid import ONE, totals
from swapdesign.design.grouping import group_sums, renumber
from swapdesign.storage import units as columns

SMALLEST = 5
"""The fewest units or clusters that a figure may describe."""
_MOST_GROUPS, _FEWEST_COSTS = 400, 40


@dataclass(frozen=True)
class Count:
    """A group's size, its sum of probabilities, and the number in each arm (None if withheld)."""

    label: str
    size: int
    expected: float
    arms: list[int] | None
    pooled: bool = False
    spend: tuple[float, float] | None = None
    """With costs, what it was expected to spend and what it did; None if that is withheld."""


def tells(arms: np.ndarray) -> np.ndarray:
    """Whether numbers in each arm, along the last axis, would give an allocation away."""
    size = arms.sum(axis=-1)
    return (size < SMALLEST) | (arms.max(axis=-1) == size)


def overall(design: Design) -> Count:
    """The whole design."""
    return _tally(design, np.zeros_like(design.replay.batch), ["All"], "")[0]


def by_stratum(design: Design) -> list[Count]:
    """Each stratum, by name."""
    draw = design.replay
    labels = columns.with_role(design.ledger.units, columns.STRATUM)
    if not labels:
        return []
    heads = draw.rows.heads[renumber(draw.strata)[1]]
    names = zip(*(take(column, heads).to_pylist() for column in labels.values()), strict=True)
    counts = _tally(design, draw.strata, [", ".join(name) for name in names], "strata")
    return sorted(
        counts, key=lambda c: (c.pooled, c.label.zfill(20) if c.label.isdigit() else c.label)
    )


def by_batch(design: Design) -> list[Count]:
    """Each batch, if this is a study."""
    names = [f"Batch {number}" for number in range(1, design.ledger.last.batch + 1)]
    return _tally(design, design.replay.batch, names, "batches") if names else []


def _tally(design: Design, groups: np.ndarray, names: list[str], plural: str) -> list[Count]:
    draw, count = design.replay, len(names)
    sizes = np.bincount(groups, minlength=count)
    width = len(design.settings.arm_names)
    cells = groups * width + draw.assignment.arm
    arms = np.bincount(cells, minlength=count * width).reshape(count, width)
    whole, leftover = totals(draw.ticks, groups, count)
    expected = whole + leftover / ONE

    # Units at 0 or 1 are no cover: their arms can be told from their probabilities.
    tally = np.bincount(cells[draw.by_chance], minlength=count * width).reshape(count, width)

    # A pool that would itself tell takes in the next smallest groups, or the total would give it
    # away.
    hidden = tells(tally)
    queue = np.lexsort((sizes, ~hidden))
    safe = ~tells(np.cumsum(tally[queue], axis=0))
    needed = max(int(hidden.sum()), count - _MOST_GROUPS)
    if needed:
        needed += int(np.argmax(safe[needed - 1 :])) if safe[needed - 1 :].any() else count
    pool, shown = queue[:needed], np.sort(queue[needed:])

    spend = _spend(design, groups, count)

    def row(label: str, chosen: np.ndarray, told: bool) -> Count:
        found = Count(
            label, int(sizes[chosen].sum()), float(expected[chosen].sum()), None, len(chosen) > 1
        )
        if told:
            found = replace(found, arms=arms[chosen].sum(axis=0).tolist())
        # A sum of a few different costs would show whose they are.
        if spend is not None and told and tally[chosen].sum() >= _FEWEST_COSTS:
            found = replace(found, spend=tuple(spend[chosen].sum(axis=0).tolist()))
        return found

    rows = [row(names[g], np.array([g]), True) for g in shown]
    if len(pool):
        label = names[pool[0]] if len(pool) == 1 else f"{len(pool):,} {plural}, pooled"
        rows.append(row(label, pool, safe[len(pool) - 1]))
    return rows


def _spend(design: Design, groups: np.ndarray, count: int) -> np.ndarray | None:
    """Each group's expected and actual spend, if there are costs."""
    if design.spent is None:
        return None
    draw = design.replay
    cost = draw.rows.totals(to_numpy(design.ledger.units[columns.COST])[draw.rows.members]) / 100
    shares = np.column_stack([draw.ticks / ONE, draw.assignment.arm])
    return group_sums(shares * cost[:, None], groups, count)
