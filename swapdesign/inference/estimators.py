"""Estimates of the average effect, and the terms of their variance.

The last axis runs over what was randomised: units, or clusters with their total outcome and their
size. A leading axis runs over draws, so a simulation analyses many as `estimate` analyses one.
Every estimator's error is close to sum (A - p) * loadings, plus noise.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swapdesign.design.pairs import PairLog, paper_rho
from swapdesign.design.plan import Plan
from swapdesign.inference.model import Basis, Fit, fit_model


@dataclass(frozen=True)
class Arms:
    """Who got what, and with which probability."""

    p: np.ndarray
    treated: np.ndarray
    size: np.ndarray

    @cached_property
    def weight(self) -> np.ndarray:
        """One over the probability of the arm that each row got."""
        return 1 / np.where(self.treated, self.p, 1 - self.p)

    @cached_property
    def units(self) -> float:
        """The number of units, by which totals are divided."""
        return float(self.size.sum())

    @cached_property
    def smaller(self) -> np.ndarray:
        """The number of rows in the smaller arm."""
        treated = np.count_nonzero(self.treated, axis=-1)
        return np.minimum(treated, len(self.p) - treated)

    def means(self, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted mean per unit among controls, and among the treated. NaN for an empty arm."""
        treated = self.weight * self.treated
        with np.errstate(invalid="ignore"):
            mean0, mean1 = (
                np.vecdot(weight, totals) / (weight @ self.size)
                for weight in (self.weight - treated, treated)
            )
        return mean0, mean1


@dataclass(frozen=True)
class Terms:
    """An estimate's error model, on the scale of the estimate."""

    loadings: np.ndarray
    """What the working model predicts and the estimator does not remove; the swaps act on it."""
    noise: np.ndarray
    heterogeneity: np.ndarray
    """The variance that comes from the units being a sample of a population."""


def fit_totals(basis: Basis, y: np.ndarray, arms: Arms) -> Fit:
    """The working model for totals: fitted to means per unit, then scaled by size."""
    fit = fit_model(basis, y / arms.size, arms.treated)
    return Fit(fit.mu0 * arms.size, fit.mu1 * arms.size, fit.residual * arms.size, fit.leverage)


def ipw(y: np.ndarray, arms: Arms) -> np.ndarray:
    """The Horvitz-Thompson estimate, which is exactly unbiased."""
    return np.vecdot(np.where(arms.treated, y, -y), arms.weight) / arms.units


def hajek(y: np.ndarray, arms: Arms) -> np.ndarray:
    """The difference of the arms' weighted means."""
    control, treated = arms.means(y)
    return treated - control


def analyse(estimator: str, y: np.ndarray, arms: Arms, fit: Fit) -> tuple[np.ndarray, Terms]:
    """The estimate, and its error model."""
    p, q, n = arms.p, 1 - arms.p, arms.units
    effects = fit.mu1 - fit.mu0
    mean_effect = effects.sum(axis=-1) / n
    heterogeneity = _squares(effects - mean_effect[:, None] * arms.size) / n**2

    if estimator == "adjusted":
        residual = fit.residual / (1 - fit.leverage)
        noise = np.maximum(_squares(residual * arms.weight), _pooled_noise(residual, arms))
        estimate = mean_effect + hajek(fit.residual, arms)
        return estimate, Terms(np.zeros(y.shape), noise / n**2, heterogeneity)

    noise = _squares(fit.residual * arms.weight / np.sqrt(1 - fit.leverage))
    if estimator == "ipw":
        return ipw(y, arms), Terms((fit.mu1 / p + fit.mu0 / q) / n, noise / n**2, heterogeneity)
    control, treated = (mean[:, None] * arms.size for mean in arms.means(y))
    loadings = (fit.mu1 - treated) / p + (fit.mu0 - control) / q
    return hajek(y, arms), Terms(loadings / n, noise / n**2, heterogeneity)


def paper_variance(y: np.ndarray, arms: Arms, plan: Plan, log: PairLog) -> np.ndarray:
    """The estimator printed in the paper's main text. It is biased, and can be negative."""
    weighted = y * arms.weight
    carrier, newcomer = log.ends(weighted)
    pairs = np.vecdot(carrier * newcomer, np.nan_to_num(paper_rho(plan, log)))
    centre = ipw(y, arms) ** 2 * (arms.size @ arms.size)
    return (_squares(weighted) - centre + 2 * pairs) / arms.units**2


def _squares(values: np.ndarray) -> np.ndarray:
    return np.vecdot(values, values)


def _pooled_noise(residual: np.ndarray, arms: Arms) -> np.ndarray:
    """The noise if each arm's spread is the same at any p. It counts weights that did not occur."""
    per_unit = residual / arms.size
    treated, control = (
        _squares(per_unit * arm) / arm.sum(axis=-1) * np.sum(arms.size**2 / chance)
        for arm, chance in ((arms.treated, arms.p), (~arms.treated, 1 - arms.p))
    )
    return treated + control
