"""A randomisation test of the sharp null: treatment changes nobody's outcome."""

from collections.abc import Iterable

import numpy as np

from swapdesign.inference.estimators import Arms
from swapdesign.inference.model import Basis, fit_pooled


def sharp_null_p_value(
    estimator: str, y: np.ndarray, arms: Arms, basis: Basis, draws: Iterable[np.ndarray]
) -> float:
    """The share of draws, the real one among them, with a statistic at least as large as its own.

    The statistic is the estimate. For `adjusted` it is the Hajek difference of residuals from a
    model that is blind to the assignment, so that one fit serves every draw.
    """
    if estimator != "ipw":
        y = y - arms.size * (y.sum() / arms.units)
    if estimator == "adjusted":
        y = y - arms.size * fit_pooled(basis, y / np.maximum(arms.size, 1))
    both = np.column_stack([y, arms.size])
    if_treated, if_control = both / arms.p[:, None], both / (1 - arms.p[:, None])

    def sizes(assignments: np.ndarray) -> np.ndarray:
        treated, control = assignments @ if_treated, ~assignments @ if_control
        if estimator == "ipw":
            return np.abs(treated[:, 0] - control[:, 0]) / arms.units
        with np.errstate(invalid="ignore"):  # an empty arm is evidence of nothing
            return np.nan_to_num(
                np.abs(treated[:, 0] / treated[:, 1] - control[:, 0] / control[:, 1])
            )

    observed = sizes(arms.treated[None])[0]
    redrawn = np.concatenate([sizes(chunk) for chunk in draws])
    ties = 1e-12 * max(observed, np.abs(y).max())
    return float((1 + np.count_nonzero(redrawn >= observed - ties)) / (1 + len(redrawn)))
