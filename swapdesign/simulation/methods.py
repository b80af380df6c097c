"""The methods that are compared: each is a design and a way to analyse it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from swapdesign.analysis.trial import Trial
from swapdesign.design import streams
from swapdesign.design.draw import chunk_sizes
from swapdesign.design.grid import one_group, to_ticks, totals
from swapdesign.design.laws import Assignment, Independent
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
    """Draws of one design, and the trial as its estimator sees it."""

    draw: Callable[[int], Assignment]
    trial: Trial
    has_interval: bool = True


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
        basis = sampler.trial.basis() if sampler.has_interval else None
        for rows in chunk_sizes(reps, 4 * len(y0)):
            view = replace(sampler.trial.experiment, assignment=sampler.draw(rows))
            treated = view.arms.treated
            y = np.where(treated, y1, y0)
            results.append(analyse_draws(y, view, basis, list(names.values()), power))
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
    if design not in _BASELINES:
        return _Sampler(partial(trial.experiment.law.sample, bits), trial)
    p = weights = trial.arms.p
    n, view = len(p), trial.experiment.as_independent()
    draw = partial(baselines.independent, p, bits)
    if design == "budget-bernoulli":
        whole, leftover = (int(x[0]) for x in totals(to_ticks(p), one_group(n), 1))
        draw = partial(baselines.budget_limited, p, (whole, whole + (leftover > 0)), bits)
    elif design == "rerandomised":
        white = baselines.whiten(trial.rows.encode(trial.covariates))
        weights = baselines.effective_propensities(p, white, bits)
        draw = partial(baselines.rerandomised, p, white, bits)
    elif design == "uniform":
        # The plain difference in means: equal probabilities, and nothing in the working model.
        budget = min(max(round(float(p.sum())), 1), n - 1)
        draw, weights = partial(baselines.uniform, n, budget, bits), np.full(n, budget / n)
        trial, view = replace(trial, covariates=[]), replace(view, strata=None)
    trial = replace(trial, experiment=replace(view, law=Independent(weights[None])))
    has_interval = design in ("independent", "uniform")
    return _Sampler(lambda rows: Assignment(draw(rows).view(np.int8)), trial, has_interval)


def _breaks_budget(treated: np.ndarray, trial: Trial, by_stratum: bool) -> np.ndarray:
    """Whether each draw's count is other than the floor or ceiling of the sum of probabilities."""
    strata = trial.experiment.strata
    groups = strata if by_stratum and strata is not None else one_group(len(trial.rows))
    whole, leftover = totals(to_ticks(trial.arms.p), groups, int(groups.max()) + 1)
    draws, units = np.nonzero(treated)
    cells = np.bincount(draws * len(whole) + groups[units], minlength=len(treated) * len(whole))
    counts = cells.reshape(len(treated), len(whole))
    return ((counts < whole) | (counts > whole + (leftover > 0))).any(axis=1)
