"""Estimates of the average effect, and the terms of their variance.

The last axis runs over what was randomised: units, or clusters with their total outcome and their
size. A leading axis runs over draws, so a simulation analyses many as `estimate` analyses one.
Every estimator's error is close to sum (A - p) * loadings, plus noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swapdesign.design.grid import to_ticks
from swapdesign.design.pairs import PairLog, paper_rho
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
        """The weighted mean per unit among controls, and among the treated; NaN if none."""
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
    kurtosis: np.ndarray
    """The residuals' excess kurtosis, or 0: heavy tails make the noise term less certain."""


def fit_totals(basis: Basis, y: np.ndarray, arms: Arms) -> Fit:
    """The working model for totals: fitted to means per unit, then scaled by size."""
    fit = fit_model(basis, y / arms.size, np.atleast_2d(arms.treated))
    sized = ("mu0", "mu1", "residual", "scaled")
    return replace(fit, **{name: getattr(fit, name) * arms.size for name in sized})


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

    root_size = np.sqrt(arms.size)
    kurtosis = _excess_kurtosis(fit.scaled / root_size, arms)
    scaled = fit.scaled + _unseen_spread(y, arms)

    if estimator == "adjusted":
        # Here noise is nearly all of the variance, so a heavy weight that met a small residual by
        # luck must not shrink it: the arm's own spread is a floor.
        held_out = scaled / np.sqrt(1 - fit.leverage)
        pooled = _arm_spread(held_out / root_size, arms) * root_size
        noise = np.maximum(_squares(held_out * arms.weight), _squares(pooled * arms.weight))
        signed = np.where(arms.treated, arms.weight, -arms.weight) * arms.size
        noise /= 1 - fit.share_lost_to_strata(signed)
        estimate, loadings = mean_effect + hajek(fit.residual, arms), np.zeros(y.shape)
    elif estimator == "hajek":
        control, treated = (mean[:, None] * arms.size for mean in arms.means(y))
        estimate, loadings = hajek(y, arms), (fit.mu1 - treated) / p + (fit.mu0 - control) / q
        noise = _squares(scaled * arms.weight)
    else:
        estimate, loadings = ipw(y, arms), fit.mu1 / p + fit.mu0 / q
        noise = _squares(scaled * arms.weight)
    return estimate, Terms(loadings / n, noise / n**2, heterogeneity, kurtosis)


def is_flat(values: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """Whether the values in an arm are all alike."""
    first = np.take_along_axis(values, arm.argmax(axis=-1, keepdims=True), axis=-1)
    return ~(arm & (np.abs(values - first) > 1e-13 * np.abs(first))).any(axis=-1)


def paper_variance(y: np.ndarray, arms: Arms, log: PairLog) -> np.ndarray:
    """The estimator printed in the paper's main text. It is biased, and can be negative."""
    weighted = y * arms.weight
    carrier, newcomer = log.ends(weighted)
    pairs = np.vecdot(carrier * newcomer, np.nan_to_num(paper_rho(to_ticks(arms.p), log)))
    centre = ipw(y, arms) ** 2 * (arms.size @ arms.size)
    return (_squares(weighted) - centre + 2 * pairs) / arms.units**2


def _squares(values: np.ndarray) -> np.ndarray:
    return np.vecdot(values, values)


def _unseen_spread(y: np.ndarray, arms: Arms) -> np.ndarray:
    """A spread for the rows of an arm whose outcomes are all alike, and 0 for the others.

    No event among twenty people does not mean no risk. As in Agresti and Coull's interval, two
    events and two non-events are added, an event being as large as the outcome's whole range.
    """
    means = y / arms.size
    span = np.ptp(means, axis=-1, keepdims=True)
    spread = np.zeros(y.shape)
    for arm in (arms.treated, ~arms.treated):
        flat = is_flat(means, arm)[:, None]
        if flat.any():
            risk = 2 / (arm.sum(axis=-1, keepdims=True) + 4)
            spread += (flat & arm) * span * np.sqrt(risk * (1 - risk)) * arms.size
    return spread


def _arm_spread(values: np.ndarray, arms: Arms) -> np.ndarray:
    """For each row, the root mean square of the values in its arm."""
    treated, control = (
        np.sqrt(_squares(values * arm) / arm.sum(axis=-1))[:, None]
        for arm in (arms.treated, ~arms.treated)
    )
    return np.where(arms.treated, treated, control)


def _excess_kurtosis(residual: np.ndarray, arms: Arms) -> np.ndarray:
    """Pooled over the arms, because a small arm seldom shows its own tail.

    An arm counts in proportion to its spread, so one that is fitted exactly has no say.
    """
    spread = _arm_spread(residual, arms) + 1e-150
    squares = (residual / spread) ** 2
    return np.maximum(np.vecdot(squares * squares, spread) / spread.sum(axis=-1) - 3, 0)
