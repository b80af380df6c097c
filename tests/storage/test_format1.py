"""Records and studies in format 1, which every later release must open. Never regenerate them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support import ROOT, allocation, make_units, observe

import swapdesign

FIXTURES = ROOT / "tests" / "fixtures" / "format1"
FINGERPRINTS = json.loads((FIXTURES / "fingerprints.json").read_text())
UNITS = pd.read_csv(FIXTURES / "units.csv", dtype={"id": str})


def stored_assignments(folder):
    files = sorted(folder.rglob("assignments.*"))
    return pd.concat(map(pd.read_csv if files[0].suffix == ".csv" else pd.read_parquet, files))


@pytest.mark.parametrize("name, fingerprint", FINGERPRINTS.items())
def test_it_opens_verifies_and_estimates(tmp_path, name, fingerprint):
    assert swapdesign.verify(FIXTURES / name, FIXTURES / "units.csv", fingerprint=fingerprint).ok
    design, stored = swapdesign.load(FIXTURES / name), stored_assignments(FIXTURES / name)
    assert list(design.assignments["id"]) == list(UNITS["id"])
    assert list(design.assignments["treated"]) == list(stored["treated"])

    outcomes = observe(design, UNITS)
    random = stored["p"].between(0, 1, inclusive="neither").to_numpy()
    a, p, y = (x.to_numpy()[random] for x in (stored["treated"], stored["p"], outcomes["y"]))
    result = swapdesign.estimate(design, outcomes, outcome="y")
    assert result.estimate == pytest.approx(np.mean(a * y / p - (1 - a) * y / (1 - p)))
    assert result.ci_low < result.estimate < result.ci_high
    assert swapdesign.report(design, out=tmp_path / "r.html").fingerprint == fingerprint


@pytest.mark.parametrize("name", ["study", "budgeted_study"])
def test_a_study_takes_another_batch(tmp_path, name):
    study = shutil.copytree(FIXTURES / name, tmp_path / name)
    before = allocation(swapdesign.load(study))
    more = pd.concat([UNITS, make_units(70)[60:]])
    assert swapdesign.assign(more, study=study, budget=4 if "budget" in name else None).n == 10
    assert before.items() < allocation(swapdesign.load(study)).items()
    assert swapdesign.verify(study, fingerprint=FINGERPRINTS[name]).n == 70
