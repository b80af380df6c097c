"""What a message advises is done to the letter. It must work, and randomise nobody again."""

import re
from pathlib import Path

import pytest
from support import allocation, contents, make_units, run

import swapdesign

pytestmark = pytest.mark.usefixtures("here")

SCORED = "--score need --budget 6 --min-p 0.2 --max-p 0.8"


@pytest.fixture
def roster():
    """All the units in all.csv, and the first half in first.csv."""
    units = make_units(24).assign(half=0.5, consent=["yes", "yes", "no"] * 8)
    units = units.assign(village=units.index // 2, site=["north"] * 6 + ["south"] * 18)
    save(units)
    return units


def save(units):
    units.to_csv("all.csv", index=False)
    units[:12].to_csv("first.csv", index=False)


def pasted(pattern, message):
    return " ".join(re.findall(pattern, message))


def test_a_draw_without_a_record_can_be_kept(roster):
    drawn = run("assign all.csv --p 0.5")
    run("assign all.csv --p 0.5 " + pasted(r"--seed \d+ --out DIR", drawn.stderr))
    assert Path("DIR/assignments.csv").read_text() == drawn.stdout


@pytest.mark.parametrize(
    "first, later", [(None, "--cap 3"), ("", "--cap 8"), ("--cap 8", ""), ("--cap 8", "--cap 20")]
)
def test_each_way_past_a_cap(roster, first, later):
    if first is not None:
        run(f"assign first.csv --p 0.5 --study 'my study' {first}")
    call = f"assign all.csv --p 0.5 --study 'my study' {later}"
    message = run(call, 2).stderr
    if amend := pasted(r"`swapdesign (.*)`", message):
        run(amend)
    run(f"{call} {pasted(r'give (--cap [0-9]+)', message)}")
    assert swapdesign.load("my study").n == 24


@pytest.mark.parametrize(
    "design, cell, later",
    [
        (SCORED, {}, "--budget 1"),
        (SCORED + " --targeting 0.5", {}, "--budget 9"),
        (SCORED, {"need": -1}, ""),
        ("--p half --budget 6", {}, "--budget 3"),
        ("--p p --min-p 0.1", {"p": 0.01}, ""),
        ("--p p", {"p": 25}, ""),
        ("--p 0.5 --strata site --cluster village", {"site": "north"}, ""),
    ],
)
def test_a_later_batch_is_offered_no_setting_that_it_cannot_change(roster, design, cell, later):
    run(f"assign first.csv {design} --study s")
    for column, value in cell.items():
        roster.loc[20, column] = value
    save(roster)
    advice = run(f"assign all.csv --study s {later}", 2).stderr.split(". ", 1)[1]
    assert "--" not in advice
    save(roster[:12])
    run(f"assign first.csv --study s {later}")


@pytest.mark.parametrize("place", ["--out s/0001", "--out s/0002", "--study s/0001"])
def test_a_folder_inside_a_study_leads_to_the_study(roster, place):
    before = allocation(swapdesign.assign("first.csv", p=0.5, study="s"))
    message = run(f"assign all.csv --p 0.5 {place}", 2).stderr
    run("assign all.csv --p 0.5 " + pasted(r"--study [^\s,]+", message))
    after = allocation(swapdesign.load("s"))
    assert len(after) == 24 and before.items() <= after.items()


@pytest.mark.parametrize("spoilt", ["#REF!", "4.41E+15"])
def test_mending_an_id_does_not_randomise_its_unit_again(roster, spoilt):
    run("assign first.csv --p 0.5 --study s")
    kept = contents("s")
    save(roster.replace("u0020", spoilt))
    assert "--new-ids" in run("assign all.csv --study s", 2).stderr
    assert contents("s") == kept
    run("assign all.csv --study s --new-ids")
    run("assign all.csv --study s")


def test_advice_keeps_the_conditions_and_codes_of_a_study(roster):
    run("assign first.csv --p 0.5 --covariates x --where consent=yes --missing-codes=-9 --study s")
    visits = roster.loc[roster.index.repeat(2)].assign(p=[1, 2] * 24, x=[-9, 1] * 24)
    save(visits.astype({"x": str}).assign(x=lambda d: d["x"].mask(d["id"] == "u0021", "refused")))
    call = "assign all.csv --study s"
    call += " " + pasted(r"--where \w+=\w+", run(call, 2).stderr).replace("VALUE", "1")
    codes = pasted(r"--missing-codes -\d+", run(call, 2).stderr)
    run(f"{call} --missing-codes refused {codes}")
    study = swapdesign.load("s")
    assert study.n == 16 and study.settings.missing_codes == ("-9", "refused")


def test_a_pattern_is_spelt_out_in_full(roster):
    message = run("assign all.csv --p 0.5 --where id!=u001*", 2).stderr
    run("assign all.csv --p 0.5 --out r " + pasted(r"--where '[^']+'", message))
    assert swapdesign.load("r").n == 14


def test_the_amendment_that_verify_offers(roster):
    run("assign all.csv --p 0.5 --keep colour --out r")
    roster.loc[3, "colour"] = "teal"
    save(roster)
    amend = pasted(r"`swapdesign (.*)`", run("verify r all.csv", 3).stderr)
    run(amend.replace("ID", "u0003"))
    run("verify r all.csv")


@pytest.mark.parametrize(
    "call, flag",
    [
        ("verify r all.csv", "--categorical"),
        ("estimate r all.csv --outcome y0 --estimator linear --adjust x", "--categorical"),
        ("assign first.csv --strata site --budgets b.csv", "--delimiter"),
        ("assign first.csv --cost need --rescale", "--budget"),
    ],
)
def test_no_flag_is_offered_that_cannot_help(roster, call, flag):
    run("assign all.csv --covariates x --out r")
    save(roster.assign(x=[*roster["x"][:-1], "tall"]))
    Path("b.csv").write_text("site:budget\nnorth:3\nsouth:3\n")
    assert flag not in run(call, 3 if "verify" in call else 2).stderr


def test_an_error_names_the_file_that_set_its_option(roster):
    Path("t.toml").write_text('where = "consent=yes"\nbudget = 3\n')
    assert "t.toml sets 'budget'" in run("assign all.csv --config t.toml --arms a=4", 2).stderr
    run("assign all.csv --config t.toml --p half --budget 8 --out r")
    roster[["id", "y0"]].to_csv("y.csv", index=False)
    with pytest.raises(swapdesign.InputError, match=r"t.toml sets 'where'.*under \[assign\]"):
        swapdesign.estimate("r", "y.csv", outcome="y0", config="t.toml")
    Path("t.toml").write_text('[assign]\nwhere = "consent=yes"\n')
    run("estimate r y.csv --outcome y0 --config t.toml")
