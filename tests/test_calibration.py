"""Estimated variances and intervals, against the spread of many draws.

The limits are a factor of about 1.4 either way, so a variance that is halved or doubled fails.
"""

from dataclasses import replace

import numpy as np
import pytest

from swapdesign.design.draw import draw, random_coins
from swapdesign.design.pairs import pair_log
from swapdesign.inference.effect import Method, estimate_effect
from swapdesign.simulation.population import Population

DRAWS, N = 1200, 240
DESIGNS = {
    "pairs dominate": ({"order": "random"}, 0.3),
    "noise dominates": ({"order": "auto"}, 3.0),
    "strata": ({"order": "auto", "strata": "group"}, 1.0),
    "clusters": ({"order": "auto", "cluster": "pair"}, 1.0),
}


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
    y0, y1 = (np.array([trial.rows.totals(row[trial.rows.members]) for row in y]) for y in (y0, y1))
    drawn = draw(trial.plan, random_coins(trial.plan, np.random.PCG64(2), DRAWS))
    arms, log = replace(trial.arms, treated=drawn.treated), pair_log(trial.plan, drawn)
    experiment = replace(trial.experiment(300, paired=True), arms=arms, log=log)
    effect = estimate_effect(np.where(drawn.treated, y1, y0), experiment, Method(estimator))

    errors = effect.estimate - 1
    assert abs(errors.mean()) < 0.15 * errors.std()
    assert 0.8 < effect.variance.mean() / errors.var() < 1.45
    assert 0.925 < np.mean(np.abs(errors) <= effect.half_width(0.95)) < 0.985
