"""Signs that a design or an estimate deserves a second look."""

from typing import NamedTuple

import numpy as np

from swapdesign.inference.estimators import Arms

FEW = 5


class Contrast(NamedTuple):
    """A covariate's weighted mean in each arm, and their difference in standard deviations."""

    treated: float
    control: float
    difference: float


def dominant_share(arms: Arms) -> float | None:
    """The share of the squared weights that a few rows hold, if it is alarming.

    Weights that could have occurred count too: a row with p = 0.001 that stayed untreated leaves no
    trace in the data, yet carries much of the variance.
    """
    if len(arms.p) < 4 * FEW:
        return None
    squares = arms.weight**2, 1 / (arms.p * (1 - arms.p))
    share = max(float(np.partition(x, -FEW)[-FEW:].sum() / x.sum()) for x in squares)
    return share if share > 0.5 and squares[1].max() > 20 else None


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
