"""The balanced design, as a `Law`: probabilities rounded one binary digit at a time.

Plain swaps first round each probability to a multiple of 1/64. Then, from the last digit to the
first, each row whose digit is 1 meets the next such row, and one takes that digit from the other.
Such a *move* keeps the sums whichever way it goes, so moves can be turned round until their effects
on the covariates cancel. Each starts from a fair coin, and opposite coins give opposite moves, so
every probability is kept too.

A stored draw is made again from this code, so nothing here that decides a draw can ever change.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from swapdesign.design import streams
from swapdesign.design.draw import chunk_sizes
from swapdesign.design.grid import ONE, is_random
from swapdesign.design.grouping import ranges, run_sizes, run_starts, stable_order
from swapdesign.design.laws import Assignment, Law, Toss
from swapdesign.design.plan import make_plan
from swapdesign.design.two_arms import TwoArms

DIGITS = 6
FREE = 7
"""Moves that are never turned, so that a small trial has enough possible draws for a test."""
LANE = 1024
"""The most moves that cancel each other. More are dealt into lanes, stepped side by side."""

_LEVEL, _CONTRAST = 3.0, 0.3
_LEAST_P = 1e-5
_LENGTH = 2.0**26
"""The length of all profiles together. It keeps the product of any two sums within 64 bits."""
_NOBODY = -1


def profiles(ticks: np.ndarray, covariates: np.ndarray, size: np.ndarray) -> np.ndarray:
    """What is to be balanced: each row's phi, in integers.

    This does not share the order's code, because an order may change and a draw may not.
    """
    p = np.clip(ticks / ONE, _LEAST_P, 1 - _LEAST_P)
    factors = [size * is_random(ticks) / (p * (1 - p))]
    if np.ptp(ticks) > 1:
        factors.append(factors[0] * (_CONTRAST * (1 - 2 * p)))
    terms = list(product(factors, [_LEVEL, *covariates.T]))
    # A running sum is added up in one order on every machine.
    squares = sum(np.square(factor * z) for factor, z in terms)
    scale = _LENGTH / max(np.sqrt(np.cumsum(squares)[-1]), 1.0)
    return np.column_stack([np.rint(factor * z * scale).astype(np.int32) for factor, z in terms])


@dataclass(frozen=True)
class BalancedRounding(Law):
    """Treatment against control, with the counts of plain swaps and far closer covariates.

    Rows are in their order, and each run of equal `strata` keeps its own count.
    """

    ticks: np.ndarray
    profiles: np.ndarray
    strata: np.ndarray

    inseparable = "--balance ties every unit's draw to all the others"

    @cached_property
    def p(self) -> np.ndarray:
        return self.ticks[None] / ONE

    def draw(self, toss: Toss) -> Assignment:
        whole, swaps = self._start
        rounded = whole + swaps.draw(toss).arm
        shares = np.atleast_2d(rounded)
        for digit in range(DIGITS):
            shares = self.halve(shares, np.atleast_2d(toss(f"balance/{DIGITS - digit}")))
        return Assignment(shares.reshape(rounded.shape))

    def sample(self, bits: np.random.PCG64, draws: int) -> Assignment:
        return Assignment(np.concatenate(list(self.redraws(bits, draws))))

    def redraws(self, bits: np.random.PCG64, draws: int) -> Iterator[np.ndarray]:
        whole, swaps = self._start
        # A step takes only one move of each lane, so more draws fit in cache than is usual.
        for count in chunk_sizes(draws, (self.profiles.size + 4 * len(whole)) // 48):
            shares = whole + np.concatenate(list(swaps.redraws(bits, count)))
            for _ in range(DIGITS):
                shares = self.halve(shares, streams.coins(bits, shares.shape))
            yield shares

    def halve(self, shares: np.ndarray, coins: np.ndarray) -> np.ndarray:
        """Half of each row's whole number of shares, where odd ones are rounded up or down.

        Both arrays have the shape (draws, rows).
        """
        draw, first, second = _meetings(shares % 2 == 1, self.strata)
        halves = np.zeros((len(shares), len(self.ticks) + 1), np.int8)
        halves[:, :-1] = shares // 2
        if len(draw):
            # A coin's first bit says which way a move starts, and the rest vary its turn.
            luck, heads = np.modf(2 * coins[draw, first])
            up, down = np.where(heads, (first, second), (second, first))
            moves = self._padded.take(up, axis=0) - self._padded.take(down, axis=0)
            halves[draw, np.where(_turned(moves, draw, luck), down, up)] += 1
        return halves[:, :-1]

    @cached_property
    def _start(self) -> tuple[np.ndarray, TwoArms]:
        """Each row's whole 64ths, and the swaps that round what is left."""
        whole, rest = np.divmod(self.ticks << DIGITS, ONE)
        plan = make_plan(rest, None, self.strata if self.strata.any() else None)
        return whole.astype(np.int8), TwoArms(plan)

    @cached_property
    def _padded(self) -> np.ndarray:
        """The profiles, and last, nobody's."""
        return np.pad(self.profiles, ((0, 1), (0, 0)))


