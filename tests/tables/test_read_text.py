"""Encodings, dialects, headers and damaged rows in text files."""

import codecs

import pytest
from reading_tools import read, refused, units

from swapdesign.options.reading import ReadOptions

CLEAN = "id,p\n007,0.25\nZoë,0.5\nNA,1\n"
UNITS = [("007", 0.25), ("Zoë", 0.5), ("NA", 1.0)]
FORMS = {
    "clean": CLEAN,
    "no final newline": CLEAN.rstrip(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "dos end mark": CLEAN + "\x1a",
    "semicolon": CLEAN.replace(",", ";"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "tab": CLEAN.replace(",", "\t"),
    "pipe": CLEAN.replace(",", "|"),
    "space": CLEAN.replace(",", " "),
    "aligned": "  id    p \n 007  0.25\n\n Zoë   0.5  \n  NA     1",
    "spaces around an empty cell": "id x p\n007  0.25\nZoë 1 0.5\nNA 2 1\n",
    "r row names": '"id" "p"\n"1" "007" 0.25\n"2" "Zoë" 0.5\n"3" "NA" 1\n',
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": "Spring roster\n" + CLEAN,
    "padded title": "Spring roster,\n,\n" + CLEAN,
    "labelled title": "Spring roster\nExported:,2024-01-31\n\n" + CLEAN,
    "comment": "# one, two, three\n" + CLEAN,
    "title in another dialect": "Roster, spring\n" + CLEAN.replace(",", ";"),
    "blank rows": "\n\nid,p\n\n007,0.25\n,\n   \nZoë,0.5\n,,,,\nNA,1\n\n\n",
    "blank rows with cr": "id,p\r \r \r \r007,0.25\r,,\rZoë,0.5\rNA,1\r ",
    "trailing columns": CLEAN.replace("\n", ",,\n"),
    "trailing mark on rows": "id,p\n007,0.25,\nZoë,0.5,\nNA,1,\n",
    "trailing mark on header": CLEAN.replace("p\n", "p,\n"),
    "padding and case": " ID , P \n 007 ,\t0.25\nZoë\u00a0, 0.5 \nNA,1\n",
    "padded quotes": '"p", "id"\n0.25, "007"\n0.5, "Zoë"\n1,  "NA"\n',
    "quoted newline": 'id,"a\nb",p\n007,"x\n\n""y""",0.25\nZoë,5" disk,0.5\nNA,,1\n',
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("wanted", [("id", "p", "absent"), ()])
def test_each_form_reads_as_the_clean_file(form, wanted):
    if form == "labelled title" and not wanted:
        wanted = ("id",)
    assert units(read(FORMS[form], wanted)) == UNITS


@pytest.mark.parametrize(
    ("form", "warning"),
    [("cp1252", "--encoding"), ("title", "1 title row"), ("blank rows", "4 blank rows")],
)
def test_guesses_and_skips_are_reported(form, warning):
    assert warning in "".join(read(FORMS[form]).warnings)


def test_a_clean_file_has_no_warnings():
    table = read(CLEAN + "\n")
    assert (units(table), table.warnings, table.columns, table.rows) == (UNITS, [], ["id", "p"], 3)


def test_group_headings_above_the_header_are_a_title():
    table = read("Unit,,Baseline,\nid,p,age,sex\na,0.5,30,F\n")
    assert units(table) == [("a", 0.5)]
    assert "1 title row" in table.warnings[0]


def test_flags_override_guesses():
    assert units(read("id,p\nЖ,1\n".encode("cp1251"), encoding="cp1251")) == [("Ж", 1)]
    assert read("a;b,c\n1;2,3\n", delimiter="comma").columns == ["a;b", "c"]
    assert read("a;b,c\n1;2,3\n", delimiter=";").columns == ["a", "b,c"]
    assert ReadOptions(delimiter="\\t") == ReadOptions(delimiter="TAB")


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("delimiter", "ab"),
        ("delimiter", '"'),
        ("encoding", "klingon"),
        ("encoding", "hex"),
        ("decimal", ";"),
        ("sheet", ""),
        ("date_order", "ymd"),
    ],
)
def test_a_bad_option_names_its_flag(option, value):
    with refused("--" + option.replace("_", "-")):
        ReadOptions(**{option: value})


def test_single_columns_are_not_split():
    assert read("id\nA 1\nB 2\n").text("id").to_pylist() == ["A 1", "B 2"]
    assert read("p\n0,5\n0,25\n").numbers("p").tolist() == [0.5, 0.25]
    assert read("unit name\nA 1\n", ["unit name"]).columns == ["unit name"]


def test_spaces_in_a_comma_file_are_just_spaces():
    assert read("id no,q\nA 1,2\n").columns == ["id no", "q"]


def test_long_integers_keep_their_digits():
    ids = ["12345678901234567890", "12345678901234567891", "7", "007", "7.0", "None"]
    assert read("id\n" + "\n".join(ids)).text("id").to_pylist() == ids


def test_quoted_newlines_in_a_file_of_several_blocks():
    rows = 60_000
    table = read("id,note,p\n" + "".join(f'{i},"{"x" * 30}\r\ny",0.5\n' for i in range(rows)))
    assert table.text("id").to_pylist() == [str(i) for i in range(rows)]
    assert table.where(rows - 1) == f"line {2 * rows}"


@pytest.mark.parametrize(
    ("last", "value"), [("0.50", 0.5), (" 1e-1", 0.1), ("25%", 0.25), ("1,234", 1234), ("NA", None)]
)
def test_the_first_rows_do_not_decide_how_later_ones_are_read(last, value):
    table = read("id;p\n" + "a;0.25\n" * 200 + f"b;{last}\n")
    found = table.numbers("p", missing_ok=True)[-1]
    assert (found if found == found else None) == value
    assert table.text("p")[-1].as_py() == last.strip()


def test_a_row_is_kept_when_only_unwanted_columns_are_filled():
    assert read("id,p,note\na,1,\n,,x\n").text("id").to_pylist() == ["a", ""]


def test_errors_give_the_physical_line_and_only_one_cell():
    table = read('sep=,\nTitle\n\nid,note,p\na,"x\ny",0.5\n\nb,private,1.4\n')
    message = str(table.error("P", 1, "is above 1", "Mend it."))
    assert message == f"{table.name}, line 8, column 'p': '1.4' is above 1. Mend it."


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\n \n,,\n", "is empty"),
        ("id,p\n", "no rows"),
        ("id,p\n,\n", "no rows"),
        ("id,p,n\na,1,x\nprivate,1", "line 3: the row has 2 fields but the header has 3"),
        ("id,p\nprivate\nb,1\nc,1\n", "line 2: the row has 1 field "),
        ("id,p\nprivate,0,5\nb,0,2\n", "line 2: the row has 3 fields"),
        ("id,p,n\na,1,x\nprivate,0,5,\nb,1,y\n", "line 3: the row has 4 fields"),
        ("id,p\n" + "a,1,\n" * 200 + "private,0,5\n", "line 202: the row has 3 fields"),
        ("id p\na 1\nb 1\nprivate\n", "line 4: the row has 1 field "),
        ('id,p,n\na,1,"private\nb,1,x\nc,1,y\n', "line 2: a quoted cell"),
        ('id,p,n\na,1,"private\nb,1,"x"\nc,1,y\n', "line 2: a quoted cell"),
        ('id,p\na,1\nprivate,"0.2', "line 3: a quoted cell"),
        ('id,p\r\na,1\r\nprivate,"0.2\r\n', "line 3: a quoted cell"),
        (b"id,p\nprivate,1\n\0\0\0", "line 3: there is a NUL"),
        ("id,p\né,1\n".encode() + b"\xe9,1\n", "line 3: .*--encoding"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "truncated .xls"),
        ('[{"id": "private"}]', "JSON"),
    ],
)
def test_damage_is_refused_without_echoing_a_row(content, cause):
    with refused(cause) as caught:
        read(content)
    assert "private" not in str(caught.value)


