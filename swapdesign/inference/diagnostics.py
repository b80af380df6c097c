"""Signs that a design or an estimate deserves a second look."""

from typing import NamedTuple

import numpy as np

from swapdesign.inference.arms import Arms


class Contrast(NamedTuple):
    """A covariate's weighted mean in each arm, and their difference in standard deviations."""

    treated: float
    control: float
    difference: float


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


def contrast(values: np.ndarray, arms: Arms) -> Contrast | None:
    """Balance on a numeric covariate, among units that have it. None if an arm has no value."""
    seen = ~np.isnan(values)
    if not seen.all():
        values, arms = values[seen], Arms(arms.p[seen], arms.treated[seen], arms.size[seen])
    if arms.smaller == 0:
        return None
    scale = np.abs(values).max() or 1.0  # so that no square overflows
    values = values / scale
    control, treated = arms.means(values)
    spread = values.std()
    difference = (treated - control) / spread if spread > 1e-14 else 0.0
    return Contrast(float(treated * scale), float(control * scale), float(difference))
