"""Containers other than plain text, and tables in memory."""

import datetime
import gzip
import hashlib
import io
import os
import subprocess
import sys
import uuid
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from reading_tools import column, read, refused, units

from swapdesign.tables import limits
from swapdesign.tables.reader import read_table

FRAME = pd.DataFrame(
    {
        "id": ["007", "7", "NA"],
        "p": [0.1, 0.25, 1.0],
        "code": [7.0, nan, 9.0],
        "site": pd.Categorical(["north", None, "None"]),
        "smoker": [True, False, True],
        "seen": pd.to_datetime(["1970-01-02 06:00", None, "1969-12-31 00:00"]),
        "spelled": ["25%", "1.5", ""],
    }
)
WRITERS = {
    "csv": lambda file: FRAME.to_csv(file, index=False),
    "gzip": lambda file: FRAME.to_csv(file, index=False, compression="gzip"),
    "parquet": FRAME.to_parquet,
    "xlsx": lambda file: FRAME.to_excel(file, index=False, engine="openpyxl"),
    "dta 114": lambda file: FRAME.to_stata(file, write_index=False),
    "dta 118": lambda file: FRAME.to_stata(file, write_index=False, version=118),
}


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def rezipped(data, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w") as target:
        for member in source.namelist():
            target.writestr(member, source.read(member).replace(b" />", b"/>").replace(old, new))
    return file.getvalue()


@pytest.mark.parametrize("form", [*WRITERS, "frame", "arrow", "dict"])
def test_every_format_gives_the_same_values(form):
    if form in WRITERS:
        data = written(WRITERS[form])
        table = read(data)
        assert table.sha256 == hashlib.sha256(data).hexdigest()
    else:
        sources = {"frame": FRAME, "arrow": pa.table(FRAME), "dict": FRAME.to_dict("list")}
        table = read_table(sources[form])
        assert table.sha256 is None
    assert table.columns == list(FRAME)
    assert units(table) == [("007", 0.1), ("7", 0.25), ("NA", 1)]
    assert table.text("id").type == pa.string()
    assert table.covariate("code", "category").to_pylist() == ["7", None, "9"]
    assert table.covariate("site").to_pylist() == ["north", None, "None"]
    assert_array_equal(table.covariate("smoker"), [1, 0, 1])
    assert_array_equal(table.covariate("seen"), [1.25, nan, -1])
    assert_array_equal(table.covariate("spelled"), [0.25, 1.5, nan])
    assert table.warnings == []
    assert read_table(table) is table


@pytest.mark.parametrize("form", [form for form in WRITERS if form != "csv"])
def test_truncated_files_are_refused(form):
    data = written(WRITERS[form])
    with refused("damaged or truncated"):
        read(data[: len(data) * 3 // 4])


def test_standard_input_and_pipes(monkeypatch):
    data = gzip.compress(b"id,p\na,0.5\n")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    table = read_table("-")
    assert (table.name, units(table)) == ("standard input", [("a", 0.5)])
    if os.path.isdir("/dev/fd"):
        out, into = os.pipe()
        os.write(into, data)
        os.close(into)
        assert units(read_table(f"/dev/fd/{out}")) == [("a", 0.5)]
        os.close(out)


def test_missing_files_and_empty_folders(tmp_path):
    with refused("does not exist"):
        read_table(tmp_path / "absent.csv")
    with refused("no Parquet files"):
        read_table(tmp_path)


def test_parquet_types():
    stored = {
        "id": pa.array([2**64 - 1, 7], pa.uint64()),
        "p": [Decimal("0.10"), Decimal("0.35")],
        "large": pa.array([" a", None], pa.large_string()),
        "coded": pa.array([5, 6]).dictionary_encode(),
        "day": [datetime.date(1970, 1, 3), None],
        "zoned": pa.array([43_200, 0], pa.timestamp("s", "Asia/Tokyo")),
        "nested": [[1], [2]],
        "bytes": [b"\xff", b"a"],
    }
    table = read(written(lambda file: pq.write_table(pa.table(stored), file)))
    assert units(table) == [(str(2**64 - 1), 0.1), ("7", 0.35)]
    assert table.text("large").to_pylist() == ["a", ""]
    assert table.text("coded").to_pylist() == ["5", "6"]
    assert_array_equal(table.covariate("day"), [2, nan])
    assert_array_equal(table.covariate("zoned"), [0.5, 0])
    for header in ("nested", "bytes"):
        with refused(f"column '{header}'"):
            table.covariate(header)


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="this pyarrow has no UUID type")
def test_uuids_are_spelled_as_usual():
    value = uuid.UUID(int=2**100 + 11)
    stored = pa.ExtensionArray.from_storage(pa.uuid(), pa.array([value.bytes, None], pa.binary(16)))
    assert column(stored).text("x").to_pylist() == [str(value), ""]


def test_a_named_index_is_a_column():
    frame = pd.DataFrame({"p": [0.5, 1]}, pd.RangeIndex(1, 3, name="id"))
    both = frame.reset_index().set_index("id", drop=False)
    for table in (read_table(frame), read_table(both), read(written(frame.to_parquet))):
        assert units(table) == [("1", 0.5), ("2", 1)]


def test_a_folder_of_parts(tmp_path):
    for site, part in (("01", {"id": [1], "p": [0.5]}), ("b", {"p": [1], "id": ["x"]})):
        (tmp_path / f"site={site}").mkdir()
        pq.write_table(pa.table(part), tmp_path / f"site={site}" / "part.parquet")
    (tmp_path / "_SUCCESS").touch()
    table = read_table(tmp_path)
    assert units(table) == [("1", 0.5), ("x", 1)]
    assert table.text("site").to_pylist() == ["01", "b"]
    pq.write_table(pa.table({"other": [1]}), tmp_path / "z.parquet")
    with refused("different columns"):
        read_table(tmp_path)
    (tmp_path / "z.parquet").write_bytes(b"")
    with refused("not a Parquet file"):
        read_table(tmp_path)


def test_awkward_frames():
    frame = pd.DataFrame(
        {
            "mixed": [10**20, "007", 7.0, None],
            "nullable": pd.array([2**62 + 1, None, 2, 3], "Int64"),
            "flag": pd.array([True, None, False, True], "boolean"),
            "band": pd.cut([1, 1, 3, 9], [0, 2, 4]),
            2019: [0.5, "25%", Decimal("0.1"), pd.NA],
        }
    )
    table = read_table(frame)
    assert table.text("mixed").to_pylist() == [str(10**20), "007", "7", ""]
    assert table.text("nullable").to_pylist() == [str(2**62 + 1), "", "2", "3"]
    assert_array_equal(table.covariate("flag"), [1, nan, 0, 1])
    assert table.covariate("band").to_pylist() == ["(0, 2]", "(0, 2]", "(2, 4]", None]
    assert_array_equal(table.covariate("2019"), [0.5, 0.25, 0.1, nan])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"id": [1, 2], "p": [1]}, "1 value but"),
        ({"id": "abc"}, "not a list"),
        ({"id": np.eye(2)}, "not a list"),
        ({"id": pd.Series([1, 2]), "p": pd.Series([1, 2], [1, 0])}, "different indexes"),
        ({}, "empty"),
        ([1, 2], "not a table"),
    ],
)
def test_things_that_are_not_tables(source, cause):
    with refused(f"the roster.*{cause}"):
        read_table(source, name="the roster")


