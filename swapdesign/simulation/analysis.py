"""Analyse many simulated draws at once, with the code that `estimate` runs on one."""

from dataclasses import replace

import numpy as np

from swapdesign.inference import estimators
from swapdesign.inference.effect import (
    Effect,
    Method,
    default_interval,
    estimate_effect,
)
from swapdesign.inference.experiment import Experiment
from swapdesign.inference.model import Basis, Fit

LEVEL = 0.95


def analyse_draws(
    y: np.ndarray,
    experiment: Experiment,
    basis: Basis | None,
    names: list[str],
    power: bool,
) -> np.ndarray:
    """For each estimator and draw: the estimate, its half-width and, for `power`, a, b and c.

    Were the effect larger by t, the estimate would grow by a * t, and the variance by the factor
    1 + b * t + c * t^2. Under IPW a larger effect is also a noisier one.
    """
    arms = experiment.arms
    results = np.full((len(names), 5, len(y)), np.nan)
    for result, name in zip(results, names, strict=True):
        if name != "adjusted":
            result[0] = getattr(estimators, name)(y, arms)
    enough = arms.smaller >= 2
    if basis is None or not enough.any():
        return results
    if not enough.all():
        experiment = replace(experiment, assignment=experiment.assignment.of_draws(enough))
    y = y[enough]
    fit = estimators.fit_totals(basis, y, experiment.arms)
    for result, name in zip(results, names, strict=True):
        method = Method(name, target="sample", interval=default_interval(len(arms.p)))
        effect = estimate_effect(y, experiment, fit, method)
        result[:2, enough] = effect.estimate, effect.half_width(LEVEL)
        if power:
            result[2:, enough] = _response(y, experiment, method, fit, effect)
    return results


def _response(
    y: np.ndarray, experiment: Experiment, method: Method, fit: Fit, effect: Effect
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Three effects fix a line and a parabola. A constant shift needs no new fit."""
    arms = experiment.arms
    step = float(np.std(y / arms.size)) or 1.0
    lower, higher = (
        estimate_effect(
            y + shift * arms.treated,
            experiment,
            replace(fit, mu1=fit.mu1 + shift),
            replace(method, interval="t"),
        )
        for shift in (-step * arms.size, step * arms.size)
    )
    variance = np.where(effect.variance > 0, effect.variance, np.inf)
    return (
        (higher.estimate - lower.estimate) / (2 * step),
        (higher.variance - lower.variance) / (2 * step * variance),
        (higher.variance + lower.variance - 2 * effect.variance) / (2 * step**2 * variance),
    )
