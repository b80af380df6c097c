"""A record may spell a cell otherwise than the reader does. Its units must not pass for new."""

import openpyxl
import pandas as pd
import pytest
from reading_tools import refused
from support import LONG_SEED

import swapdesign

pytestmark = pytest.mark.usefixtures("here")
SCHOOLS = {1: "Hill", 2: "Hill", 3: "Park", 4: "Vale"}


def stata(labels, **columns):
    pd.DataFrame(columns).to_stata("u.dta", write_index=False, value_labels=labels, version=118)
    return "u.dta"


def padded(n):
    book = openpyxl.Workbook()
    book.active.append(["id", "y"])
    for k in range(1, n + 1):
        book.active.append([k, k % 3])
        book.active.cell(k + 1, 1).number_format = '"P"000'
    book.save("u.xlsx")
    return "u.xlsx"


def test_ids_on_record_without_their_format():
    first = swapdesign.assign({"id": range(1, 9)}, p=0.5, study="s")
    assert swapdesign.verify("s", padded(8)).ok
    assert swapdesign.estimate("s", padded(8), outcome="y").n == first.n
    assert swapdesign.assign(padded(9), study="s").assignments["id"].tolist() == ["P009"]


def test_a_repeated_call_finds_its_record():
    options = {"p": 0.5, "out": "d", "seed": LONG_SEED}
    first = swapdesign.assign({"id": range(1, 9)}, **options)
    assert swapdesign.assign(padded(8), **options).fingerprint == first.fingerprint


def test_strata_on_record_as_codes():
    swapdesign.assign({"id": range(4), "x": [1, 1, 2, 2]}, p=0.5, strata="x", study="s")
    batch = swapdesign.assign(stata({"x": {1: "N", 2: "S"}}, id=[8, 9], x=[1, 2]), study="s")
    assert batch.assignments["x"].tolist() == ["1", "2"]


def test_clusters_on_record_under_one_label_stay_one():
    codes = [1, 2, 3, 4]
    units = {"id": codes, "x": list(SCHOOLS.values())}
    first = swapdesign.assign(units, p=0.5, cluster="x", study="s").assignments.iloc[0]
    assert swapdesign.verify("s", stata({"x": SCHOOLS}, id=codes, x=codes)).ok
    batch = swapdesign.assign(stata({"x": SCHOOLS}, id=[*codes, 5], x=[*codes, 2]), study="s")
    assert batch.assignments[["x", "treated"]].values.tolist() == [["Hill", first["treated"]]]


def test_an_id_whose_label_is_on_record_for_some_code_is_refused():
    swapdesign.assign({"id": ["Hill", "Park"]}, p=0.5, study="s")
    with refused("'Hill' is the label of several codes"):
        swapdesign.assign(stata({"id": SCHOOLS}, id=[2, 4]), study="s")


def test_a_covariate_keeps_the_unit_that_is_on_record():
    hours = pd.to_timedelta([1, 2], unit="h").as_unit("s")
    swapdesign.assign({"id": [1, 2], "x": [3600, 7200]}, p=0.5, covariates="x", study="s")
    pd.DataFrame({"id": [3, 4], "x": hours}).to_parquet("u.parquet")
    batch = swapdesign.assign("u.parquet", study="s")
    assert batch.units["covariate:x"].to_pylist() == [3600, 7200]