def test_choosing_a_sheet():
    book = workbook(Notes=[["Read me"]], A=[["id", "p"], ["a", 1]], B=[["id", "p"], ["b", 0]])
    data = written(book.save)
    assert units(read(data)) == [("a", 1)]
    assert "--sheet" in read(data).warnings[0]
    assert units(read(data, sheet="b")) == units(read(data, sheet="3")) == [("b", 0)]
    with refused("'Notes', 'A', 'B'"):
        read(data, sheet="4")


def test_a_sheet_with_titles_formats_and_hidden_rows():
    book = workbook(A=[["Roster"], [], [None, "id", "p"], [None, 7, 0.5], [], [None, 8, "25%"]])
    book["A"]["B4"].number_format = "000"
    book["A"].row_dimensions[6].hidden = True
    book["A"].merge_cells("A1:A2")
    table = read(written(book.save))
    assert (units(table), table.where(1)) == ([("007", 0.5), ("8", 0.25)], "row 6")
    for word in ("title", "blank", "hidden", "merged"):
        assert word in "".join(table.warnings)


def test_formulas_and_errors_are_never_gaps():
    data = written(workbook(A=[["id", "p", "q"], ["a", "=1/4", "#N/A"]]).save)
    data = rezipped(data, b"<v></v>", b"<v/>")
    assert read(data).text("id").to_pylist() == ["a"]
    with refused("row 2, column 'q': '#N/A' is a spreadsheet error"):
        read(data).covariate("q")
    for uncalculated in (data, rezipped(data, b"<v/>", b"<v>0</v>")):
        with refused("row 2, column 'p': '=1/4' is a formula"):
            read(uncalculated).covariate("p")
    assert units(read(rezipped(data, b"<v/>", b"<v>0.25</v>"))) == [("a", 0.25)]
    empty_string = rezipped(data, b'<c r="B2">', b'<c r="B2" t="str">')
    assert_array_equal(read(empty_string).covariate("p"), [nan])


