"""Round a table of arms by rows, keeping every arm's count in each stratum and in each batch.

1. For each pair of arms, neighbours in a stratum swap one arm for the other.
2. A *slack* row brings each of a stratum's sums up to a whole number, so that what is left lies on
   cycles. One that avoids the slack row changes no count. One through it trades one arm for
   another, and swaps with the next stratum that offers the same trade.
3. The few strata that are left are joined through the arms, whose totals get slack in turn.

Slack stays between 0 and 1, so every count ends at the floor or ceiling of its sum.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from itertools import combinations, count

import numpy as np

from swapdesign.design.arms.cycles import Cycles, Graph
from swapdesign.design.arms.meetings import TURNS, Flip, Movers
from swapdesign.design.grid import ONE, is_random
from swapdesign.design.grouping import stable_order

Log = list[tuple[Movers, Callable[[np.ndarray], np.ndarray]]]
"""Each set of movers, with what turns a table of loadings into theirs."""

_STAGE = 1 << 40
"""Turns set aside for each of the three stages."""


@dataclass(frozen=True)
class _Edges:
    """Fractions, each joining a left node to a right one."""

    ticks: np.ndarray
    left: np.ndarray
    right: np.ndarray
    arm: np.ndarray
    row: np.ndarray
    """The row that holds the fraction. For slack, a row of its stratum or batch."""
    slack: np.ndarray

    def select(self, which: np.ndarray) -> "_Edges":
        return _Edges(*(getattr(self, field.name)[which] for field in fields(self)))

    def after(self, other: "_Edges") -> "_Edges":
        parts = ([getattr(each, field.name) for each in (other, self)] for field in fields(self))
        return _Edges(*map(np.concatenate, parts))


def round_table(
    table: np.ndarray, strata: np.ndarray, batches: np.ndarray, flip: Flip, log: Log | None = None
) -> None:
    """Round ticks of the shape (arms, rows), which sum to ONE in each row, in place.

    Strata and batches are numbered upwards along the rows, and no stratum spans two batches. A
    batch's result depends on its own rows and coins alone.
    """
    for number, (a, b) in enumerate(_pairs(len(table))):
        rows = np.flatnonzero((table[a] > 0) & (table[b] > 0))
        movers = Movers(table[a][rows], table[b][rows], rows)
        shifts = movers.meet(np.arange(len(rows)), strata[rows], flip, number * TURNS)
        table[a][rows], table[b][rows] = movers.down + shifts, movers.up - shifts
        if log is not None:
            log.append((movers, partial(_row_loadings, a, b, rows)))

    edges = _within_strata(table, strata)
    _settle(table, edges, strata, batches, flip, log)
    edges = _across_strata(
        edges.select(np.flatnonzero(is_random(edges.ticks))), batches, len(table)
    )
    _settle(table, edges, batches, None, flip, log)


def _pairs(arms: int) -> list[tuple[int, int]]:
    """Every pair of arms, and those with control last."""
    return [*combinations(range(1, arms), 2), *((arm, 0) for arm in range(1, arms))]


def _within_strata(table: np.ndarray, strata: np.ndarray) -> _Edges:
    """The fractions left, from rows to their stratum's arms, each stratum led by its slack."""
    arms = len(table)
    row, arm = np.nonzero(is_random(table).T)
    stratum = _ranks(strata[row])
    strata_left = int(stratum.max(initial=-1)) + 1
    cell = stratum * arms + arm
    real = _Edges(
        table[arm, row], strata_left + _ranks(row), cell, arm, row, np.zeros(len(row), bool)
    )
    lacking, cell, row = _lacking(real.ticks, cell, row)
    slack = _Edges(lacking, cell // arms, cell, cell % arms, row, np.ones(len(row), bool))
    edges = real.after(slack)
    return edges.select(stable_order(edges.right // arms))


def _across_strata(edges: _Edges, batches: np.ndarray, arms: int) -> _Edges:
    """The same edges, with each stratum's slack tied to its batch's arms, which get their own."""
    batch = _ranks(batches[edges.row])
    batches_left = int(batch.max(initial=-1)) + 1
    rows = batches_left * arms + np.unique(edges.left, return_inverse=True)[1]
    left = np.where(edges.slack, batch * arms + edges.arm, rows)
    right = batches_left + np.unique(edges.right, return_inverse=True)[1]
    tied = _Edges(edges.ticks, left, right, edges.arm, edges.row, edges.slack)
    lacking, total, row = _lacking(*(x[edges.slack] for x in (edges.ticks, left, edges.row)))
    slack = _Edges(lacking, total, total // arms, total % arms, row, np.ones(len(row), bool))
    edges = slack.after(tied)
    return edges.select(stable_order(batches[edges.row]))


def _ranks(rising: np.ndarray) -> np.ndarray:
    """0 for the first run of equal values, 1 for the next, and so on."""
    return np.cumsum(np.diff(rising, prepend=rising[:1]) != 0)


def _lacking(
    ticks: np.ndarray, nodes: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What each node lacks of a whole sum, if anything, with the node and its last row."""
    sums, last = np.zeros((2, int(nodes.max(initial=0)) + 1), np.int64)
    np.add.at(sums, nodes, ticks)
    np.maximum.at(last, nodes, rows)
    lacking = -sums % ONE
    short = np.flatnonzero(lacking)
    return lacking[short], short, last[short]


def _settle(
    table: np.ndarray,
    edges: _Edges,
    groups: np.ndarray,
    batches: np.ndarray | None,
    flip: Flip,
    log: Log | None,
) -> None:
    """Move round a cycle in each group, again and again, until nothing moves.

    Given `batches`, a cycle through a group's slack needs a partner in the same batch.
    """
    graph = Graph(edges.ticks, edges.left, edges.right, groups[edges.row])
    for turn in count(_STAGE * (2 if batches is None else 1), TURNS):
        cycles = graph.cycles()
        if cycles is None:
            break
        movers = Movers(cycles.down, cycles.up, edges.row[cycles.start])
        shifts = np.zeros(len(cycles.start), np.int64)
        trading = np.zeros(len(shifts), bool)
        if batches is not None:
            trading = edges.slack[cycles.start] & (cycles.closing >= 0)
            who = np.flatnonzero(trading)
            trade = batches[movers.rows[who]] * len(table) + edges.arm[cycles.start[who]]
            trade = trade * len(table) + edges.arm[cycles.closing[who]]
            order = stable_order(trade)
            shifts = movers.meet(who[order], trade[order], flip, turn)
        alone = np.flatnonzero(~trading)
        shifts[alone] = movers.push(alone, flip, turn)
        if not any(len(swap[0]) for swap in movers.swaps):
            break
        graph.shift(cycles, shifts)
        if log is not None:
            log.append((movers, partial(_cycle_loadings, edges, cycles)))
    real = np.flatnonzero(~edges.slack)
    table[edges.arm[real], edges.row[real]] = edges.ticks[real]


def _row_loadings(a: int, b: int, rows: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    return loadings[a][rows] - loadings[b][rows]


def _cycle_loadings(edges: _Edges, cycles: Cycles, loadings: np.ndarray) -> np.ndarray:
    on = cycles.edges
    each = loadings[edges.arm[on], edges.row[on]] * cycles.signs * ~edges.slack[on]
    return np.bincount(cycles.cycle, each, len(cycles.start))


def spread(log: Log, loadings: np.ndarray, draw_of_row: np.ndarray) -> np.ndarray:
    """The variances of each draw's moves, summed: unbiased for the variance of its loadings."""
    draws = int(draw_of_row[-1]) + 1
    total = np.zeros(draws)
    for movers, loadings_of in log:
        values = loadings_of(loadings)
        for one, other, up, down in movers.swaps:
            gap = values[one] if other is None else values[one] - values[other]
            terms = (up / ONE) * (down / ONE) * gap * gap
            total += np.bincount(draw_of_row[movers.rows[one]], terms, draws)
    return total
