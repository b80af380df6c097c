"""SPSS, SAS and every kind of workbook. LibreOffice and ReadStat wrote the stored files."""

import datetime
import sys

import pandas as pd
import pyreadstat
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from reading_tools import column, read, refused
from support import ROOT

from swapdesign.tables.reader import read_table

FORMATS = ROOT / "tests" / "fixtures" / "formats"
FRAME = pd.DataFrame(
    {
        "id": ["a", "b", "é"],
        "arm": [1, 2, 1],
        "income": [10.5, 99, -1],
        "sex": ["m", "f", "x"],
        "seen": [datetime.date(1970, 1, day) for day in (1, 2, 31)],
        "stay": [43_200.0, 108_000, nan],
    }
)


def written(path, write, frame=FRAME, **options):
    write(frame, str(path / "file"), **options)
    return (path / "file").read_bytes()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_every_workbook_gives_what_its_cells_show(kind):
    table = read_table(FORMATS / f"kinds.{kind}", wanted=["id"])
    assert "read sheet 'Units'" in table.warnings[0] and "1 title row" in table.warnings[1]
    texts = {"id": "002", "code": "P002", "name": "a\nb", "at": "2024-01-31 09:02:30", "blank": ""}
    assert {name: table.text(name)[1].as_py() for name in texts} == texts
    numbers = {"p": 0.2, "seen": 19_752, "ok": 1, "cost": 2001, "calc": 1}
    assert {name: table.covariate(name)[1] for name in numbers} == numbers
    for name, days in {"stay": 10 / 24, "short": 1 / 144, "wrap": 0.4, "lap": 0.001}.items():
        assert_allclose(table.covariate(name) / days, [1, 2, 3, 4])
    assert table.covariate("tod")[0].as_py() == "09:01:00"
    with refused("row 5, column 'bad': '#DIV/0!' is a spreadsheet error"):
        table.covariate("bad")


@pytest.mark.parametrize("compress", [False, True])
def test_spss_labels_and_declared_gaps(tmp_path, compress):
    data = written(
        tmp_path,
        pyreadstat.write_sav,
        compress=compress,
        variable_value_labels={"arm": {1: "Drug", 2: "Placebo"}, "sex": {"m": "Male"}},
        missing_ranges={"income": [99, {"lo": -9, "hi": -1}], "sex": ["x"]},
    )
    table = read(data)
    assert table.text("arm").to_pylist() == ["Drug", "Placebo", "Drug"]
    assert table.covariate("sex").to_pylist() == ["Male", "f", None]
    assert_array_equal(table.covariate("income"), [10.5, nan, nan])
    assert read(data, where="income=99").ids("id").to_pylist() == ["b"]


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport])
def test_dates_durations_and_blank_rows(tmp_path, write):
    frame = FRAME.reindex([0, 9, 1, 2]).fillna({"id": "", "sex": ""})
    table = read(written(tmp_path, write, frame, variable_format={"stay": "TIME8"}))
    assert table.ids("id").to_pylist() == ["a", "b", "é"]
    assert "1 blank row" in table.warnings[0]
    assert_array_equal(table.covariate("seen"), [0, 1, 30])
    assert_array_equal(table.covariate("stay"), [0.5, 1.25, nan])


def test_sas_data_set():
    table = read_table(FORMATS / "small.sas7bdat")
    assert table.text("name").to_pylist() == ["Côte", "b", "", "NA"]
    assert_array_equal(table.covariate("gap"), [1, nan, 3, 4])


def test_files_cut_short_are_refused(tmp_path):
    files = [written(tmp_path, write) for write in (pyreadstat.write_sav, pyreadstat.write_xport)]
    files += [path.read_bytes() for path in FORMATS.iterdir()]
    for data in files:
        for kept in (len(data) // 2 | 1, len(data) - 17):
            with refused("damaged or truncated"):
                read(data[:kept])


def test_a_transport_file_with_two_tables_is_refused(tmp_path):
    data = written(tmp_path, pyreadstat.write_xport, file_format_version=5)
    with refused("several tables"):
        read(data + data[240:])


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with refused("pip install python-calamine"):
        read_table(FORMATS / "kinds.ods")


@pytest.mark.parametrize(
    "values",
    [
        pd.to_timedelta([36, -12], unit="h"),
        [datetime.timedelta(1.5), datetime.timedelta(-0.5)],
        ["1 days 12:00:00", "-1 days +12:00:00"],
        ["36:00:00", "-12:00:00"],
        ["P1DT12H", "-PT12H"],
    ],
)
def test_durations_count_in_days_however_they_are_written(values):
    table = column(values)
    assert table.covariate("x").tolist() == table.numbers("x", booleans=True).tolist()
    assert (table.covariate("x").tolist(), table.unit("x")) == ([1.5, -0.5], "days")
