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
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swapdesign.design import streams
from swapdesign.design.grid import BLOCK, ONE, make_whole, one_group, to_ticks
from swapdesign.design.plan import Chains, Plan, lay_chains
from swapdesign.errors import InputError

_CELLS_AT_ONCE = 1 << 18


class Coins(NamedTuple):
    """A uniform number for each step of a plan's chains, and of its links."""

    chains: np.ndarray
    links: np.ndarray


@dataclass(frozen=True)
class Draw:
    """Who is treated, and who carried on after each step."""

    treated: np.ndarray
    carriers: np.ndarray
    """The step of the plan's chains at which each step's carrier came in."""
    link_carriers: np.ndarray
    """The same for the plan's links."""


def draw(plan: Plan, coins: Coins) -> Draw:
    """Draw, keeping track of the carriers."""
    treated, before = _settle(plan, coins)
    if plan.links is None:
        takes = _forward_takeovers(plan.chains, coins.chains, before)
        link_takes = takes[..., :0]
    else:
        takes = coins.chains < plan.chains.takeover
        link_before, _ = _forward(plan.links, coins.links)
        link_takes = _forward_takeovers(plan.links, coins.links, link_before)
    return Draw(treated, _latest(takes), _latest(link_takes))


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

    # A block at a time, so that the arrays stay in cache.
    treated = np.empty(len(ticks), np.int8)
    carried, state = 0, False
    for start in range(0, len(ticks), BLOCK):
        chain = lay_chains(ticks[start : start + BLOCK], np.zeros(1, np.int64), carried)
        before, after = _forward(chain, streams.coins(bits, len(chain)), state)
        treated[start : start + BLOCK] = chain.crossed ^ before ^ after
        carried, state = int(chain.held[-1] + chain.offered[-1]) % ONE, bool(after[-1])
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
    treated = np.empty((*draws, len(plan.ticks)), bool)
    treated[...] = plan.ticks == ONE
    treated[..., plan.units] = chains.crossed ^ before ^ after
    return treated, before


def _set_chance(held: np.ndarray, offered: np.ndarray) -> np.ndarray:
    """The chance that a forward step sets the state: to 0 if the sum crosses, else to 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.minimum(offered / (ONE - held), (ONE - offered) / held)


def _forward(
    chains: Chains, coins: np.ndarray, first: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The state before and after each step, where each chain starts in the state `first`."""
    marked = coins < _set_chance(chains.held, chains.offered)
    values = marked & ~chains.crossed
    values[..., chains.starts] |= first & ~marked[..., chains.starts]
    marked[..., chains.starts] = True
    after = _hold(marked, values)
    before = np.roll(after, 1, axis=-1)
    before[..., chains.starts] = first
    return before, after


def _backward(
    chains: Chains, coins: np.ndarray, final: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    # A takeover settles the old carrier, and so sets the state before the step.
    marked = coins < chains.takeover
    values = marked & chains.crossed
    values[..., chains.ends] |= final & ~marked[..., chains.ends]
    marked[..., chains.ends] = True
    before = _hold(marked[..., ::-1], values[..., ::-1])[..., ::-1]
    after = np.roll(before, -1, axis=-1)
    after[..., chains.ends] = final
    return before, after


def _forward_takeovers(chains: Chains, coins: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Where the newcomer took over. If both units end up alike, the rest of the coin decides."""
    sets = _set_chance(chains.held, chains.offered)
    takes = (before == chains.crossed) & (coins < sets + (1 - sets) * chains.takeover)
    return takes | (chains.held == 0)


def _hold(marked: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At each step, the boolean value at the latest marked step. The first must be marked."""
    codes = np.arange(0, 2 * marked.shape[-1], 2, dtype=np.int32) + values
    codes *= marked
    np.maximum.accumulate(codes, axis=-1, out=codes)
    codes &= 1
    return codes.astype(bool)


def _latest(marked: np.ndarray) -> np.ndarray:
    return np.maximum.accumulate(np.arange(marked.shape[-1]) * marked, axis=-1)
