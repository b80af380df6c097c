"""Strata, clusters and batches through the public API, against enumeration in fractions."""

import time
from collections import defaultdict
from fractions import Fraction
from itertools import count
from types import SimpleNamespace

import numpy as np
import oracle
import pandas as pd
import pytest
from support import make_units, observe

import swapdesign
from swapdesign import InputError
from swapdesign.design import streams

ORDERS = ["auto", "covariate", "propensity", "random", "input"]
Y0, Y1 = [3, 1, 4, 1, 5, 9, 2], [2, 7, 1, 8, 2, 8, 1]


def table(p, **columns):
    n = len(p)
    return pd.DataFrame({"id": list("abcdefg")[:n], "p": p, "y0": Y0[:n], "y1": Y1[:n], **columns})


def ipw_variance(law, p, cluster=None):
    """The variance of IPW under a law over units, or over their clusters."""
    p = oracle.fractions(p)
    cluster = cluster or range(len(p))

    def ipw(a):
        terms = (Y1[i] / p[i] if a[c] else -Y0[i] / (1 - p[i]) for i, c in enumerate(cluster))
        return sum(terms) / len(p)

    return float(oracle.variance(law, ipw))


def exact(design, units):
    return swapdesign.variance(design, units, y0="y0", y1="y1").variance


@pytest.mark.parametrize("strata", [None, ["n", "s", "n", "s", "n"]])
def test_batches_have_the_law_of_one_long_chain(here, monkeypatch, strata):
    p, cuts = [0.35, 0.8, 0.15, 0.6, 0.45], [2, 3, 5]
    units, running, steps = table(p, site=strata or "one"), defaultdict(Fraction), []
    for value, site in zip(oracle.fractions(p), units["site"], strict=True):
        steps.append((running[site] % 1, value))
        running[site] += value
    volumes, corners, _ = oracle.coin_cells(steps, carriers=False)

    law, names = defaultdict(Fraction), count()
    for volume, coins in zip(volumes, corners, strict=True):
        words = np.split((coins * 2.0**64).astype(np.uint64), cuts)

        def rigged(seed, purpose, batch, words=words):
            return SimpleNamespace(random_raw=lambda size: words[batch - 1].copy())

        monkeypatch.setattr(streams, "stream", rigged)
        study = f"study{next(names)}"
        options = {"order": "input", "strata": strata and "site", "study": study}
        batches = [swapdesign.assign(units[:cut], **options) for cut in cuts]
        law[tuple(pd.concat([batch.assignments for batch in batches])["treated"])] += volume
    assert law == oracle.law(p, strata, linked=False)
    assert exact(study, units) == pytest.approx(ipw_variance(law, p), rel=1e-12)


def test_exact_variance_with_strata():
    p, sites = [0.2, 0.7, 0.6, 0.5, 0.45, 0.85, 0.3], list("nsnesnw")
    units = table(p, site=sites)
    design = swapdesign.assign(units, strata="site", order="input", seed=1)
    assert exact(design, units) == pytest.approx(ipw_variance(oracle.law(p, sites), p), rel=1e-12)


def test_exact_variance_with_clusters_in_strata():
    cluster, by_cluster, sites = [0, 1, 0, 2, 3, 1, 0], [0.3, 0.6, 0.8, 0.45], list("nsns")
    p = [by_cluster[c] for c in cluster]
    units = table(p, village=cluster, site=[sites[c] for c in cluster])
    design = swapdesign.assign(units, cluster="village", strata="site", order="input", seed=1)
    expected = ipw_variance(oracle.law(by_cluster, sites), p, cluster)
    assert exact(design, units) == pytest.approx(expected, rel=1e-12)


def test_exact_variance_with_a_budget_for_each_batch(here):
    p, sites = [0.5, 0.25, 0.25, 0.6, 0.7, 0.3, 0.4], list("nsnnsns")
    units = table(p, site=sites)
    for stop, budget in ((3, 1), (7, 2)):
        batch = swapdesign.assign(
            units[:stop], strata="site", budget=budget, order="input", study="s"
        )
        assert batch.treated == budget
    first, second = oracle.law(p[:3], sites[:3]), oracle.law(p[3:], sites[3:])
    law = {a + b: x * y for a, x in first.items() for b, y in second.items()}
    assert exact("s", units) == pytest.approx(ipw_variance(law, p), rel=1e-12)


def test_two_strata_of_three_always_treat_three():
    units = table([0.5] * 6, site=list("nnnsss"))
    seen = set()
    for seed in range(30):
        assigned = swapdesign.assign(units, strata="site", seed=seed).assignments
        seen.add(tuple(assigned.groupby("site")["treated"].sum()))
    assert seen == {(1, 2), (2, 1)}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("cluster", [None, "village"])
