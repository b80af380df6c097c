"""The working model: a ridge regression in each arm, tuned by leave-one-out error.

It need only be useful, not right: what it fails to explain is noise, and widens the interval.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from swapdesign.inference.ridge import Arm, Ridge

_STRATUM_PENALTIES = (np.inf, 0.1, 1.0, 8.0)
_SHARED_PENALTIES = (64, 16, 8, 4, 2, 1, 0.5, 0.2, 0.05, 0.01, 0.001)
_SMALL_STRATUM, _TURNS = 20, 4
_ROWS_PER_COLUMN = 5
_FEW_COVARIATES = 6


@dataclass(frozen=True)
class Basis:
    """Standardised regressors. The first `plain` are linear; the rest are powers and products."""

    columns: np.ndarray
    plain: int
    strata: np.ndarray | None

    @cached_property
    def gram(self) -> np.ndarray:
        """The columns' mean products."""
        return self.columns @ self.columns.T / self.columns.shape[1]


@dataclass(frozen=True)
class Fit:
    """Predictions under both arms, and each unit's residual and leverage in its own arm."""

    mu0: np.ndarray
    mu1: np.ndarray
    residual: np.ndarray
    scaled: np.ndarray
    """The residual, enlarged to make up for what fitting absorbed of the noise."""
    leverage: np.ndarray
    strata: np.ndarray | None = None
    pull: np.ndarray | float = 0.0
    """Each row's own weight in its stratum's shared effect."""

    def share_lost_to_strata(self, contrast: np.ndarray) -> np.ndarray | float:
        """The share of a contrast's information that fitting stratum effects uses up."""
        if self.strata is None:
            return 0.0
        between = np.vecdot(self.pull * contrast, _stratum_sums(contrast, self.strata))
        return np.minimum(between / np.vecdot(contrast, contrast), 0.9)


def make_basis(covariates: np.ndarray, p: np.ndarray, strata: np.ndarray | None = None) -> Basis:
    """Covariates and logit p, then their squares, cubes and products, and powers of p."""
    linear = [z for column in covariates.T for z in _standardised(column.astype(float))]
    smooth = [z for z in linear if ((z > z.min()) & (z < z.max())).any()]
    rich = [z * z for z in smooth] + [z * z * z for z in smooth]
    if len(linear) <= _FEW_COVARIATES:
        rich += [a * b for a, b in combinations(linear, 2)]
    if np.ptp(p) > 1e-9:
        linear += _standardised(np.log(p / (1 - p)))
        (z,) = _standardised(p)
        rich += [z, z * z, z * z * z]
    columns = np.array(linear + [z for column in rich for z in _standardised(column)])
    grouped = strata if strata is not None and np.ptp(strata) > 0 else None
    return Basis(columns.reshape(len(columns), len(p)), len(linear), grouped)


def fit_model(basis: Basis, y: np.ndarray, treated: np.ndarray) -> Fit:
    """Fit each arm of each draw: `y` and `treated` have a row per draw. Arms need two units.

    What a stratum's units share is taken out first, across both arms. Neither arm could learn it
    alone from small strata: a matched pair gives each just one row.
    """
    if basis.strata is None:
        return _fit_arms(basis, y, treated)
    # Small strata cannot be balanced, so their effects and the arms' are fitted in turn.
    small = np.median(np.bincount(basis.strata)) < _SMALL_STRATUM
    shared = np.zeros(y.shape)
    for _ in range(_TURNS if small else 1):
        rough = _fit_arms(replace(basis, strata=None), y - shared, treated)
        shared, pull = _shared_effects(rough.residual + shared, basis.strata)
    fit = _fit_arms(basis, y - shared, treated)
    scaled = fit.scaled / np.sqrt(1 - pull)
    return Fit(
        fit.mu0 + shared, fit.mu1 + shared, fit.residual, scaled, fit.leverage, basis.strata, pull
    )


def fit_pooled(basis: Basis, y: np.ndarray) -> np.ndarray:
    """Predictions from one fit to everyone, whatever their arm."""
    return _fit_arm(basis, y[None], np.ones((1, len(y)), bool))[0][0]


def _standardised(column: np.ndarray) -> list[np.ndarray]:
    centred = column - column.mean()
    spread = np.sqrt(centred @ centred / len(column))
    return [centred / spread] if spread > 1e-12 else []


def _stratum_sums(values: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """For each draw and row, the sum over the row's stratum."""
    cells = strata + (strata.max() + 1) * np.arange(len(values))[:, None]
    return np.bincount(cells.ravel(), values.ravel())[cells]


def _shared_effects(residual: np.ndarray, strata: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's shrunken stratum mean, and its own weight in it, tuned by leave-one-out."""
    sizes = np.bincount(strata)
    sums = _stratum_sums(residual, strata)
    pull, least = np.zeros(residual.shape), np.vecdot(residual, residual)
    for penalty in _SHARED_PENALTIES:
        tried = ((sizes > 1) / (sizes + penalty))[strata]
        error = np.sum(((residual - tried * sums) / (1 - tried)) ** 2, axis=1)
        np.copyto(pull, tried, where=(error < least)[:, None])
        least = np.minimum(error, least)
    return pull * sums, pull


def _fit_arms(basis: Basis, y: np.ndarray, treated: np.ndarray) -> Fit:
    (mu0, leverage0), (mu1, leverage1) = (_fit_arm(basis, y, arm) for arm in (~treated, treated))
    leverage = np.minimum(leverage0 + leverage1, 1 - 1e-9)
    residual = y - np.where(treated, mu1, mu0)
    return Fit(mu0, mu1, residual, residual / np.sqrt(1 - leverage), leverage)


def _fit_arm(basis: Basis, y: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Predictions for everyone and members' leverages, at the least leave-one-out error."""
    arm = Arm.of(members)
    least = np.full(len(y), np.inf)
    predictions, leverage = np.zeros(y.shape), np.zeros(y.shape)
    for width in sorted({basis.plain, len(basis.columns)}):
        allowed = (width == basis.plain) | (arm.count >= _ROWS_PER_COLUMN * width)
        for shrink in _STRATUM_PENALTIES[: 1 if basis.strata is None else None]:
            if not allowed.any():
                continue
            ridge = Ridge(basis.columns[:width], basis.strata, shrink, y, arm)
            error, penalty = ridge.tune(basis.gram[:width, :width])
            better = allowed & (error < least * (1 - 1e-9))  # a tie goes to the simpler model
            if better.any():
                least = np.where(better, error, least)
                np.copyto(predictions, ridge.predict(penalty), where=better[:, None])
                np.copyto(leverage, arm.scatter(ridge.leverage(penalty)), where=better[:, None])
    return predictions, leverage
