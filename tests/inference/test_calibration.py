"""Estimated variances and intervals, against the spread of many draws.

The limits are a factor of about 1.4 either way, so a variance that is halved or doubled fails.
"""

from dataclasses import replace

import numpy as np
import pytest

from swapdesign.inference.effect import Method, effect_of
from swapdesign.inference.estimators import statistic
from swapdesign.inference.observed import Observed
from swapdesign.simulation.population import Population

DRAWS, N = 1200, 240
DESIGNS = {
    "pairs dominate": ({"order": "random"}, 0.3),
    "noise dominates": ({"order": "auto"}, 3.0),
    "strata": ({"order": "auto", "strata": "group"}, 1.0),
    "clusters": ({"order": "auto", "cluster": "pair"}, 1.0),
}


def analysed(trial, y0, y1, method):
    """The effect in each of many draws. Outcomes have a row per draw."""
    view, rows = trial.experiment, trial.rows
    view = replace(view, assignment=view.law.sample(np.random.PCG64(2), len(y0)))
    treated = view.arm[:, rows.spread(np.arange(len(rows)))] == 1
    seen = Observed(
        np.where(treated, y1[:, rows.members], y0[:, rows.members]), view, trial.basis()
    )
    return effect_of(statistic(method.estimator, seen), view, replace(method, redraws=300))


def assert_calibrated(effect, truth):
    errors = effect.estimate - truth
    assert abs(errors.mean()) < 0.15 * errors.std()
    assert 0.8 < effect.variance.mean() / errors.var() < 1.45
    assert 0.925 < np.mean(np.abs(errors) <= effect.half_width(0.95)) < 0.985


@pytest.mark.parametrize("estimator", ["ipw", "hajek", "adjusted"])
@pytest.mark.parametrize("options, noise", DESIGNS.values(), ids=DESIGNS)
def test_variance_and_coverage(options, noise, estimator):
    rng = np.random.RandomState(7)
    x, group, pair = rng.normal(size=N), np.arange(N) // 30, np.arange(N) // 3
    units = {
        "id": np.arange(N),
        "p": rng.uniform(0.2, 0.8, N)[pair],
        "x": x,
        "group": group,
        "pair": pair,
    }
    population = Population.of(units, x, x, covariates="x", **options)
    trial = population.trial(options["order"], seed=1)

    shared = (
        group
        if "strata" in options
        else rng.normal(size=(DRAWS, N))[:, pair] * ("cluster" in options)
    )
    y0, y1 = (5 + 2 * x + shared + arm + noise * rng.normal(size=(DRAWS, N)) for arm in (0, 1))
    assert_calibrated(analysed(trial, y0, y1, Method(estimator)), 1)


@pytest.mark.parametrize("estimator", ["ipw", "adjusted"])
@pytest.mark.parametrize("size, p", [(1, 0.5), (2, 0.5), (3, 1 / 3), (2, 0.3), (4, 0.4)])
@pytest.mark.parametrize("between", [0, 1, 5])
def test_small_strata_such_as_matched_pairs(size, p, between, estimator):
    rng, stratum = np.random.RandomState(8), np.arange(N) // size
    units = {"id": np.arange(N), "s": stratum}
    trial = Population.of(units, stratum, stratum, p=p, strata="s").trial("auto", seed=1)
    shared = between * rng.normal(size=(DRAWS, N))[:, stratum]
    y0, y1 = (shared + arm + rng.normal(size=(DRAWS, N)) for arm in (0, 1))
    assert_calibrated(analysed(trial, y0, y1, Method(estimator, target="sample")), 1)


@pytest.mark.parametrize("estimator", ["ipw", "hajek", "adjusted"])
def test_rare_events_in_a_small_arm(estimator):
    events = np.tile(np.arange(400) < 30, (DRAWS, 1)) * 1.0
    trial = Population.of({"id": np.arange(400)}, events, events, budget=20).trial("auto", seed=1)
    effect = analysed(trial, events, events, Method(estimator))
    assert np.mean(np.abs(effect.estimate) <= effect.half_width(0.95)) > 0.94