def _meetings(odd: np.ndarray, strata: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The draw and the two rows of each move: within strata, between them, and with nobody."""
    draw, row = np.nonzero(odd)
    within, alone = _two_by_two(draw * (strata.max() + 1) + strata[row])
    between, last = (alone[x] for x in _two_by_two(draw[alone]))
    met = np.concatenate([within, between])
    first = np.concatenate([met[::2], last])
    return draw[first], row[first], np.append(row[met[1::2]], np.full(len(last), _NOBODY))


def _two_by_two(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The items that go two by two within their run, and those that are left over."""
    starts = run_starts(groups)
    sizes = run_sizes(starts, len(groups))
    over = (starts + sizes - 1)[sizes % 2 == 1]
    return np.delete(np.arange(len(groups)), over), over


def _turned(moves: np.ndarray, draw: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """Which moves to turn round: one by one, those that lengthen their lane's sum so far.

    A second pass then holds each against the sum of all the others.
    """
    squares = np.einsum("ij,ij->i", moves, moves, dtype=np.int64)
    step, lane = _places(squares, draw, luck)
    laid = np.zeros((step.max() + 1, lane.max() + 1, moves.shape[1]), np.int32)
    own, turned = np.zeros(laid.shape[:2], np.int64), np.zeros(laid.shape[:2], bool)
    laid[step, lane], own[step, lane] = moves, squares
    sums = laid[:FREE].sum(axis=0, dtype=np.int64)
    for move, turn in zip(laid[FREE:], turned[FREE:], strict=True):
        np.greater(np.einsum("ij,ij->i", sums, move), 0, out=turn)
        move *= 1 - 2 * turn.view(np.int8)[:, None]
        sums += move
    for move, turn, square in zip(laid[FREE:], turned[FREE:], own[FREE:], strict=True):
        (back,) = (np.einsum("ij,ij->i", sums, move) > square).nonzero()
        if len(back):
            turn[back] ^= True
            sums[back] -= 2 * move[back]
    return turned[step, lane]


def _places(
    squares: np.ndarray, draw: np.ndarray, luck: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each move's step and lane. The shortest are the free ones, and then the longest go first.

    Lengths are stretched by luck, up to fourfold, or like draws would turn their moves alike.
    """
    stretch = 1 + 3 * luck
    # Positive floats sort as their bits do.
    keys = (squares * (stretch * stretch)).astype(np.float32).view(np.int32) >> 11
    order = stable_order(((draw + 1) << 20) - 1 - keys)
    counts = np.bincount(draw)
    lanes = -(-counts // LANE)
    rank = np.empty(len(order), np.int64)
    rank[order] = ranges(np.zeros_like(counts), counts)
    step, lane = np.divmod((rank + FREE * lanes[draw]) % counts[draw], lanes[draw])
    return step, lane + (np.cumsum(lanes) - lanes)[draw]