def test_every_order_keeps_strata_and_clusters_whole(order, cluster):
    units = make_units(300).drop(columns="p")
    units["need"] = units.groupby("village")["need"].transform("first")
    options = {"score": "need", "budget": 20, "covariates": "x,colour", "strata": "site"}
    design = swapdesign.assign(units, order=order, cluster=cluster, seed=3, **options)
    rows = design.assignments
    if cluster:
        assert (rows.groupby(cluster)["treated"].nunique() == 1).all()
        assert set(design.pairs["unit_i"]) <= set(units["village"])
        rows = rows.drop_duplicates(cluster)
    sums = rows.groupby("site")[["p", "treated"]].sum()
    assert sums["treated"].sum() == 20 and ((sums["p"] - sums["treated"]).abs() < 1).all()
    result = swapdesign.estimate(design, observe(design, units), outcome="y", estimator="adjusted")
    assert abs(result.estimate - 2) < 4 * result.std_error < 8


def test_thirds_are_whole_in_each_stratum():
    units = pd.DataFrame({"id": range(30), "site": np.arange(30) % 10})
    for options in ({"p": 1 / 3}, {"budget": 10}):
        design = swapdesign.assign(units, strata="site", seed=1, **options)
        ticks = (design.assignments["p"] * 1e12).round()
        assert (ticks.groupby(units["site"]).sum() == 1e12).all()


@pytest.mark.parametrize("size", [1, 3])
def test_a_hundred_thousand_small_strata(size):
    rng = np.random.RandomState(0)
    n = 100_000 * size
    units = {
        "id": np.arange(n),
        "site": np.arange(n) // size,
        "x": rng.normal(size=n),
        "s": rng.rand(n),
    }
    started = time.process_time()
    design = swapdesign.assign(
        units, score="s", budget=n // 3, strata="site", covariates="x", seed=1
    )
    assert time.process_time() - started < 30  # a loop over strata takes minutes
    sums = design.assignments.groupby("site")[["p", "treated"]].sum()
    assert design.treated == n // 3 and ((sums["p"] - sums["treated"]).abs() < 1).all()


def test_each_stratum_gets_its_own_budget(units):
    budgets = units[["site", "colour"]].drop_duplicates().assign(budget=range(9))
    design = swapdesign.assign(units, score="need", strata="site,colour", budgets=budgets, seed=1)
    treated = design.assignments.groupby(["site", "colour"])["treated"].sum()
    assert treated.to_dict() == budgets.set_index(["site", "colour"])["budget"].to_dict()


@pytest.mark.parametrize(
    "sites, amounts, message",
    [
        (["north", "south"], [5, 5], "'east' has no budget"),
        (["north", "south", "east", "west"], [5, 5, 5, 5], "'west' has a budget but no unit"),
        (["north", "south", "east", "east"], [5, 5, 5, 5], "'east' already has a budget"),
        (["north", "south", "east"], [5, 5.5, 5], "'5.5' is not a whole number"),
        (["north", "south", "east"], [5, 500, 5], "500 for the stratum 'south' cannot be reached"),
    ],
)
def test_bad_budgets(units, sites, amounts, message):
    with pytest.raises(InputError, match=message):
        swapdesign.assign(
            units, score="need", strata="site", budgets={"site": sites, "budget": amounts}
        )


@pytest.mark.parametrize("flag", ["strata", "cluster"])
@pytest.mark.parametrize("gap", ["", None, "NA"])
def test_a_missing_group_is_refused_with_the_count(flag, gap):
    units = table([0.5] * 5, group=["1", gap, "2", gap, "1"])
    with pytest.raises(InputError, match=r"row 2, column 'group'.*missing, in 2 rows"):
        swapdesign.assign(units, **{flag: "group"})


@pytest.mark.parametrize("options, column", [({}, "p"), ({"p": 0.5, "strata": "colour"}, "colour")])
def test_a_cluster_must_agree_with_itself(units, options, column):
    with pytest.raises(InputError, match=f"column '{column}'.*in the same cluster"):
        swapdesign.assign(units, cluster="village", **options)


@pytest.mark.parametrize("flag", ["strata", "cluster", "covariates"])
@pytest.mark.parametrize("other", ["north", "North.", "Ｎｏｒｔｈ"])
def test_a_group_spelt_in_two_ways_is_reported(flag, other):
    units = table([0.5] * 4, group=["North", "South", other, "South"])
    assert f"both 'North' and '{other}'" in swapdesign.assign(units, **{flag: "group"}).warnings[0]


def test_copies_within_a_cluster_add_no_precision():
    units = make_units(40).assign(village=range(40), treated=[0, 1] * 20)
    copies = pd.concat([units.assign(id=units["id"] + str(k)) for k in range(5)])
    alone = swapdesign.estimate(units, outcome="y0", interval="t")
    clustered = swapdesign.estimate(copies, outcome="y0", interval="t", cluster="village")
    assert (clustered.n, clustered.clusters) == (200, 40)
    for name in ("estimate", "std_error", "ci_low"):
        assert getattr(clustered, name) == pytest.approx(getattr(alone, name))
