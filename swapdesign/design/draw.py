"""The draw: from a plan and coins to assignments.

The *state* after a step is 1 if the unit then carrying will end up treated. A newcomer's assignment
is crossed + state after - state before. Each coin either sets the state or keeps it, so a whole
draw is a running maximum. Chains that settle their own leftover are drawn forwards (Chromy's
sequential form), which never looks ahead and so suits batches. Linked chains learn their final
state from the chain over them and are drawn backwards. Both ways have the law of the swaps.

Coins may have leading axes, one entry per draw.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swapdesign.design import streams
from swapdesign.design.blockwise import elementwise
from swapdesign.design.grid import ONE, make_whole, one_group, to_ticks
from swapdesign.design.plan import Chains, Plan, carried_into_blocks, held_before, takeover_chance
from swapdesign.errors import InputError
from swapdesign.threads import in_blocks

_CELLS_AT_ONCE = 1 << 18
_ONE_CHAIN = np.zeros(1, np.int64)


class Coins(NamedTuple):
    """A uniform number for each step of a plan's chains, and of its links."""

    chains: np.ndarray
    links: np.ndarray


@dataclass(frozen=True)
class Draw:
    """Who is treated. Who carried on after each step is worked out only if it is asked for."""

    treated: np.ndarray
    plan: Plan
    coins: Coins
    before: np.ndarray
    """The state before each step."""

    @cached_property
    def carriers(self) -> np.ndarray:
        """The step of the plan's chains at which each step's carrier came in."""
        chains, coins = self.plan.chains, self.coins.chains
        if self.plan.links is None:
            return _latest(_forward_takeovers(chains, coins, self.before))
        return _latest(_backward_takeovers(chains, coins))

    @cached_property
    def link_carriers(self) -> np.ndarray:
        """The same for the plan's links, which it must have."""
        links, coins = self.plan.links, self.coins.links
        assert links is not None
        return _latest(_forward_takeovers(links, coins, _forward(links, coins)[0]))


def draw(plan: Plan, coins: Coins) -> Draw:
    """The draw that these coins give."""
    treated, before = _settle(plan, coins)
    return Draw(treated, plan, coins, before)


def random_coins(plan: Plan, bits: np.random.PCG64, draws: int) -> Coins:
    """Coins for several draws. Each draw takes its own stretch of the stream."""
    steps = len(plan.chains)
    links = 0 if plan.links is None else len(plan.links)
    coins = streams.coins(bits, (draws, steps + links))
    return Coins(coins[:, :steps], coins[:, steps:])


def draw_many(plan: Plan, bits: np.random.PCG64, draws: int) -> Iterator[np.ndarray]:
    """Assignments for many draws of one plan, as matrices with a row for each draw."""
    for rows in chunk_sizes(draws, len(plan.ticks)):
        yield _settle(plan, random_coins(plan, bits, rows))[0]


def draw_independent(p: np.ndarray, bits: np.random.PCG64, draws: int) -> Iterator[np.ndarray]:
    """The same, for a separate coin per unit and no budget. Every p must be below 1."""
    below = (p * 2.0**64).astype(np.uint64)
    for rows in chunk_sizes(draws, len(p)):
        yield bits.random_raw((rows, len(p))) < below


