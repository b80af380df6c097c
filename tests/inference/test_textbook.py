"""One made-up table, against the estimates and standard errors of R's estimatr 1.0.0."""

import numpy as np
import pandas as pd
import pytest

import swapdesign


def table():
    rng, row = np.random.RandomState(3), np.arange(60)
    village = np.sort(np.r_[np.arange(16), rng.randint(16, size=44)])
    x, kind = rng.normal(size=60).round(2), np.array(list("abc"))[rng.randint(3, size=60)]
    z = (rng.permutation(60) < 24) * 1
    columns = {"x": x, "kind": kind, "z": z, "block": row % 3, "village": village}
    columns |= {"zv": (village % 8 < 3) * 1, "pair": row // 2, "zp": (row + row // 6) % 2}
    columns |= {"y": (3 + x + z * x + village / 5 + rng.exponential(size=60)).round(2)}
    columns |= {"arm": np.array(list("cst"))[rng.permutation(60) % 3], "region": village // 8}
    return pd.DataFrame(columns | {"gappy": np.where(row % 7 == 0, np.nan, x)})


LIN = {"estimator": "linear", "covariates": "x,kind"}
VILLAGES = {"treated": "zv", "cluster": "village"}
# R's `filled` is `gappy` with 0 in the gaps, which `gap` marks.
CALLS = {
    "difference_in_means(y ~ z)": {"p": 0.4},
    "difference_in_means(y ~ z, blocks = block)": {"strata": "block"},
    "difference_in_means(y ~ zp, blocks = pair)": {"treated": "zp", "strata": "pair"},
    "difference_in_means(y ~ zv, blocks = region, clusters = village)": VILLAGES
    | {"strata": "region"},
    "lm_robust(y ~ zv, clusters = village)": VILLAGES | {"p": 0.375},
    "lm_robust(y ~ arm)": {"treated": "arm", "control": "c", "contrast": "s-c"},
    "lm_lin(y ~ z, ~ x + kind)": LIN | {"p": 0.4},
    "lm_lin(y ~ z, ~ filled + gap)": {"estimator": "linear", "adjust": "gappy", "p": 0.4},
    "lm_lin(y ~ zv, ~ x + kind, clusters = village)": LIN | VILLAGES | {"p": 0.375},
    "lm_lin(y ~ arm, ~ x + kind)": LIN | {"treated": "arm", "control": "c", "contrast": "s-c"},
}
FIGURES = [
    (-0.6463888889, 0.6146990667),
    (-0.7712768713, 0.5725832925),
    (0.08266666667, 0.4567332614),
    (-0.5134120614, 0.4090059646),
    (-0.1639377086, 0.6279697693),
    (0.2, 0.6397504448),
    (-0.3931353421, 0.3095239969),
    (-0.3348865974, 0.4171152482),
    (-0.1935301081, 0.4354550142),
    (-0.2013029754, 0.3298554074),
]


@pytest.mark.parametrize("call, figures", list(zip(CALLS, FIGURES, strict=True)), ids=CALLS)
def test_estimatrs_figures(call, figures):
    keywords = {"estimator": "hajek", "treated": "z"} | CALLS[call]
    found = swapdesign.estimate(table(), outcome="y", **keywords)
    assert (found.estimate, found.std_error) == pytest.approx(figures, rel=1e-8)


def test_unequal_probabilities_give_weighted_least_squares():
    data = table().assign(p=np.linspace(0.15, 0.7, 60))
    found = swapdesign.estimate(data, outcome="y", treated="z", estimator="linear", covariates="x")
    z, x = data["z"], data["x"] - data["x"].mean()
    root = np.where(z, data["p"], 1 - data["p"]) ** -0.5
    columns = np.column_stack([np.ones(60), z, x, z * x]) * root[:, None]
    assert found.estimate == pytest.approx(np.linalg.lstsq(columns, data["y"] * root)[0][1])
