"""Records and studies in format 2, which every later release must open. Never regenerate them."""

import json
import shutil

import pandas as pd
import pytest
from support import ROOT, make_units, observe

import swapdesign

FIXTURES = ROOT / "tests" / "fixtures" / "format2"
FINGERPRINTS = json.loads((FIXTURES / "fingerprints.json").read_text())
UNITS = pd.read_csv(FIXTURES / "units.csv")


@pytest.mark.parametrize("name, fingerprint", FINGERPRINTS.items())
def test_it_opens_verifies_and_estimates(name, fingerprint):
    assert swapdesign.verify(FIXTURES / name, FIXTURES / "units.csv", fingerprint=fingerprint).ok
    design = swapdesign.load(FIXTURES / name)
    stored = pd.concat(map(pd.read_csv, sorted((FIXTURES / name).rglob("assignments.csv"))))
    pd.testing.assert_frame_equal(
        design.assignments, stored.reset_index(drop=True), check_dtype=False
    )

    results = swapdesign.estimate(design, observe(design, UNITS), outcome=["y"], interval="t")
    assert len(results) == len(design.arms) - 1
    assert all(r.ci_low < r.estimate < r.ci_high for r in results)


@pytest.mark.parametrize("name", [name for name in FINGERPRINTS if name.startswith("study")])
def test_a_study_takes_another_batch(tmp_path, name):
    study = shutil.copytree(FIXTURES / name, tmp_path / name)
    before = swapdesign.load(study).assignments
    more = pd.concat([UNITS, make_units(80)[60:]])
    assert swapdesign.assign(more, study=study).n == 20
    assert swapdesign.load(study).assignments[:60].equals(before)
    assert swapdesign.verify(study, fingerprint=FINGERPRINTS[name]).n == 80


def test_amendments_are_kept():
    study = swapdesign.load(FIXTURES / "study_amended")
    result = swapdesign.estimate(study, observe(study, UNITS), outcome="y", interval="t")
    assert swapdesign.verify(study.path).amendments == 3 and result.n_withdrawn == 1
