"""Counts against budget, with small groups pooled so that none gives anyone's allocation away."""

from dataclasses import dataclass

import numpy as np

from swapdesign.arrays import take
from swapdesign.assignment.design import Design
from swapdesign.design.grid import ONE, is_random, totals
from swapdesign.design.grouping import renumber
from swapdesign.storage import units as columns

SMALLEST = 5
"""The fewest units or clusters that a figure may describe."""
_MOST_GROUPS = 400


@dataclass(frozen=True)
class Count:
    """A group's size, its sum of probabilities, and how many were treated (None if withheld)."""

    label: str
    size: int
    expected: float
    treated: int | None
    pooled: bool = False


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
    treated = np.bincount(groups, (draw.assignment.arm > 0), count).astype(int)
    whole, leftover = totals(draw.ticks, groups, count)
    expected = whole + leftover / ONE

    # Units at 0 or 1 are no cover: their arms can be told from their probabilities.
    random = is_random(draw.ticks)
    tally = np.array(
        [np.bincount(groups, x, count) for x in (random, random & (draw.assignment.arm > 0))]
    )

    def telling(size: np.ndarray, treated: np.ndarray) -> np.ndarray:
        return (size < SMALLEST) | (treated == 0) | (treated == size)

    # A pool that would itself tell takes in the next smallest groups, or the total would give it
    # away.
    hidden = telling(*tally)
    queue = np.lexsort((sizes, ~hidden))
    safe = ~telling(*np.cumsum(tally[:, queue], axis=1))
    needed = max(int(hidden.sum()), count - _MOST_GROUPS)
    if needed:
        needed += int(np.argmax(safe[needed - 1 :])) if safe[needed - 1 :].any() else count
    pool, shown = queue[:needed], np.sort(queue[needed:])

    rows = [Count(names[g], int(sizes[g]), float(expected[g]), int(treated[g])) for g in shown]
    if len(pool):
        label = names[pool[0]] if len(pool) == 1 else f"{len(pool):,} {plural}, pooled"
        told = int(treated[pool].sum()) if safe[len(pool) - 1] else None
        rows.append(
            Count(label, int(sizes[pool].sum()), float(expected[pool].sum()), told, len(pool) > 1)
        )
    return rows
