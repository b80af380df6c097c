"""Small exports that are easy to misread, through the command line and the API."""

import pytest
from support import CASES, LONG_SEED, run, run_json

import swapdesign

ONE = "--treated treat --p 0.5 --estimator hajek"
PEOPLE = [f"P{k:02}" for k in range(1, 25)]


def assign(file, **options):
    options.setdefault("p", None if "budget" in options else 0.5)
    return swapdesign.assign(CASES / file, seed=LONG_SEED, **options)


def listed(design, column):
    return design.assignments[column].tolist()


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


@pytest.mark.parametrize(
    ("file", "id", "ids", "warning"),
    [
        ("survey-export.csv", "ResponseId", PEOPLE, "skipped 2 rows from line 2"),
        ("title-rows.csv", "id", PEOPLE, "skipped 2 title rows"),
        ("psql.txt", "id", ["1", "2", "3", "4"], "skipped line 6"),
    ],
)
def test_rows_that_are_not_units_are_never_randomised(file, id, ids, warning):
    result = run(f"assign {file} --budget 2" + f" --id {id}" * (id != "id"))
    assert [line.split(",")[0] for line in result.stdout.splitlines()] == [id, *ids]
    assert warning in result.stderr


def test_a_survey_export_gives_outcomes(tmp_path):
    assign("roster.csv", budget=12, out=tmp_path / "trial")
    [result] = run_json(f"estimate {tmp_path}/trial survey-export.csv --id ResponseId --outcome Q2")
    assert result["n"] == 24


def test_a_list_of_choices_is_not_a_decimal():
    line = "assign multi-select.csv --budget 12 --covariates services"
    error = run(line, code=2).stderr
    assert all(part in error for part in ("'1,2' is ambiguous", "--categorical", "--decimal"))
    for remedy, value in (({"categorical": "services"}, "1,2"), ({"decimal": ","}, 1.2)):
        design = assign("multi-select.csv", covariates="services", **remedy)
        assert design.ledger.units["covariate:services"][2].as_py() == value


def test_a_column_name_may_hold_commas():
    design = assign("question-headers.csv", covariates="Age, in years,site")
    assert sorted(design.settings.covariates) == ["Age, in years", "site"]


def test_a_sentinel_is_named_and_its_remedy_works():
    line = f"estimate missing-codes.csv --outcome y {ONE}"
    warning = run(line).stderr
    assert "-999 (2 rows)" in warning and "--missing-codes -999" in warning
    [result] = run_json(f"{line} --missing-codes -999 --missing reweight")
    assert result["estimate"] == pytest.approx(4.7617, abs=5e-5)


def test_where_keeps_one_row_of_each_unit():
    [result] = run_json(f"estimate long-format.csv --outcome y {ONE} --where 'event=week 12'")
    assert (result["n"], round(result["estimate"], 4)) == (24, 5.1667)


def test_labelled_outcomes():
    line = "estimate labelled.dta --treated arm --p 0.5 --estimator hajek --outcome"
    assert "99 = 'Refused'" in run(f"{line} income", code=2).stderr
    [visits], [kids] = run_json(f"{line} visits"), run_json(f"{line} kids")
    assert (visits["n"], visits["estimate"]) == (24, pytest.approx(21 / 12 - 15 / 12))
    assert kids["estimate"] == pytest.approx(34 / 12 - 36 / 12)
    assert "codes were used rather than their labels (5 = '5 or more')" in "".join(kids["warnings"])


def test_clusters_that_share_a_label_stay_apart():
    assert len(set(listed(assign("labelled.dta", cluster="school"), "school"))) == 6


def test_an_unlabelled_code_leaves_the_others_their_labels(tmp_path):
    assign("wave1.dta", strata="x", study=tmp_path / "s")
    batch = swapdesign.assign("wave2.dta", study=tmp_path / "s")
    assert set(listed(batch, "x")) == {"North", "South", "3"}


def test_old_stata_text():
    assert listed(assign("old-text.dta", keep="x"), "x")[0] == "Côtes"
    assert listed(assign("old-text.dta", keep="x", encoding="latin-1"), "x")[0] == "CÃ´tes"


def test_padded_ids():
    assert listed(assign("padded-ids.xlsx"), "id") == ["001", "002", "003", "004"]


@pytest.mark.parametrize(("name", "n"), [("strict", 4), ("print-titles", 4), ("styled-edge", 1300)])
def test_sound_workbooks_are_read(name, n):
    assert listed(assign(f"{name}.xlsx"), "id") == [str(k + 1) for k in range(n)]


def test_a_saved_zero_is_a_result():
    ages = assign("zero-formula.xlsx", covariates="age").ledger.units["covariate:age"].to_pylist()
    assert 0 in ages and len(ages) == 4


def test_durations_are_days():
    design = assign("hours.xlsx", covariates="age")
    assert design.ledger.units["covariate:age"].type == "double"
    assert "numbers of days" in design.warnings[0]
    result = run(f"estimate times.parquet --outcome stay {ONE}")
    assert "-1.00" in result.stdout and "days" in result.stdout


def test_zones_periods_and_far_dates_keep_their_meaning():
    design = assign("times.parquet", keep="seen,month")
    assert listed(design, "seen")[0] == "2024-01-31 00:00:00+01:00"
    assert listed(design, "month")[0] == "2024-01"
    assert listed(assign("spark-dates.parquet", keep="x"), "x")[0] == "9999-12-31"