@pytest.mark.parametrize(
    ("old", "new", "value"),
    [
        (b't="n"><v>0.25', b't="n"><v>NaN', nan),
        (b't="n"><v>0.25', b't="b"><v>true', 1),
        (
            b't="n"><v>0.25</v>',
            b't="inlineStr"><is><r><rPr><family val="34"/></rPr><t>7</t></r></is>',
            7,
        ),
    ],
)
def test_what_other_programs_write_in_a_cell(old, new, value):
    data = written(workbook(A=[["id", "p"], ["a", 0.25]]).save)
    assert_array_equal(read(rezipped(data, old, new)).covariate("p"), [value])


def test_rows_out_of_order_are_not_lost():
    data = written(workbook(A=[["id"], ["a"], ["b"]]).save)
    with refused("damaged"):
        read(rezipped(data, b'<row r="2"', b'<row r="9"'))


def test_stata_value_labels():
    frame = pd.DataFrame({"result": [0, 1], "asked": [1, 2], "age": [30, 99]})
    labels = {"result": {0: "well", 1: "ill"}, "asked": {1: "yes", 2: "no"}, "age": {99: "refused"}}
    table = read(written(lambda file: frame.to_stata(file, value_labels=labels)))
    assert table.covariate("result").to_pylist() == ["well", "ill"]
    assert table.numbers("result").tolist() == [0, 1]
    assert table.numbers("asked", booleans=True).tolist() == [1, 0]
    assert_array_equal(table.covariate("age"), [30, nan])
    assert ["'result'" in table.warnings[0], "99 = 'refused'" in table.warnings[1]] == [True, True]


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "dta 118"])
@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CELLS", "FILE_BYTES"])
def test_limits_hold_in_every_format(monkeypatch, form, limit):
    monkeypatch.setattr(limits, limit, 2)
    with refused("over the limit"):
        read(written(WRITERS[form]))


@pytest.mark.parametrize("size", [limits.CELL_BYTES + 1, 3 * limits.ROW_BYTES])
@pytest.mark.parametrize("above", [0, 200])
def test_enormous_cells_are_refused(size, above):
    with refused("over the limit"):
        read("id,p,note\n" + "a,1,\n" * above + "b,1," + "x" * size + "\n")


def test_files_that_expand_too_far_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "EXPANSION_FREE_BYTES", 10**5)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as target:
        target.writestr("xl/workbook.xml", b" " * 10**6)
    for data in (gzip.compress(b"a,1\n" * 10**6), archive.getvalue()):
        with refused("once decompressed"):
            read(data)
    monkeypatch.setattr(limits, "FILE_BYTES", 10**5)
    repeats = pa.table({"id": ["x" * 1000] * 1000})
    with refused("once decompressed"):
        read(written(lambda file: pq.write_table(repeats, file))).text("id")


WITHOUT_PANDAS = """
import sys
from swapdesign.errors import InputError
from swapdesign.tables.reader import read_table

for path in sys.argv[1:]:
    table = read_table(path, wanted=["id"])
    for column in table.columns:
        table.error(column, 1, "is odd", "Mend it.")
        table.covariate(column, "category")
        for method in (table.text, table.numbers, table.covariate):
            try:
                method(column)
            except InputError:
                pass
assert not {"pandas", "openpyxl"} & set(sys.modules)
"""


def test_csv_and_parquet_do_not_import_pandas(tmp_path):
    messy = 'Title\nid;a;b;c\n1; "x\né";1.234,5 €;31 Jan 2024\n \n2;e\u0301;5%;1/2/24 3:00\n'
    (tmp_path / "messy").write_text(messy, encoding="utf-8")
    (tmp_path / "spaced").write_text("id  p\n1   2\n3   NA\n")
    (tmp_path / "csv").write_bytes(written(WRITERS["gzip"]))
    (tmp_path / "parts" / "k=1").mkdir(parents=True)
    typed = FRAME.assign(exact=Decimal("0.1"), narrow=np.float32(0.1)).rename_axis("n")
    typed.to_parquet(tmp_path / "parts" / "k=1" / "part")
    subprocess.run([sys.executable, "-c", WITHOUT_PANDAS, *tmp_path.iterdir()], check=True)
