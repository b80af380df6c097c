"""Outcomes with gaps, turned into complete ones that the usual estimators can take."""

import numpy as np

from swapdesign.inference.estimators import Arms


def reweighted(y: np.ndarray, arms: Arms) -> np.ndarray:
    """Outcomes in which each arm's respondents stand in for all of it.

    A gap gets the arm's weighted mean, and a respondent's distance from that mean is divided by the
    arm's response rate. Estimates are then those of reweighting, and the variance counts the loss.
    """
    seen = ~np.isnan(y)
    completed = np.empty(len(y))
    for arm in (arms.treated, ~arms.treated):
        weights = arms.weight[arm & seen]
        mean = weights @ y[arm & seen] / weights.sum()
        rate = weights.sum() / arms.weight[arm].sum()
        completed[arm] = mean + np.nan_to_num(y[arm] - mean) / rate
    return completed


def worst_cases(
    y: np.ndarray, treated: np.ndarray, low: float, high: float
) -> tuple[np.ndarray, np.ndarray]:
    """Outcomes with gaps filled to make the effect smallest, and largest (Manski's bounds)."""
    gaps = np.isnan(y)
    return (
        np.where(gaps, np.where(treated, low, high), y),
        np.where(gaps, np.where(treated, high, low), y),
    )
