"""The same units, settings and seed give the same draw, now and in every later release."""

import hashlib
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import ROOT, allocation, make_units, spawn

import swapdesign
from swapdesign.arrays import texts
from swapdesign.tables.values import identity
from swapdesign.tables.values.matching import match_ids

GOLDEN = json.loads((ROOT / "tests" / "fixtures" / "golden.json").read_text())
DESIGNS = {
    "random": {"order": "random"},
    "propensity": {"order": "propensity"},
    "covariate": {"order": "covariate", "covariates": "x,colour"},
    "auto": {"covariates": "x,colour,village"},
    "score": {"score": "need", "budget": 70, "min_p": 0.05, "max_p": 0.9, "covariates": "x"},
    "rescaled strata": {"budget": 77, "rescale": True, "strata": "site", "covariates": "x"},
    "clusters": {"p": "1/3", "cluster": "village", "strata": "site", "covariates": "x"},
}


def digest(treated):
    return hashlib.sha256(np.asarray(treated, np.uint8).tobytes()).hexdigest()[:16]


def golden_draws():
    """What fixtures/golden.json holds. Orders may change with `ordering.VERSION`; coins never."""
    draws = {
        "worked example": swapdesign.swap_round([0.2, 0.3, 0.7, 0.4, 0.9, 0.5], seed=7).tolist()
    }
    draws["long chain"] = digest(
        swapdesign.swap_round(np.arange(1, 40_000) % 997 / 997, seed=2**100)
    )
    for name, options in DESIGNS.items():
        design = swapdesign.assign(make_units(200), seed=11, **options)
        draws[name] = [digest(design.assignments["treated"]), design.fingerprint[:16]]
    for n in (5000, 210_000):
        design = swapdesign.assign(make_units(n), covariates="x,need", seed=11)
        draws[f"auto, {n} units"] = [digest(design.assignments["treated"]), design.fingerprint[:16]]
    return draws


def test_golden_draws():
    assert golden_draws() == GOLDEN


@pytest.mark.parametrize("options", DESIGNS.values(), ids=DESIGNS)
def test_row_order_and_file_format_change_nothing(here, options):
    units = make_units(200)
    units.loc[::9, "x"] = np.nan
    shuffled = units.sample(frac=1, random_state=1)
    shuffled.to_csv("u.csv", index=False)
    units[::-1].astype({"colour": "category", "p": "float32"}).to_parquet("u.parquet", index=False)
    sources = (units, "u.csv", "u.parquet", pa.Table.from_pandas(shuffled))
    first, *others = (swapdesign.assign(source, seed=3, **options) for source in sources)
    for other in others:
        assert allocation(other) == allocation(first)
        assert other.fingerprint == first.fingerprint
        pd.testing.assert_frame_equal(other.pairs, first.pairs)
    assert list(others[0].assignments["id"]) == list(shuffled["id"])


def test_cpu_features_and_threads_change_nothing(here):
    make_units(6000).to_csv("u.csv", index=False)
    line = "assign u.csv --covariates x,need,colour --score need --budget 2000 --seed 1"
    from numpy._core._multiarray_umath import __cpu_dispatch__ as optional

    plain = {"NPY_DISABLE_CPU_FEATURES": " ".join(optional), "OPENBLAS_NUM_THREADS": "1"}
    usual = spawn(line, {"NPY_DISABLE_CPU_FEATURES": "", "OPENBLAS_NUM_THREADS": "2"})
    basic = spawn(line, plain | {"OPENBLAS_CORETYPE": "Nehalem"})
    assert usual.returncode == basic.returncode == 0
    assert usual.stdout == basic.stdout


def test_neighbouring_seeds_are_unrelated():
    draws = np.array([swapdesign.swap_round(np.full(4000, 0.5), seed=s) for s in range(40)])
    correlations = np.corrcoef(draws)[np.triu_indices(40, 1)]
    assert np.abs(correlations).max() < 5 / np.sqrt(2000)


def test_there_is_no_default_seed(units):
    first, second = swapdesign.assign(units), swapdesign.assign(units)
    assert first.seed != second.seed and allocation(first) != allocation(second)
    assert allocation(swapdesign.assign(units, seed=first.seed)) == allocation(first)


def test_ids_with_one_hash_are_ordered_by_their_text(monkeypatch):
    monkeypatch.setattr(identity, "_hashes", lambda ids: np.zeros(len(ids), np.uint64))
    order, repeats = identity.canonical_order(texts(["b", "c", "a", "c"]))
    assert order.tolist() == [2, 0, 1, 3] and repeats.tolist() == [[1, 3]]
    assert match_ids(texts(["c", "z", "a", "b"]), texts(["a", "b", "c"])).tolist() == [2, -1, 0, 1]


def test_every_byte_of_an_id_reaches_its_hash():
    ids = (
        ["x" * k + "y" + "x" * (20 - k) for k in range(21)]
        + ["x" * k for k in range(1, 21)]
        + ["x\0"]
    )
    assert len(set(identity._hashes(texts(ids)))) == len(ids)
