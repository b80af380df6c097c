"""Excel .xlsx workbooks, read by openpyxl."""

import io
import re
import warnings as python_warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from itertools import islice, pairwise
from typing import Any

from swapdesign.errors import InputError
from swapdesign.tables import headers, limits
from swapdesign.tables.formats import objects
from swapdesign.tables.formats.sources import corrupt
from swapdesign.tables.grid import Fault, Grid
from swapdesign.tables.values import cells
from swapdesign.wording import count, listing, quote

SAMPLE_ROWS = 100
SHEET_ROWS = 2**20
FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')
MERGED_ROWS = re.compile(rb'mergeCell ref="[A-Z]+(\d+):[A-Z]+(\d+)"')
UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')

Rows = dict[int, list[Any]]  # by the sheet's own row number, without blank rows


@dataclass(frozen=True)
class Broken:
    """A cell that shows an error, or a formula that was never calculated."""

    shown: str
    problem: str

    def __str__(self) -> str:
        return self.shown


def read_workbook(
    data: bytes, sheet: str | None, wanted: Sequence[str], name: str, warnings: list[str]
) -> Grid:
    """The table on one sheet."""
    try:
        uncalculated = _inspect_archive(data, name)
        with python_warnings.catch_warnings():
            python_warnings.simplefilter("ignore")  # about styles and extensions, not values
            rows = _read_sheet(data, sheet, wanted, uncalculated, name, warnings)
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged file can fail anywhere inside openpyxl
        raise corrupt(name, ".xlsx") from None
    return _grid(rows, wanted, name, warnings)