def test_paired_stray_quotes_are_reported():
    assert "line 2: a quoted cell runs" in read('id,p,n\na,1,"\nb,1,"\nc,1,x\n').warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "a,0.5\nid,p\nb,0.5\n",
        "a,x\nid,p\nb,y\n",
        "a,0.5,\nid,p,n\nb,0.5,x\n",
        "1,,\n2,0.5,x\n3,1,y",
    ],
)
def test_a_data_row_is_never_taken_for_a_title(content):
    table = read(content)
    assert (table.rows, table.find("id")) == (2, None)
    assert "skipped" not in "".join(table.warnings)


@pytest.mark.parametrize("content", ["4711,0.5\n4712,0.2\n", "x,y,4711,z\nu,v,4712,w\n"])
def test_a_headerless_file_is_not_echoed(content):
    with refused("seems to have no header") as caught:
        read(content).require("id", "--id")
    assert "'4711'" not in str(caught.value)


def test_finding_columns():
    table = read("id,Age,AGE,x,x,income,2019\n1,2,3,4,5,6,7\n")
    assert [table.find(name) for name in ("Age", " Id", "other")] == ["Age", "id", None]
    with refused("'Age', 'AGE'"):
        table.find("age")
    with refused("2 columns named 'x'"):
        table.find("x")
    with refused(r"Did you mean 'income'\? Its columns are 'id', .*--score"):
        table.require("incme", "--score")
