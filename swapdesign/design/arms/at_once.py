"""Several arms, where each batch is drawn as a whole: a record, or a study with budgets."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swapdesign.design import streams
from swapdesign.design.arms.meetings import flipper
from swapdesign.design.arms.rounding import Log, round_table, spread
from swapdesign.design.draw import chunk_sizes
from swapdesign.design.grid import ONE
from swapdesign.design.grouping import inverse, renumber, stable_order
from swapdesign.design.laws import Assignment, Law, Toss


@dataclass(frozen=True)
class AtOnce(Law):
    """Each count is the floor or ceiling of its sum, in each batch and each of its strata."""

    ticks: np.ndarray
    """Each row's probability of each treatment, with the shape (treatments, rows)."""
    strata: np.ndarray
    batch: np.ndarray

    @cached_property
    def p(self) -> np.ndarray:
        return self.ticks / ONE

    def draw(self, toss: Toss) -> Assignment:
        log: Log = []
        return _Rounded(self._arms(toss("arms"), log), log, self._layout[0])

    def redraws(self, bits: np.random.PCG64, draws: int) -> Iterator[np.ndarray]:
        for count in chunk_sizes(draws, len(self.batch)):
            yield self._arms(streams.coins(bits, (count, len(self.batch))), None)

    @cached_property
    def _layout(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """An order with each batch's strata together, and the table and the strata in it."""
        strata = renumber(self.batch * (int(self.strata.max()) + 1) + self.strata)[0]
        order = stable_order(strata)
        table = np.vstack([ONE - self.ticks.sum(axis=0), self.ticks])
        return order, table.take(order, axis=1), strata[order]

    def _arms(self, coins: np.ndarray, log: Log | None) -> np.ndarray:
        """Several draws are laid end to end, as if they were further batches."""
        order, table, strata = self._layout
        draws = np.arange(coins.size // len(order))[:, None]
        strata, batches = ((x + draws * (x[-1] + 1)).ravel() for x in (strata, self.batch[order]))
        table = np.tile(table, len(draws))
        round_table(table, strata, batches, flipper(coins[..., order].ravel()), log)
        arm = np.zeros(table.shape[1], np.int8)
        for number in range(1, len(table)):
            arm += (table[number] > 0) * np.int8(number)
        return arm.reshape(coins.shape)[..., inverse(order)]


@dataclass(frozen=True)
class _Rounded(Assignment):
    moves: Log
    order: np.ndarray

    def swaps(self, loadings: np.ndarray) -> np.ndarray:
        treatments, rows = loadings.shape[-2:]
        draws = self.arm.size // rows
        shape = np.broadcast_shapes(loadings.shape[:-2], self.arm.shape[:-1])
        each = np.broadcast_to(loadings[..., self.order], (*shape, treatments, rows))
        table = np.zeros((treatments + 1, draws, rows))
        draw_of_row = np.repeat(np.arange(draws), rows)
        totals = []
        for values in each.reshape(-1, draws, treatments, rows):
            table[1:] = values.swapaxes(0, 1)
            totals.append(spread(self.moves, table.reshape(treatments + 1, -1), draw_of_row))
        return np.reshape(totals, shape)
