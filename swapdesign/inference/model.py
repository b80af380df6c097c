"""The working model: a ridge regression in each arm, tuned by leave-one-out error.

It need only be useful, not right: what it fails to explain is noise, and widens the interval.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from swapdesign.inference.ridge import Arm, Ridge

_STRATUM_PENALTIES = (np.inf, 0.1, 1.0, 8.0)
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
    leverage: np.ndarray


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
    """Fit each arm of each draw: `y` and `treated` have a row per draw. Arms need two units."""
    (mu0, leverage0), (mu1, leverage1) = (_fit_arm(basis, y, arm) for arm in (~treated, treated))
    leverage = np.minimum(leverage0 + leverage1, 1 - 1e-9)
    return Fit(mu0, mu1, y - np.where(treated, mu1, mu0), leverage)


def fit_pooled(basis: Basis, y: np.ndarray) -> np.ndarray:
    """Predictions from one fit to everyone, whatever their arm."""
    return _fit_arm(basis, y[None], np.ones((1, len(y)), bool))[0][0]


def _standardised(column: np.ndarray) -> list[np.ndarray]:
    centred = column - column.mean()
    spread = np.sqrt(centred @ centred / len(column))
    return [centred / spread] if spread > 1e-12 else []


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
            better = allowed & (error < least)
            if better.any():
                least = np.where(better, error, least)
                np.copyto(predictions, ridge.predict(penalty), where=better[:, None])
                np.copyto(leverage, arm.scatter(ridge.leverage(penalty)), where=better[:, None])
    return predictions, leverage
