"""How large each arm's noise is, and how well that is known. Arrays have an axis of draws.

Where probabilities differ, the variance rests on a few heavily weighted rows, such as needy
controls, and their residuals can be small by luck. Rows with like probabilities in the other arms
are plentiful, so they lend their spread.
"""

from dataclasses import dataclass

import numpy as np

from swapdesign.design.tallies import sums_by
from swapdesign.inference.arms import is_flat
from swapdesign.inference.experiment import Experiment

_BAND = 0.7
"""The width of a band of like probabilities, in log odds."""
_LENT_ROWS = 20
"""An arm with this many rows in a band trusts them as much as it trusts the other arms'."""
_OVERALL_ROWS = 2
"""The weight, in rows, that draws a thin band's spread towards that of all bands."""
_POOLED_SHAPE_ROWS = 200
"""The same for an arm's skewness, which a small arm seldom shows by itself."""
_CLUSTER_GROWTH = 0.75
"""A total's spread grows as a power of its size: 1/2 for unrelated units, and 1 for equal ones."""


@dataclass(frozen=True)
class Noise:
    """Residuals whose weighted squares estimate the noise, and by arm, how far to trust them."""

    residual: np.ndarray
    freedom: np.ndarray
    skew: np.ndarray


def measure_noise(
    scaled: np.ndarray, room: np.ndarray, experiment: Experiment, borrow: bool
) -> Noise:
    """The noise of totals, from residuals that are `scaled` to make up for their `room`."""
    arm, arms = experiment.arm, len(experiment.chances)
    growth = experiment.size**_CLUSTER_GROWTH
    spread, weight = scaled / growth, experiment.weight * growth
    spread /= np.abs(spread).max(axis=1, keepdims=True) + 1e-300  # so that no power overflows
    squares, heft = spread * spread, weight * weight
    count, left, hefts, heft_squares = (
        sums_by(arm, x, arms) for x in (np.ones(1), room, heft, heft * heft)
    )
    freedom = _ratio(hefts**2, heft_squares)
    if borrow:
        factor = np.ones(freedom.shape)
        for k, chance in enumerate(experiment.chances):
            odds = np.log(np.maximum(chance, 1e-13) / np.maximum(1 - chance, 1e-13))
            band = ((odds.max() - odds) / _BAND).astype(np.int64)
            if band.any():
                factor[:, k], freedom[:, k] = _borrowed(squares, heft, arm == k, band)
        scaled = scaled * np.take_along_axis(np.sqrt(factor), arm, axis=1)

    variance = _ratio(sums_by(arm, squares, arms), count)
    shape = _ratio(sums_by(arm, squares * spread, arms), count * variance**1.5)
    say = count * np.sqrt(variance)  # an arm that is fitted exactly has none
    pooled = _ratio(np.vecdot(shape, say), say.sum(axis=1))[:, None]
    shape = pooled + (shape - pooled) * count / (count + _POOLED_SHAPE_ROWS)
    skew = shape * _ratio(sums_by(arm, heft * weight, arms), hefts**1.5)
    return Noise(scaled, np.maximum(freedom * _ratio(left, count), 0.5), skew)


def unseen_spread(totals: np.ndarray, experiment: Experiment) -> np.ndarray:
    """A spread for the rows of an arm whose outcomes are all alike, and 0 for the others.

    No event among twenty people does not mean no risk. As in Agresti and Coull's interval, two
    events and two non-events are added, an event being as large as the outcome's whole range.
    """
    means = totals / experiment.size
    spread = np.zeros(totals.shape)
    for k in range(len(experiment.chances)):
        members = experiment.arm == k
        flat = is_flat(means, members)[:, None]
        if flat.any():
            risk = 2 / (members.sum(axis=1, keepdims=True) + 4)
            span = np.ptp(means, axis=1, keepdims=True)
            spread += (flat & members) * span * np.sqrt(risk * (1 - risk)) * experiment.size
    return spread


def _borrowed(
    squares: np.ndarray, heft: np.ndarray, members: np.ndarray, band: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The factor by which borrowing changes an arm's squared noise, and its degrees of freedom.

    What is lent comes from a fit of squared residuals as a band's level times an arm's.
    """
    bands = int(band.max()) + 1
    cell = band + bands * members
    count, total, hefts, heft_squares, seen = (
        sums_by(cell, x, 2 * bands).reshape(-1, 2, bands)
        for x in (np.ones(1), squares, heft, heft * heft, heft * squares)
    )
    level = np.ones((len(count), 1, bands))
    for _ in range(4):
        by_arm = _ratio(total.sum(axis=2), np.vecdot(count, level))[:, :, None]
        standard = _ratio(total, by_arm).sum(axis=1, keepdims=True)
        rows = (count * (by_arm > 0)).sum(axis=1, keepdims=True) + _OVERALL_ROWS
        level = (standard + _OVERALL_ROWS) / rows
    hefts, seen = hefts[:, 1], seen[:, 1]
    own_rows = _ratio(hefts**2, heft_squares[:, 1])
    lent = _LENT_ROWS / (own_rows + _LENT_ROWS)
    noise = (1 - lent) * seen + lent * hefts * (by_arm * level)[:, 1]
    doubt = _ratio((1 - lent) ** 2, own_rows) + lent * (2 - lent) / rows[:, 0]
    whole = noise.sum(axis=1)
    return _ratio(whole, seen.sum(axis=1)), _ratio(whole**2, np.vecdot(noise**2, doubt))


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """0 where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.inf)
