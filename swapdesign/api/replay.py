"""The draw itself, from stored probabilities, order and seeds.

`assign` draws through here, and everything that later reads a record draws again. A study is one
plan over all its batches, each with its own coins. A forward draw never looks ahead, so adding a
batch leaves the earlier ones as they were.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from swapdesign.api.rows import Rows, cluster_codes, stratum_codes
from swapdesign.arrays import to_numpy
from swapdesign.design import pairs, streams
from swapdesign.design.draw import Coins, Draw, draw
from swapdesign.design.grid import is_random, to_ticks
from swapdesign.design.grouping import inverse, renumber, run_starts, stable_order
from swapdesign.design.plan import Plan, make_plan
from swapdesign.storage import units as columns
from swapdesign.storage.settings import Settings


@dataclass(frozen=True)
class Replay:
    """A draw over `rows`, which are numbered batch by batch, as they were taken."""

    rows: Rows
    batch: np.ndarray
    """Each row's batch, from 0."""
    strata: np.ndarray
    plan: Plan
    drawn: Draw

    @cached_property
    def log(self) -> pairs.PairLog:
        """The pair log, without the virtual swaps that later batches superseded."""
        return pairs.pair_log(self.plan, self.drawn)

    @cached_property
    def treated(self) -> np.ndarray:
        """Each unit's assignment, in the order of its table."""
        treated = np.empty(len(self.rows.members), np.int8)
        treated[self.rows.members] = self.rows.spread(self.drawn.treated)
        return treated

    @cached_property
    def randomised(self) -> "Replay":
        """The same draw without the rows at probability 0 or 1."""
        kept = is_random(self.plan.ticks)
        if kept.all():
            return self
        units = (np.cumsum(kept) - 1)[self.plan.units]
        plan = replace(self.plan, ticks=self.plan.ticks[kept], units=units)
        drawn = replace(self.drawn, treated=self.drawn.treated[kept])
        return Replay(self.rows.keeping(kept), self.batch[kept], self.strata[kept], plan, drawn)

    def batch_log(self, batch: int) -> pairs.PairLog:
        """The swaps of one batch, as they stood when it was the last."""
        if not self.batch.any() and batch == 0:
            return self.log
        log, plan = self.log, self.plan
        real = log.select((log.newcomer != pairs.VIRTUAL) & (self.batch[log.newcomer] == batch))
        if plan.links is not None:
            return real
        inside = self.batch[plan.units] == batch
        goes_on = np.append(inside[1:], False)
        goes_on[plan.chains.ends] = False
        lasts = np.flatnonzero(inside & ~goes_on)
        virtual = pairs.virtual_swaps(plan.chains, plan.units, self.drawn.carriers, lasts)
        return pairs.join([real, virtual])


def replay(
    units: pa.Table, sizes: tuple[int, ...], seeds: tuple[int, ...], settings: Settings, study: bool
) -> Replay:
    """Draw units that come in batches of `sizes`. A record on its own is one batch."""
    offsets = np.cumsum(sizes) - sizes
    place = to_numpy(units[columns.POSITION]) + np.repeat(offsets, sizes)
    rows = Rows.of(inverse(place), cluster_codes(units))
    place = place[rows.heads] if settings.cluster else np.arange(len(rows))
    batch = np.searchsorted(offsets, place, side="right") - 1
    ticks = to_ticks(to_numpy(units[columns.P])[rows.heads])

    if not settings.strata:
        strata = np.zeros(len(rows), np.int64)
        plan = make_plan(ticks)
    else:
        strata = renumber(stratum_codes(units)[rows.heads])[0]
        if study and not settings.budgeted:
            plan = make_plan(ticks, stable_order(strata), strata, linked=False)
        else:
            # A budget must be met within its batch, so that is where the strata settle up.
            plan = make_plan(ticks, None, batch * len(rows) + strata)

    def coins(purpose: str, steps: np.ndarray) -> np.ndarray:
        """Each batch has a coin for every place in its order."""
        numbered = enumerate(zip(seeds, sizes, strict=True), int(study))
        each = [
            streams.coins(streams.stream(seed, purpose, k), size) for k, (seed, size) in numbered
        ]
        return np.concatenate(each)[place[steps]]

    links = np.zeros(0)
    if plan.links is not None:
        links = coins("link", plan.units[plan.chains.starts[plan.open_chains]])
    return Replay(rows, batch, strata, plan, draw(plan, Coins(coins("draw", plan.units), links)))


def chain_sizes(drawn: Replay, batch: int) -> np.ndarray:
    """How many rows a batch left to chance in each stratum that it touched."""
    units = drawn.plan.units[drawn.batch[drawn.plan.units] == batch]
    return np.diff(run_starts(drawn.strata[units]), append=len(units))
