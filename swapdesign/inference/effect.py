"""Outcomes in, effects with their uncertainty out: for one draw, or for many at once."""

from dataclasses import dataclass, replace

import numpy as np

from swapdesign.design.laws import Independent
from swapdesign.inference import estimators, intervals
from swapdesign.inference.experiment import REDRAWS, Experiment
from swapdesign.inference.model import Fit

REDRAW_LIMIT = 10_000
"""The most randomised rows for which the re-draw interval is the default."""


@dataclass(frozen=True)
class Method:
    """How to analyse. `interval` is "redraw" or "t"."""

    estimator: str = "ipw"
    variance: str = "pairs"
    target: str = "population"
    interval: str = "redraw"
    redraws: int = REDRAWS


@dataclass(frozen=True)
class Effect:
    """An entry per draw. `error` means nothing where the variance is not above zero."""

    estimate: np.ndarray
    variance: np.ndarray
    independent_variance: np.ndarray
    terms: dict[str, np.ndarray]
    error: intervals.StudentError | intervals.RedrawnError

    def half_width(self, level: float) -> np.ndarray:
        """The distance to either end of the interval; NaN for a negative variance."""
        unusable = np.where(self.variance < 0, np.nan, 0.0)
        return np.where(self.variance > 0, self.error.half_width(level), unusable)


def default_interval(rows: int) -> str:
    """Re-draws while they are cheap; beyond that the error is close to normal anyway."""
    return "redraw" if rows <= REDRAW_LIMIT else "t"


def estimate_effect(
    y: np.ndarray,
    experiment: Experiment,
    fit: Fit,
    method: Method,
    smaller_arm: np.ndarray | None = None,
) -> Effect:
    """Estimate the effect on totals `y`, which have a row per draw. Each arm needs two rows.

    `smaller_arm` counts rows that really have an outcome, if some were filled in.
    """
    arms = replace(experiment.arms, treated=np.atleast_2d(experiment.arms.treated))
    estimate, model = estimators.analyse(method.estimator, y, arms, fit)
    loadings = model.loadings[:, None]
    unpaired = Independent(experiment.law.p).variance(loadings)
    terms = {
        "swaps": experiment.swaps(loadings),
        "noise": model.noise,
        "heterogeneity": model.heterogeneity * (method.target == "population"),
    }
    rest = terms["noise"] + terms["heterogeneity"]
    variance = terms["swaps"] + rest
    if method.variance == "paper":
        assert experiment.assignment.log is not None
        variance, terms = estimators.paper_variance(y, arms, experiment.assignment.log), {}
    rounding = (1e-14 * np.abs(y / arms.size).max(axis=1)) ** 2
    variance = np.where(np.abs(variance) <= rounding, 0.0, variance)

    positive = np.where(variance > 0, variance, 1.0)
    smaller_arm = arms.smaller if smaller_arm is None else smaller_arm
    df = intervals.degrees_of_freedom(arms, smaller_arm, model.noise / positive, model.kurtosis)
    error: intervals.StudentError | intervals.RedrawnError = intervals.StudentError(positive, df)
    if method.interval == "redraw" and model.loadings.any():
        error = intervals.redrawn_error(experiment.redrawn_sums(loadings, method.redraws), rest, df)
    return Effect(estimate, variance, unpaired + rest, terms, error)