def chunk_sizes(draws: int, cells: int) -> list[int]:
    """Split draws, of so many array cells each, into chunks that fit in cache."""
    most = max(1, _CELLS_AT_ONCE // max(cells, 1))
    return [min(most, draws - start) for start in range(0, draws, most)]


def swap_round(p: ArrayLike, seed: int | None = None) -> np.ndarray:
    """Round probabilities to 0 or 1, taking them in the order given.

    Each entry is 1 with its probability, and the count is the sum of p, or its floor or ceiling if
    that is not whole. With the same seed, this is the draw of `assign(..., order="input")`.
    """
    values = _checked(p)
    bits = streams.stream(streams.checked_seed(seed), "draw")
    ticks = to_ticks(values)
    make_whole(ticks, values, one_group(len(ticks)), 1)

    treated, carried = np.empty(len(ticks), np.int8), carried_into_blocks(ticks)

    def from_state_zero(block: slice) -> tuple[int | None, bool]:
        """Draws a block. Returns the first step that set the state, and the last state."""
        chain = Chains(held_before(ticks[block], carried[block.start]), ticks[block], _ONE_CHAIN)
        sets = _sets_state(chain, streams.coins(streams.skipping(bits, block.start), len(chain)))
        before, after = _follow_forward(chain, sets.copy())
        treated[block] = chain.crossed ^ before ^ after
        return block.start + int(sets.argmax()) if sets.any() else None, bool(after[-1])

    # The state that a block starts in matters only at the first step that sets another.
    state = False
    for first, last in in_blocks(from_state_zero, len(ticks)):
        if first is not None:
            treated[first] ^= state
            state = last
    return treated


def _checked(p: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(p, dtype=float)
    except (TypeError, ValueError):
        raise InputError("p must hold numbers between 0 and 1.") from None
    if values.ndim != 1:
        raise InputError(f"p must be one-dimensional, but its shape is {values.shape}.")
    if len(values) and not (values.min() >= 0 and values.max() <= 1):
        bad = int(np.argmin((values >= 0) & (values <= 1)))
        raise InputError(f"p[{bad}] is {values[bad]}. Probabilities must lie between 0 and 1.")
    return values


def _settle(plan: Plan, coins: Coins) -> tuple[np.ndarray, np.ndarray]:
    """Every unit's assignment, and the state before each step."""
    chains, draws = plan.chains, coins.chains.shape[:-1]
    if plan.links is None:
        before, after = _forward(chains, coins.chains)
    else:
        link_before, link_after = _forward(plan.links, coins.links)
        final = np.zeros((*draws, len(chains.starts)), bool)
        final[..., plan.open_chains] = plan.links.crossed ^ link_before ^ link_after
        before, after = _backward(chains, coins.chains, final)
    if plan.in_sequence:
        return chains.crossed ^ before ^ after, before
    treated = np.empty((*draws, len(plan.ticks)), bool)
    treated[...] = plan.ticks == ONE
    treated[..., plan.units] = chains.crossed ^ before ^ after
    return treated, before


def _set_chance(held: np.ndarray, offered: np.ndarray) -> np.ndarray:
    """The chance that a forward step sets the state: to 0 if the sum crosses, else to 1."""
    held, offered = held.astype(float), offered.astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.minimum(offered / (ONE - held), (ONE - offered) / held)


def _sets_state(chains: Chains, coins: np.ndarray) -> np.ndarray:
    return elementwise(lambda u, a, b: u < _set_chance(a, b), coins, chains.held, chains.offered)


def _forward(chains: Chains, coins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The state before and after each step."""
    return _follow_forward(chains, _sets_state(chains, coins))


def _follow_forward(chains: Chains, marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values = marked & ~chains.crossed
    marked[..., chains.starts] = True
    after = _hold(marked, values)
    before = np.roll(after, 1, axis=-1)
    before[..., chains.starts] = False
    return before, after


def _backward(
    chains: Chains, coins: np.ndarray, final: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    # A takeover settles the old carrier, and so sets the state before the step.
    marked = _backward_takeovers(chains, coins)
    values = marked & chains.crossed
    values[..., chains.ends] |= final & ~marked[..., chains.ends]
    marked[..., chains.ends] = True
    before = _hold(marked[..., ::-1], values[..., ::-1])[..., ::-1]
    after = np.roll(before, -1, axis=-1)
    after[..., chains.ends] = final
    return before, after


def _forward_takeovers(chains: Chains, coins: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Where the newcomer took over. If both units end up alike, the rest of the coin decides."""

    def takes(u: np.ndarray, alike: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        sets = _set_chance(a, b)
        return alike & (u < sets + (1 - sets) * takeover_chance(a, b)) | (a == 0)

    return elementwise(takes, coins, before == chains.crossed, chains.held, chains.offered)


def _backward_takeovers(chains: Chains, coins: np.ndarray) -> np.ndarray:
    return elementwise(
        lambda u, a, b: u < takeover_chance(a, b), coins, chains.held, chains.offered
    )


def _hold(marked: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At each step, the boolean value at the latest marked step. The first must be marked."""
    codes = np.arange(0, 2 * marked.shape[-1], 2, dtype=np.int32) + values
    codes *= marked
    np.maximum.accumulate(codes, axis=-1, out=codes)
    codes &= 1
    return codes.astype(bool)


def _latest(marked: np.ndarray) -> np.ndarray:
    steps = np.arange(marked.shape[-1]) * marked
    return np.maximum.accumulate(steps, axis=-1, out=steps)