def _inspect_archive(data: bytes, name: str) -> bool:
    """Check the sizes, and say whether the writer left formulas for Excel to calculate."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never yields more than a member declares.
        expanded = sum(member.file_size for member in archive.infolist())
        limits.check_expansion(name, len(data), expanded, limits.WORKBOOK_BYTES)
        for member in archive.namelist():
            if re.fullmatch(r"xl/workbook\w*\.xml", member):
                return bool(UNCALCULATED.search(archive.read(member)))
    raise InputError(
        f"{name} is a zip archive but not an .xlsx workbook. "
        "Unzip it, or save the table as CSV or .xlsx."
    )


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    return closing(
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
    )


def _read_sheet(
    data: bytes,
    choice: str | None,
    wanted: Sequence[str],
    uncalculated: bool,
    name: str,
    warnings: list[str],
) -> Rows:
    with _open(data, values=True) as book:
        sheet = _choose(book.worksheets, choice, wanted, name, warnings)
        rows, valueless = {}, set()
        for number, row in _rows(sheet, name):
            values = [_value(cell) for cell in row]
            if any(not _is_blank(value) for value in values):
                rows[number] = values
            valueless |= {
                (number, at) for at, cell in enumerate(row) if _lacks_result(cell, uncalculated)
            }
        with sheet._get_source() as source:  # read-only sheets offer no public view of these
            markup = source.read()
        title = sheet.title
    if HIDDEN_ROW.search(markup):
        warnings.append(f"{name}: the sheet has hidden or filtered rows, which were read too.")
    if any(first != last for first, last in MERGED_ROWS.findall(markup)):
        warnings.append(
            f"{name}: some cells are merged across rows, and only the top row has their value. "
            "If they hold data, unmerge them and fill in every row."
        )
    if valueless and FORMULA.search(markup):
        with _open(data, values=False) as book:
            _mark_formulas(book[title], valueless, rows, name)
    if not rows:
        raise InputError(f"{name}: sheet {quote(title)} is empty. Choose another with --sheet.")
    return dict(sorted(rows.items()))


def _lacks_result(cell: Any, uncalculated: bool) -> bool:
    """Whether a cell, should it prove to hold a formula, has no result that can be trusted."""
    if cell.value is None:  # the result "" has no value either, but is marked as text
        return cell.data_type != "str" and hasattr(cell, "row")
    return uncalculated and cell.value == 0  # XlsxWriter's stand-in for every result


def _mark_formulas(sheet: Any, valueless: set[tuple[int, int]], rows: Rows, name: str) -> None:
    for number, row in _rows(sheet, name):
        for at, cell in enumerate(row):
            if cell.data_type == "f" and (number, at) in valueless:
                shown = cell.value if isinstance(cell.value, str) else "="
                values = rows.setdefault(number, [None] * len(row))
                values[at] = Broken(shown, "is a formula with no saved result")


def _choose(
    sheets: list[Any], choice: str | None, wanted: Sequence[str], name: str, warnings: list[str]
) -> Any:
    titles = [sheet.title for sheet in sheets]
    if choice is not None:
        for spelling in (str, headers.fold):
            for sheet in sheets:
                if spelling(sheet.title) == spelling(choice):
                    return sheet
        if choice.isdecimal() and 1 <= int(choice) <= len(sheets):
            return sheets[int(choice) - 1]
        raise InputError(
            f"{name} has no sheet {quote(choice)}. Its sheets are {listing(titles, most=12)}. "
            "Give --sheet one of these names, or a number from 1."
        )
    used = {sheet: top for sheet in sheets if (top := _top_rows(sheet, name))}

    def merit(sheet: Any) -> tuple[bool, bool]:
        named = any(headers.hits(row, wanted) for row in used[sheet])
        return sheet.sheet_state == "visible", named

    chosen = max(used, key=merit, default=sheets[0])
    visible = [sheet.title for sheet in used if sheet.sheet_state == "visible"]
    if len(visible) > 1 and not merit(chosen)[1]:
        raise InputError(
            f"{name} has the sheets {listing(visible, most=12)}, and none has a column that tells "
            "which is meant. Choose one with --sheet."
        )
    if len(used) > 1:
        others = [sheet.title for sheet in used if sheet is not chosen]
        warnings.append(
            f"{name}: read sheet {quote(chosen.title)} and not {listing(others)}. "
            "Choose another with --sheet."
        )
    return chosen


def _top_rows(sheet: Any, name: str) -> list[list[str]]:
    spelled = ([objects.spell(cell.value) for cell in row] for _, row in _rows(sheet, name))
    return list(islice(filter(headers.filled, spelled), headers.TITLE_ROWS + 1))


def _rows(sheet: Any, name: str) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs record a smaller range than they wrote
    seen = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        seen += len(row)
        if number > SHEET_ROWS:
            raise limits.exceeded(name, f"{SHEET_ROWS:,} rows in a sheet")
        if seen > limits.WORKBOOK_CELLS:
            raise limits.exceeded(name, f"{limits.WORKBOOK_CELLS:,} cells in a sheet")
        yield number, row


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return None
    if cell.data_type == "e":
        return Broken(str(value), "is a spreadsheet error")
    if isinstance(value, str) and "_x" in value:  # how Excel stores a carriage return
        return value.replace("_x000D_", "\r")
    if type(value) is int:
        if abs(value) > 2**53:  # a sheet's numbers are all floats, however they are spelled
            return float(value)
        if value >= 0 and re.fullmatch("00+", cell.number_format):
            return objects.Displayed(str(value).zfill(len(cell.number_format)), value)
    return value


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip(headers.PADDING))


def _grid(rows: Rows, wanted: Sequence[str], name: str, warnings: list[str]) -> Grid:
    numbers, width = list(rows), max(map(len, rows.values()))
    limits.check_shape(name, len(rows), width)
    sample = [
        [objects.spell(value) for value in rows[number]] + [""] * (width - len(rows[number]))
        for number in numbers[:SAMPLE_ROWS]
    ]
    after_blank = [False, *(b > a + 1 for a, b in pairwise(numbers[:SAMPLE_ROWS]))]
    at = headers.find_header(sample, after_blank, wanted)
    if at:
        warnings.append(headers.title_warning(name, at, f"row {numbers[at]}"))
    kept = numbers[at + 1 :]
    if kept and (inside := kept[-1] - numbers[at] - len(kept)):
        warnings.append(f"{name}: skipped {count(inside, 'blank row')}.")

    body = [rows[number] for number in kept]
    names, faults = [], {}
    columns: list[list[Any]] = []
    for position, header in enumerate(sample[at]):
        values = [row[position] if position < len(row) else None for row in body]
        if _is_blank(header) and all(map(_is_blank, values)):
            continue
        remedy = "Mend or recalculate it in a spreadsheet program, and save the workbook."
        faults[len(columns)] = [
            Fault(row, value.problem, remedy)
            for row, value in enumerate(values)
            if isinstance(value, Broken)
        ]
        names.append(headers.unnamed(position) if _is_blank(header) else header)
        columns.append(values)

    @cache
    def load(position: int) -> cells.Column:
        return objects.to_column(columns[position])

    return Grid(names, len(kept), load, lambda row: f"row {kept[row]}", faults)
