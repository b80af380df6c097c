"""Small files of the kinds that have misled other tools, each with its right result."""

import pytest
from support import CASES, run, run_json

import swapdesign

ONE = "--treated treat --p 0.5 --estimator hajek --interval t"
LABELLED = "estimate labelled.dta --treated arm --p 0.5 --estimator hajek --interval t --outcome"


@pytest.fixture(autouse=True)
def _among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


@pytest.mark.parametrize(
    "call, effect, warned",
    [
        (f"missing-codes.csv --outcome y {ONE}", -171, "--missing-codes -999"),
        (
            f"missing-codes.csv --outcome y {ONE} --missing-codes -999 --missing reweight",
            4.7617,
            "missing at random",
        ),
        (f"long-format.csv --outcome y {ONE}", 2.5083, "'record_id' repeats"),
        (f"long-format.csv --outcome y {ONE} --where 'event=week 12'", 5.1667, None),
        (f"long-format.csv --outcome y {ONE} --strata event", 2.5083, "'record_id' repeats"),
        (f"long-format.csv --outcome y {ONE} --cluster record_id", 2.5083, None),
        (
            "one-table.csv --outcome y --treated treat --p 0.1",
            247.0,
            "12 of 24 units were treated, which cannot well come from p = 0.1",
        ),
        ("one-table.csv --outcome y --treated arm --p 0.5 --estimator hajek", 5.1667, None),
        (f"one-table.csv --outcome status {ONE} --event Alive", 0.1667, "2 of 12"),
    ],
)
def test_a_case_gives_its_effect_and_warning(call, effect, warned):
    (result,) = run_json(f"estimate {call}")
    assert result["estimate"] == pytest.approx(effect, rel=3e-3 if abs(effect) > 9 else 3e-4)
    assert warned in result["warnings"][0] if warned else result["warnings"] == []


@pytest.mark.parametrize(
    "call, said",
    [
        (
            f"estimate missing-codes.csv --outcome y {ONE} --missing bounds --outcome-range 0,100",
            "'-999.0' is outside --outcome-range 0,100",
        ),
        (f"estimate missing-codes.csv --outcome y {ONE} --outcome-range 0,100", "is outside"),
        (f"estimate one-table.csv --outcome status {ONE}", "--event 'Alive'"),
        (f"estimate one-table.csv --outcome status {ONE} --event Aliv", "has 'Alive', 'Dead'"),
        ("estimate one-table.csv --outcome y --treated status --p 0.5", "--treated-value"),
        (f"{LABELLED} income", "99 = 'Refused'"),
    ],
)
def test_a_case_is_refused(call, said):
    assert said in run(call, 2).stderr


def test_a_survey_exports_extra_headers_are_not_units():
    trial = swapdesign.assign("roster.csv", budget=12, seed=1)
    result = swapdesign.estimate(trial, "survey-export.csv", id="ResponseId", outcome="Q2")
    assert (result.n, result.n_missing) == (24, 0)


def test_a_tiny_trials_test_holds_the_count():
    (result,) = run_json(f"estimate tiny-trial.csv --outcome y --test {ONE}")
    assert (result["test_p_value"], result["test_exact"]) == (0.1, True)


def test_labels_give_the_meaning():
    y, visits, kids = run_json(f"{LABELLED} y,visits,kids")
    assert y["estimate"] == pytest.approx(5.1667, abs=1e-4)
    assert (visits["n_missing"], visits["estimate"]) == (0, pytest.approx(0.5))
    (warning,) = kids["warnings"]
    assert "codes were used" in warning and "5 or more" in warning


def test_a_duration_names_its_unit():
    assert (
        "Effect on stay: -1.00 days" in run(f"estimate times.parquet --outcome stay {ONE}").stdout
    )
