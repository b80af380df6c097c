"""The methods that are compared: each is a design and a way to analyse it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from swapdesign.api.trial import Trial
from swapdesign.design import streams
from swapdesign.design.draw import chunk_sizes, draw, random_coins
from swapdesign.design.grid import one_group, totals
from swapdesign.design.pairs import PairLog, pair_log
from swapdesign.inference.effect import (
    REDRAWS,
    Experiment,
    default_interval,
)
from swapdesign.inference.estimators import Arms
from swapdesign.simulation import baselines
from swapdesign.simulation.analysis import analyse_draws
from swapdesign.simulation.population import Population


class Recipe(NamedTuple):
    """A design, and the estimator that goes with it."""

    design: str
    estimator: str


METHODS = {
    "independent": Recipe("independent", "ipw"),
    "budget-bernoulli": Recipe("budget-bernoulli", "ipw"),
    "rerandomised": Recipe("rerandomised", "ipw"),
    "uniform": Recipe("uniform", "hajek"),
    "self-normalised": Recipe("independent", "hajek"),
    "swap": Recipe("random", "ipw"),
    "covariate-swap": Recipe("covariate", "ipw"),
    "auto-ipw": Recipe("auto", "ipw"),
    "auto-adjusted": Recipe("auto", "adjusted"),
}
_BASELINES = ("independent", "budget-bernoulli", "rerandomised", "uniform")
NEED_COVARIATES = ("rerandomised", "covariate-swap")


@dataclass(frozen=True)
class Replications:
    """One method's results on one population. The first four have an entry per replication."""

    errors: np.ndarray
    half_widths: np.ndarray
    """NaN where there is no interval."""
    response: np.ndarray
    """How each result would move with the effect: see `analyse_draws`."""
    broke_budget: np.ndarray
    times_treated: np.ndarray
    """By randomised row, in an order that every design of the population shares."""
    p: np.ndarray
    effect: float


@dataclass(frozen=True)
class _Sampler:
    """Draws of one design, and the probabilities by which its estimator weights."""

    draw: Callable[[int], tuple[np.ndarray, PairLog | None]]
    p: np.ndarray
    experiment: Experiment | None = None
    """None for a design that has no interval."""


def replicate(
    population: Population, recipes: dict[str, Recipe], reps: int, seed: int, power: bool = False
) -> Iterator[tuple[str, Replications]]:
    """Run each recipe `reps` times. Recipes with one design analyse the same draws."""
    for design in dict.fromkeys(recipe.design for recipe in recipes.values()):
        trial = population.trial("random" if design in _BASELINES else design, seed)
        sampler = _sampler(design, trial, streams.stream(seed, f"simulate/{design}"))
        names = {name: r.estimator for name, r in recipes.items() if r.design == design}
        y0, y1 = population.totals(trial)
        effect = float((y1 - y0).sum() / trial.arms.units)
        results, broke, times = [], [], np.zeros(len(y0), np.int64)
        for rows in chunk_sizes(reps, 4 * len(y0)):
            treated, log = sampler.draw(rows)
            arms = Arms(sampler.p, treated, trial.arms.size)
            y = np.where(treated, y1, y0)
            results.append(
                analyse_draws(y, arms, log, sampler.experiment, list(names.values()), power)
            )
            broke.append(_breaks_budget(treated, trial, population.settings.budgets))
            times += treated.sum(axis=0)
        shared = np.argsort(trial.rows.heads)
        tallies = np.concatenate(broke), times[shared], trial.arms.p[shared]
        for name, (estimates, half_widths, *response) in zip(
            names, np.concatenate(results, axis=2), strict=True
        ):
            yield (
                name,
                Replications(estimates - effect, half_widths, np.array(response), *tallies, effect),
            )


def _sampler(design: str, trial: Trial, bits: np.random.PCG64) -> _Sampler:
    plan, p = trial.plan, trial.arms.p
    assert plan is not None
    n = len(p)
    whole, leftover = (int(x[0]) for x in totals(plan.ticks, one_group(n), 1))
    if design == "budget-bernoulli":
        allowed = whole, whole + (leftover > 0)
        return _Sampler(lambda rows: (baselines.budget_limited(p, allowed, bits, rows), None), p)
    if design == "rerandomised":
        white = baselines.whiten(trial.rows.encode(trial.covariates))
        effective = baselines.effective_propensities(p, white, bits)
        return _Sampler(
            lambda rows: (baselines.rerandomised(p, white, bits, rows), None), effective
        )
    if design == "uniform":
        # The plain difference in means: equal probabilities, and nothing in the working model.
        budget = min(max(round(float(p.sum())), 1), n - 1)
        equal = replace(trial.arms, p=np.full(n, budget / n))
        plain = _experiment(Trial(trial.rows, equal, [], trial.seed))
        return _Sampler(
            lambda rows: (baselines.uniform(n, budget, bits, rows), None), equal.p, plain
        )
    if design == "independent":
        unpaired = _experiment(replace(trial, plan=None, log=None))
        return _Sampler(lambda rows: (baselines.independent(p, bits, rows), None), p, unpaired)

    def swaps(rows: int) -> tuple[np.ndarray, PairLog]:
        drawn = draw(plan, random_coins(plan, bits, rows))
        return drawn.treated, pair_log(plan, drawn)

    return _Sampler(swaps, p, _experiment(trial))


def _experiment(trial: Trial) -> Experiment:
    """The experiment as `estimate` builds it, with its re-draws made once for all replications."""
    experiment = trial.experiment(REDRAWS, paired=True)
    if default_interval(len(trial.rows)) == "t":
        return experiment
    redrawn = list(experiment.redraws())
    return replace(experiment, redraws=lambda: redrawn)


def _breaks_budget(treated: np.ndarray, trial: Trial, by_stratum: bool) -> np.ndarray:
    """Whether each draw's count is other than the floor or ceiling of the sum of probabilities."""
    assert trial.plan is not None and trial.strata is not None
    groups = trial.strata if by_stratum else np.zeros_like(trial.strata)
    whole, leftover = totals(trial.plan.ticks, groups, int(groups.max()) + 1)
    draws, units = np.nonzero(treated)
    cells = np.bincount(draws * len(whole) + groups[units], minlength=len(treated) * len(whole))
    counts = cells.reshape(len(treated), len(whole))
    return ((counts < whole) | (counts > whole + (leftover > 0))).any(axis=1)
