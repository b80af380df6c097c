"""`export --restore` rebuilds the very bytes, keeps what it replaces and trusts no damage."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import ROOT, contents, run, run_json

import swapdesign
from swapdesign.audit import restore

FORMAT_1 = ROOT / "tests" / "fixtures" / "format1"
pytestmark = pytest.mark.usefixtures("here")


def resave(path):
    """As Excel does."""
    edited = b"\xef\xbb\xbf" + Path(path).read_bytes().replace(b"\n", b"\r\n")
    Path(path).write_bytes(edited)
    return edited


def rebuilds_everything(folder):
    before = contents(folder)
    derived = [*Path(folder).rglob("assignments.*"), *Path(folder).rglob("pairs.*")]
    for path in derived:
        path.unlink()
    assert sorted(swapdesign.export(folder, restore=True).files) == sorted(map(str, derived))
    assert contents(folder) == before | {".lock": b""}


@pytest.mark.parametrize("name", ["record", "study", "budgeted_study"])
def test_format_1_is_rebuilt_byte_for_byte(name):
    rebuilds_everything(shutil.copytree(FORMAT_1 / name, name))


def test_format_1_in_parquet_is_rebuilt_or_names_the_pyarrow_that_can():
    """Releases of pyarrow need not encode a table alike."""
    folder = shutil.copytree(FORMAT_1 / "clusters", "clusters")
    writer = pq.read_metadata("clusters/units.parquet").created_by
    try:
        rebuilds_everything(folder)
    except swapdesign.VerificationError as error:
        assert not writer.endswith(pa.__version__) and writer in str(error)
        assert not list(Path(folder).glob("assignments.*"))


@pytest.mark.parametrize("options", [{"cost": "need"}, {"balance": True, "covariates": "x"}])
def test_costs_and_balance_are_listed_and_rebuilt(units, options):
    design = swapdesign.assign(units, out="t", **options)
    listed = swapdesign.export("t", rank=True).table.sort_values("id")
    assert list(listed["treated"]) == list(design.assignments["treated"])
    rebuilds_everything("t")


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize("options", [{"p": 0.3}, {"arms": "a=1/3,b=1/4", "raw_text": True}])
def test_each_batch_is_rebuilt_as_it_was_written(units, format, options):
    units = units.drop(columns="p").assign(note=["=1"] * 60 + ['a,"b"'] * 59 + [None])
    for stop in (40, 90, 120):
        swapdesign.assign(
            units[:stop], strata="site", keep="note", format=format, study="s", **options
        )
    rebuilds_everything("s")


def test_the_error_names_the_command_that_mends_it(units):
    units.to_csv("u.csv", index=False)
    run("assign u.csv --study 'my study'")
    edited = resave("my study/0001/assignments.csv")
    for line in (
        "estimate 'my study' u.csv --outcome y0",
        "assign u.csv --study 'my study'",
        "verify 'my study'",
    ):
        (advice,) = re.findall(r"`swapdesign (export [^`]*)`", run(line, 3).stderr)
    assert shlex.split(advice) == ["export", "my study", "--restore"]
    (result,) = run_json(advice)
    assert [Path(x).read_bytes() for x in result["kept"]] == [edited] and not result["warnings"]
    run("verify 'my study' u.csv")
    assert "nothing was rebuilt" in run(advice).stdout


def test_every_edited_copy_is_kept_and_a_changed_arm_is_named(units):
    design = swapdesign.assign(units, out="t")
    first = resave("t/assignments.csv")
    run("export t --restore")
    table = design.assignments.copy()
    table.loc[5, "treated"] ^= 1
    table[::-1].to_csv("t/assignments.csv", index=False, sep=";")
    assert "'treated' for 1 unit ('u0005')" in run("export t --restore").stderr
    assert Path("t/edited-1-assignments.csv").read_bytes() == first
    assert len(pd.read_csv("t/edited-2-assignments.csv", sep=";")) == 120


@pytest.mark.parametrize("name", ["units.parquet", "design.json", "amendments/0001.json"])
def test_damaged_inputs_rebuild_nothing(units, name):
    swapdesign.assign(units, out="t")
    swapdesign.amend("t", note="u0001", reason="2020")
    resave("t/assignments.csv")
    path = Path("t", name)
    if name == "units.parquet":
        pq.write_table(pq.read_table(path), path)
    else:
        path.write_text(path.read_text().replace('"20', '"19'))
    before = contents("t")
    for line in ("export t --restore", "export t", "verify t"):
        message = run(line, 3).stderr
        assert name in message and "--restore" not in message
    assert contents("t") == before


def test_other_bytes_are_never_passed_off_as_the_record(units, monkeypatch):
    swapdesign.assign(units, out="t")
    edited = resave("t/assignments.csv")
    monkeypatch.setattr(restore, "encode", lambda *_: [b"another release's spelling"])
    assert "cannot be rebuilt" in run("export t --restore", 3).stderr
    assert Path("t/assignments.csv").read_bytes() == edited
