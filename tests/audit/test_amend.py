"""`amend` only ever adds, and what it adds cannot be changed unnoticed."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from support import ROOT, allocation, contents, run, run_json

import swapdesign
from swapdesign.storage.amendments import amendment_path, read_amendments

FORMAT_1 = ROOT / "tests" / "fixtures" / "format1"
CRON = "assign u.csv --p 0.5 --cap 30 --study s"


@pytest.fixture(autouse=True)
def study(here, units):
    units[:50].to_csv("u.csv", index=False)
    run(CRON)
    return swapdesign.load("s")


def three_amendments(design="s"):
    for unit in ("u0001", "u0002", "u0003"):
        swapdesign.amend(design, withdraw=unit, reason="Moved away")


def rewrite(number, **changes):
    """Edit an amendment as someone would who recomputes its hash."""
    amendment = read_amendments(Path("s"))[0][number - 1]
    amendment_path(Path("s"), number).write_bytes(replace(amendment, **changes).encode())


@pytest.mark.parametrize("name", ["record", "clusters", "study", "budgeted_study"])
def test_format_1_is_amended_with_nothing_rewritten(name):
    shutil.copytree(FORMAT_1 / name, name)
    before, drawn = contents(name), swapdesign.load(name)
    _, a, b, _, c = drawn.assignments["id"][:5]
    (result,) = run_json(f"amend {name} --withdraw '{a},{c}' --note '{b}' --reason 'Côte ✓'")
    assert (result["withdrawn"], result["noted"]) == ([a, c], [b])
    assert before.items() < contents(name).items()
    after = swapdesign.load(name)
    assert allocation(after) == allocation(drawn) and after.fingerprint == drawn.fingerprint
    assert list(after.ledger.withdrawn.nonzero()[0]) == [1, 4]
    assert after.ledger.amendments[0].reason == "Côte ✓"
    for registered in (drawn.fingerprint, result["fingerprint"]):
        checked = swapdesign.verify(name, fingerprint=registered)
        assert (checked.amendments, checked.warnings) == (1, [])


def test_a_cron_job_with_the_old_cap_carries_on_under_the_new(units):
    units[:80].to_csv("u.csv", index=False)
    assert "amend" in run(CRON, 2).stderr
    run("amend s --cap 40 --reason 'Second grant'")
    (raised,) = run_json("amend s --cap 50 --reason 'Third grant'")
    assert (raised["old_cap"], raised["cap"]) == (40, 50)
    assert run_json(CRON)[0]["batch"] == 2
    link = json.loads(Path("s/0002/design.json").read_text())["batch"]
    assert link["amendment"] == raised["fingerprint"]
    units[:100].to_csv("u.csv", index=False)
    assert run_json(CRON)[0]["study_treated"] == 50
    units[:102].to_csv("u.csv", index=False)
    assert "50" in run(CRON, 2).stderr and swapdesign.verify("s").batches == 3


def test_a_withdrawn_unit_is_never_drawn_again_or_missed(study, units):
    run("amend s --withdraw u0001 --reason Moved")
    assert run_json(CRON)[0]["n"] == 0
    units[:50].drop(index=1).to_csv("u.csv", index=False)
    run("verify s u.csv")
    assert allocation(swapdesign.load("s")) == allocation(study)


def test_a_noted_correction_no_longer_fails_the_table(units):
    swapdesign.assign(units, strata="site", out="t")
    units.loc[2, "site"] = "elsewhere"
    units.to_csv("u.csv", index=False)
    assert "amend t --note" in run("verify t u.csv", 3).stderr
    run("amend t --note u0002 --reason 'Wrong site'")
    run("verify t u.csv")


def test_a_release_that_reads_only_format_1_meets_a_newer_batch(units):
    three_amendments()
    assert json.loads(Path("s/0002/design.json").read_text())["format_version"] == 2
    assert swapdesign.verify("s").batches == 1 and "next batch" in run("verify s/0002", 2).stderr
    swapdesign.assign(units[:60], study="s")
    assert json.loads(Path("s/0002/design.json").read_text())["format_version"] == 2
    run("amend s/0001 --note u0055 --reason Typo")
    assert not Path("s/0003").exists() and swapdesign.verify("s").amendments == 4


@pytest.mark.parametrize(
    "harm",
    [
        lambda path: path.write_text(path.read_text().replace("Moved", "Ran")),
        lambda path: path.write_text(path.read_text() + " "),
        lambda path: path.write_text("[]"),
        lambda path: path.unlink(),
        lambda path: path.with_name("0003.json").replace(path),
        lambda path: rewrite(2, withdrawn=("u0009",)),
    ],
)
def test_an_edit_or_a_gap_stops_every_reader(harm):
    three_amendments()
    harm(Path("s/amendments/0002.json"))
    for line in ("verify s", "export s", CRON, "amend s --note u0001 --reason x"):
        assert "amendments" in run(line, 3).stderr


@pytest.mark.parametrize("harm", ["edit", "remove", "remove all"])
def test_a_later_batch_or_its_fingerprint_vouches_for_the_last_one(units, harm):
    three_amendments()
    registered = swapdesign.verify("s").amendment_fingerprint
    shutil.copytree("s", "grown")
    swapdesign.assign(units[:60], study="grown")
    if harm == "edit":
        rewrite(3, reason="Other")
    else:
        Path("s/amendments/0003.json").unlink()
    run(f"verify s --fingerprint {registered}", 3)
    shutil.rmtree("grown/amendments")
    if harm != "remove all":
        shutil.copytree("s/amendments", "grown/amendments")
    assert "that batch 2 names" in run("verify grown", 3).stderr
    run("assign u.csv --study grown", 3)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"design": "0" * 64}, "another design"),
        ({"withdrawn": ("nobody",)}, "'nobody'"),
        ({"old_cap": 30, "cap": 20}, "does not raise"),
        ({"cap": "many"}, "does not match"),
    ],
)
def test_what_amend_would_not_write_fails(changes, message):
    run("amend s --note u0001 --reason x")
    rewrite(1, **changes)
    assert message in run("verify s", 3).stderr


def test_amendments_that_vanish_together_leave_a_trace():
    three_amendments()
    shutil.rmtree("s/amendments")
    assert "holds no amendment" in run("verify s").stderr


def test_an_amendment_shows_that_its_batch_was_lost(units):
    swapdesign.assign(units[:60], study="s")
    run("amend s --withdraw u0055 --reason x")
    for name in ("0002", "0003"):
        shutil.rmtree(f"s/{name}")
    Path("s/.index.parquet").unlink()
    units[:60].to_csv("u.csv", index=False)
    assert "0002 has been removed" in run(CRON, 3).stderr


def test_repeating_a_call_adds_nothing():
    line = "amend s --cap 40 --withdraw u0001 --note u0002 --reason Same"
    (first,), before = run_json(line), contents("s")
    (again,) = run_json(line)
    assert again["existing"] and again["fingerprint"] == first["fingerprint"]
    assert contents("s") == before
    assert run_json("amend s --note u0002 --reason Another")[0]["number"] == 2


@pytest.mark.parametrize(
    "line, message",
    [
        ("s --reason x", "what to amend"),
        ("s --cap 40", "--reason"),
        ("s --cap 40 --reason ' '", "empty"),
        ("s --cap 29 --reason x", "only be raised"),
        ("s --cap 40 --withdraw u0001,u9 --reason x", "'u9'"),
        ("s --withdraw U0001 --reason x", "'U0001' for 'u0001'"),
        ("t --cap 40 --reason x", "single record"),
        ("t --withdraw v1 --reason x", "names a cluster"),
        ("nowhere --cap 40 --reason x", "does not exist"),
    ],
)
def test_refusals_record_nothing(units, line, message):
    swapdesign.assign(units, p=0.5, cluster="village", out="t")
    assert message in run(f"amend {line}", 2).stderr
    assert not list(Path().rglob("amendments")) and not Path("nowhere").exists()


def test_ids_with_commas_formulas_and_numbers(units):
    design = swapdesign.assign(units[:4].assign(id=["a,b", "a", "=1", "7"]), out="t")
    result = swapdesign.amend(design, withdraw=["a,b", "'=1", 7.0], reason="x")
    assert result.withdrawn == ["a,b", "=1", "7"]


def test_a_design_in_memory_follows_and_is_saved_with_its_amendments(units):
    design = swapdesign.assign(units)
    with pytest.raises(swapdesign.InputError, match="save the design first"):
        three_amendments(design)
    design.save("t")
    three_amendments(design)
    design.save("copy", format="parquet")
    assert contents("copy/amendments") == contents("t/amendments")
    assert swapdesign.verify("copy").amendments == design.ledger.withdrawn.sum() == 3
