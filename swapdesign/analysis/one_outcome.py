"""One outcome's figures as plain numbers, with or without gaps in the outcome."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swapdesign.analysis.trial import Trial
from swapdesign.inference import estimators, missing
from swapdesign.inference.effect import Method, estimate_effect
from swapdesign.inference.estimators import Arms
from swapdesign.inference.experiment import Experiment
from swapdesign.inference.model import Basis
from swapdesign.inference.randomisation import sharp_null_p_value


@dataclass(frozen=True)
class Figures:
    """What could not be computed is None, and `reason` says why."""

    estimate: float | None = None
    variance: float | None = None
    independent_variance: float | None = None
    terms: dict[str, float] | None = None
    df: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    p_value: float | None = None
    bound_low: float | None = None
    bound_high: float | None = None
    reason: str | None = None

    def values(self) -> dict[str, Any]:
        """The figures by name."""
        return {name: value for name, value in vars(self).items() if name != "reason"}


@dataclass(frozen=True)
class Analysis:
    """One way of analysing a trial. Outcomes are given per randomised unit, with NaN for gaps."""

    trial: Trial
    experiment: Experiment
    """The view that the variance comes from."""
    basis: Basis
    method: Method
    level: float
    baseline: np.ndarray | float

    def complete(self, y: np.ndarray) -> Figures:
        """Figures for an outcome with no gaps."""
        return self._figures(y - self.baseline, self.trial.arms.smaller)

    def reweighted(self, y: np.ndarray) -> Figures:
        """Figures when each arm's respondents stand for all of it."""
        responded, treated = self.trial.rows.totals(~np.isnan(y)) > 0, self.trial.arms.treated
        smaller = np.minimum((responded & treated).sum(), (responded & ~treated).sum())
        return self._figures(missing.reweighted(y - self.baseline, self.trial.unit_arms), smaller)

    def bounded(self, y: np.ndarray, low: float, high: float) -> Figures:
        """The least and most effect if gaps lie from `low` to `high`, and an interval on both."""
        cases = missing.worst_cases(y, self.trial.unit_arms.treated, low, high)
        least, most = map(self.complete, cases)
        p_value = None
        if least.p_value is not None and most.p_value is not None:
            one_sign = (least.estimate or 0) * (most.estimate or 0) > 0
            p_value = max(least.p_value, most.p_value) if one_sign else 1.0
        return Figures(
            ci_low=least.ci_low,
            ci_high=most.ci_high,
            p_value=p_value,
            bound_low=least.estimate,
            bound_high=most.estimate,
            reason=least.reason or most.reason,
        )

    def means(self, y: np.ndarray) -> list[float | None]:
        """The weighted mean of the outcomes seen, among controls and among the treated."""
        arms, seen = self.trial.unit_arms, ~np.isnan(y)
        means = replace(arms, size=seen * 1.0).means(np.nan_to_num(y))
        return [None if np.isnan(mean) else float(mean) for mean in means]

    def test(self, y: np.ndarray) -> float:
        """The randomisation test. Under its null, treatment does not change who responds either."""
        trial = self.trial
        arms = Arms(trial.arms.p, trial.arms.treated, trial.rows.totals(~np.isnan(y) * 1.0))
        totals = trial.rows.totals(np.nan_to_num(y - self.baseline))
        redrawn = (chunk == 1 for chunk in trial.experiment.redraws("test", self.method.redraws))
        # With gaps, IPW would count them as zeros, and so test who responded.
        plain = self.method.estimator == "ipw" and np.isnan(y).any()
        return sharp_null_p_value(
            "hajek" if plain else self.method.estimator,
            totals,
            arms,
            self.basis,
            redrawn,
        )

    def _figures(self, y: np.ndarray, smaller_arm: np.ndarray) -> Figures:
        totals, arms = self.trial.rows.totals(y), self.trial.arms
        if smaller_arm < 2:
            reason = (
                "an arm has fewer than two randomised outcomes, so its spread cannot be measured"
            )
            if self.method.estimator == "ipw":
                return Figures(float(estimators.ipw(totals, arms)), reason=reason)
            plain = self.method.estimator == "hajek" and smaller_arm > 0
            return Figures(float(estimators.hajek(totals, arms)) if plain else None, reason=reason)

        fit = estimators.fit_totals(self.basis, totals[None], arms)
        effect = estimate_effect(totals[None], self.experiment, fit, self.method, smaller_arm)
        estimate, variance = effect.estimate.item(), effect.variance.item()
        terms = {name: term.item() for name, term in effect.terms.items()} or None
        figures = Figures(estimate, variance, effect.independent_variance.item(), terms)
        if variance < 0:
            return replace(figures, reason="the paper's variance estimate is negative here")
        half = effect.half_width(self.level).item()
        figures = replace(figures, ci_low=estimate - half, ci_high=estimate + half)
        if variance == 0:
            return replace(
                figures, reason="the outcome shows no noise, so its error cannot be judged"
            )
        p_value = effect.error.p_value(effect.estimate).item()
        return replace(figures, df=effect.error.df.item(), p_value=p_value)
