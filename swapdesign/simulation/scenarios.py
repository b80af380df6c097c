"""The paper's three synthetic scenarios, with the choices that it leaves open fixed once."""

import numpy as np
from scipy import special

from swapdesign.design import streams
from swapdesign.simulation.population import Population

EFFECT = 2.0
_COVARIATES = 3
_LEAST_P, _MOST_P = 0.01, 0.99


def synthetic(scenario: str, n: int, bits: np.random.PCG64) -> Population:
    """One population: normal covariates, linear outcomes with a minimum of 0, and probabilities."""
    covariates = normal(bits, (n, _COVARIATES))
    y0, y1 = linear_outcomes(covariates, bits)
    return with_whole_budget(covariates, probabilities(scenario, covariates, bits), y0, y1)


def linear_outcomes(covariates: np.ndarray, bits: np.random.PCG64) -> tuple[np.ndarray, np.ndarray]:
    """Y(0) is linear; Y(1) adds the effect and standard normal noise. The least of them is 0."""
    n, width = covariates.shape
    y0 = covariates @ normal(bits, width)
    y1 = y0 + EFFECT + normal(bits, n)
    lowest = min(y0.min(), y1.min())
    return y0 - lowest, y1 - lowest


def probabilities(scenario: str, covariates: np.ndarray, bits: np.random.PCG64) -> np.ndarray:
    """Target probabilities, before they are brought to a whole sum."""
    n, width = covariates.shape
    if scenario == "uniform":
        return _LEAST_P + (_MOST_P - _LEAST_P) * streams.coins(bits, n)
    if scenario == "gaussian":
        return np.clip(0.5 + 0.25 * normal(bits, n), _LEAST_P, _MOST_P)
    return np.clip(special.expit(covariates @ normal(bits, width)), _LEAST_P, _MOST_P)


def with_whole_budget(
    covariates: np.ndarray, p: np.ndarray, y0: np.ndarray, y1: np.ndarray
) -> Population:
    """A population whose odds are scaled to the whole number nearest the sum of p."""
    named = {f"v{index + 1}": column for index, column in enumerate(covariates.T)}
    budget = min(max(round(float(p.sum())), 1), len(p) - 1)
    return Population.of(
        {"p": p, **named}, y0, y1, budget=budget, rescale=True, covariates=list(named)
    )


def normal(bits: np.random.PCG64, shape: int | tuple[int, ...]) -> np.ndarray:
    """Standard normal numbers that do not depend on NumPy's version."""
    return special.ndtri(np.maximum(streams.coins(bits, shape), 2.0**-54))
