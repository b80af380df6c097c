"""Records that release 0.1.0 made from files which it misread. Never regenerate them."""

import shutil
from pathlib import Path

import pytest
from support import CASES, ROOT, run

import swapdesign

RECORDS = ROOT / "tests" / "fixtures" / "misread"


@pytest.mark.parametrize(
    "name, file, n, difference",
    [
        ("survey", "survey-export.csv", 26, "lacks 2 units ('Response ID'"),
        ("titles", "title-rows.csv", 26, "has 24 rows and the record 26"),
        ("psql", "psql.txt", 5, "'(4 rows)'"),
        ("labelled", "labelled.dta", 24, "'income' differs"),
        ("hours", "hours.xlsx", 4, None),
        ("padded", "padded-ids.xlsx", 4, None),
        ("waves", "wave2.dta", 11, "'x' differs for 2 units ('v0', 'v1')"),
    ],
)
def test_it_opens_and_verifies_against_its_own_file(name, file, n, difference):
    assert swapdesign.load(RECORDS / name).n == n
    assert swapdesign.verify(RECORDS / name).warnings == []
    warnings = swapdesign.verify(RECORDS / name, CASES / file).warnings
    misread = [warning for warning in warnings if "misread" in warning]
    assert difference in misread[0] if difference else not misread


@pytest.mark.parametrize(
    "name, file", [("survey", "survey-export.csv"), ("padded", "padded-ids.xlsx")]
)
def test_the_same_file_randomises_nobody_again(here, name, file):
    shutil.copytree(RECORDS / name, "s")
    assert swapdesign.assign(CASES / file, study="s").n == 0


def test_only_the_very_file_is_forgiven_until_the_rows_are_withdrawn(here):
    shutil.copytree(RECORDS / "psql", "t")
    Path("u.txt").write_bytes((CASES / "psql.txt").read_bytes() + b"\n")
    assert "--withdraw ID" in run("verify t u.txt", 3).stderr
    run("amend t --withdraw '(4 rows)' --reason 'Not a unit'")
    run("verify t u.txt")


@pytest.mark.parametrize(
    "name, file, flags",
    [
        ("psql", "psql.txt", "--p 0.5"),
        ("titles", "title-rows.csv", "--budget 12"),
        ("labelled", "labelled.dta", "--p 0.5 --covariates income,visits,kids --strata arm"),
    ],
)
def test_repeating_the_call_finds_the_record(here, name, file, flags):
    shutil.copytree(RECORDS / name, "t")
    line = f"assign '{CASES / file}' {flags} --out t --seed "
    repeated = run(line + "1")
    assert "already exists" in repeated.stdout and "read it differently" in repeated.stderr
    assert "another seed" in run(line + "2", 2).stderr
