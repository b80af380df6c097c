"""From replications to one row of figures per size and method."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from swapdesign.results import Result
from swapdesign.simulation.methods import Replications

POWER = 0.8
BLOCK = 100
"""Replications that share one order. A new block draws a new one."""


@dataclass(frozen=True)
class Row(Result):
    """One method at one size. Errors are measured from each population's own average effect.

    Shares run from 0 to 1. `coverage`, `power` and `mde` are None for a method with no interval,
    and the last two for synthetic scenarios.
    """

    scenario: str
    n: int
    method: str
    bias: float
    bias_std_error: float
    variance: float
    variance_low: float
    variance_high: float
    mse: float
    coverage: float | None
    budget_violations: float
    rate_error: float
    power: float | None
    mde: float | None
    replications: int


def merge(blocks: list[Replications]) -> Replications:
    """Several blocks of replications on one population, as one."""
    return Replications(
        np.concatenate([block.errors for block in blocks]),
        np.concatenate([block.half_widths for block in blocks]),
        np.hstack([block.response for block in blocks]),
        np.concatenate([block.broke_budget for block in blocks]),
        np.sum([block.times_treated for block in blocks], axis=0),
        blocks[0].p,
        blocks[0].effect,
    )


def summarise(scenario: str, n: int, method: str, runs: list[Replications], power: bool) -> Row:
    """`runs` has an entry per population. A draw that gave no estimate is left out."""
    errors = [run.errors[~np.isnan(run.errors)] for run in runs]
    errors = [error for error in errors if len(error) > 1] or [np.full(2, np.nan)]
    every = np.concatenate(errors)
    variance, margin = _variance(errors)

    raw = np.concatenate([run.errors for run in runs])
    halves = np.concatenate([run.half_widths for run in runs])
    effects = np.concatenate([np.full(len(run.errors), run.effect) for run in runs])
    usable = ~np.isnan(halves)
    power = power and bool(usable.any())
    return Row(
        scenario=scenario,
        n=n,
        method=method,
        bias=float(every.mean()),
        bias_std_error=float(every.std(ddof=1) / np.sqrt(len(every))),
        variance=variance,
        variance_low=max(variance - margin, 0.0),
        variance_high=variance + margin,
        mse=float(np.mean(every**2)),
        coverage=float(np.mean(np.abs(raw[usable]) <= halves[usable])) if usable.any() else None,
        budget_violations=float(np.mean([run.broke_budget.mean() for run in runs])),
        rate_error=rate_error(runs),
        power=float(np.mean(np.abs(raw + effects) > halves)) if power else None,
        mde=_detectable(runs[0]) if power else None,
        replications=int(np.count_nonzero(~np.isnan(raw))),
    )


def rate_error(runs: list[Replications]) -> float:
    """The root mean square gap between treatment rates and targets, less Monte Carlo noise.

    It is 0 unless the excess is more than three of its own standard errors.
    """
    reps = len(runs[0].errors)
    rate = np.concatenate([run.times_treated for run in runs]) / reps
    p = np.concatenate([run.p for run in runs])
    excess = np.mean((rate - p) ** 2 - rate * (1 - rate) / (reps - 1))
    # Independent units would give a 2 here. Under a budget, a unit's covariances with the others
    # are negative and add up to its variance, which at most doubles that.
    noise = np.sqrt(4 * np.mean((p * (1 - p)) ** 2) / (reps * (reps - 1) * len(p)))
    return float(np.sqrt(excess)) if excess > 3 * noise else 0.0


def _variance(errors: list[np.ndarray]) -> tuple[float, float]:
    """The mean variance within populations, and its 95% Monte Carlo margin."""
    if len(errors) > 1:
        return _mean_and_margin(np.array([error.var(ddof=1) for error in errors]))
    (error,) = errors
    squares = (error - error.mean()) ** 2 * len(error) / (len(error) - 1)
    variance, margin = _mean_and_margin(squares)
    # A block shares one order, and orders differ in variance, so blocks may vary more than draws.
    blocks = squares[: len(squares) // BLOCK * BLOCK].reshape(-1, BLOCK)
    if len(blocks) >= 4:
        margin = max(margin, _mean_and_margin(blocks.mean(axis=1))[1])
    return variance, margin


def _mean_and_margin(values: np.ndarray) -> tuple[float, float]:
    """A mean, and the half-width of its 95% interval."""
    error = values.std(ddof=1) / np.sqrt(len(values))
    return float(values.mean()), float(error * special.stdtrit(len(values) - 1, 0.975))


def _detectable(run: Replications) -> float | None:
    """The least effect, with the sign of the assumed one, that most intervals would detect."""
    usable = ~np.isnan(run.half_widths)
    estimates, half_widths = run.errors[usable] + run.effect, run.half_widths[usable]
    slope, linear, square = run.response[:, usable]
    sign = -1 if run.effect < 0 else 1

    def enough(size: float) -> bool:
        t = sign * size - run.effect
        growth = np.sqrt(np.maximum(1 + t * (linear + t * square), 0))
        return bool(np.mean(sign * (estimates + slope * t) > half_widths * growth) >= POWER)

    low, high = 0.0, float(half_widths.mean())
    for _ in range(40):
        if enough(high):
            break
        low, high = high, 2 * high
    else:
        return None
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
