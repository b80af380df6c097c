"""Signs that a design or an estimate deserves a second look."""

import numpy as np

from swapdesign.inference.arms import Arms
from swapdesign.inference.experiment import Experiment

LONG_TAIL = 2
"""The skewness from which a tail counts as long."""
_EXPOSED = 0.6


def dominance(arms: Arms) -> tuple[int, float] | None:
    """A few rows, and the share of the squared weight that they hold, if that is alarming.

    A cluster weighs in proportion to its size. Weights that could have occurred count too: a
    row with p = 0.001 that stayed untreated leaves no trace in the data, yet adds much variance.
    """
    few = min(5, len(arms.p) // 4)
    squares = (arms.weight * arms.size) ** 2, arms.size**2 / (arms.p * (1 - arms.p))
    if few == 0 or squares[1].max() <= 20 * arms.size.mean() ** 2:
        return None
    share = max(float(np.partition(x, -few)[-few:].sum() / x.sum()) for x in squares)
    return (few, share) if share > 0.5 else None


def exposed_tail(totals: np.ndarray, experiment: Experiment, contrast: np.ndarray) -> np.ndarray:
    """By draw: whether a long tail lies among rows that a compared arm seldom gets.

    That arm may have seen none of it, so its residuals cannot tell. This takes the skewness that
    separate coins would give the estimate if treatment did nothing.
    """
    gap = totals - totals.sum(axis=1, keepdims=True) * experiment.share
    gap /= np.abs(gap).max(axis=1, keepdims=True) + 1e-300
    squares = gap * gap
    long = np.abs(np.vecdot(squares, gap)) * gap.shape[1] ** 0.5 > LONG_TAIL * squares.sum(1) ** 1.5
    if not long.any():
        return long
    odds = np.maximum(experiment.inverse_chances - 1, 0)
    third = squares * gap @ (odds * (odds - 1)).T @ contrast**3
    return long & (np.abs(third) > _EXPOSED * (squares @ odds.T @ contrast**2) ** 1.5)
