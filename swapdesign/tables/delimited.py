"""CSV and its relatives, parsed by Arrow with every cell kept as text."""

import csv
import io
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from swapdesign.arrays import to_arrow, to_numpy
from swapdesign.errors import InputError
from swapdesign.tables import cells, headers, limits, quoting
from swapdesign.tables.dialect import Dialect, detect
from swapdesign.tables.encoding import line_at, to_utf8
from swapdesign.tables.grid import Grid
from swapdesign.tables.options import ReadOptions
from swapdesign.wording import count

SCAN_BYTES = 2**18  # small enough to stay in the processor's cache


def read_delimited(
    data: bytes, options: ReadOptions, wanted: Sequence[str], name: str, warnings: list[str]
) -> Grid:
    """The table in a text file."""
    data = to_utf8(data, options.encoding, name, warnings)
    dialect = detect(data, options.delimiter, wanted, name)
    if dialect.titles:
        warnings.append(headers.title_warning(name, dialect.titles, f"line {dialect.header_line}"))
    limits.check_shape(name, 0, dialect.width)
    if len(data) > min(limits.ROWS, limits.CELLS // dialect.width):
        limits.check_shape(name, _count_lines(data, dialect.start), dialect.width)

    records = _records(data, dialect, name)
    kept = _rows_with_data(records)
    columns = records.columns
    if kept is not None:
        columns = records.take(to_arrow(kept)).columns
        if len(kept) and (inside := int(kept[-1]) + 1 - len(kept)):
            warnings.append(f"{name}: skipped {count(inside, 'blank row')}.")
    rows = len(columns[0])

    names = dialect.header[: dialect.width]
    for column in columns[len(names) :]:
        if not (blank := cells.is_blank(column)).all():
            row = int(np.argmin(blank))
            place = _where(records, kept, dialect.first_line, row)
            raise _ragged(name, place, dialect.width, len(names))
    used = [at for at, text in enumerate(names) if text or not cells.is_blank(columns[at]).all()]
    return Grid(
        headers=[names[at] or headers.unnamed(at) for at in used],
        rows=rows,
        load=[columns[at] for at in used].__getitem__,
        where=partial(_where, records, kept, dialect.first_line),
        delimiter=dialect.delimiter,
    )


def _records(data: bytes, dialect: Dialect, name: str) -> pa.Table:
    """One row for each record, blank lines included, so that lines can be counted later."""
    start, mark = dialect.start, dialect.delimiter
    quoted = data.find(b'"', start) >= 0
    if mark == " ":
        data, start = quoting.squeeze_spaces(memoryview(data)[start:]), 0
    elif quoted and quoting.has_padded_quotes(data, start, mark):
        data, start = quoting.unpad_quotes(memoryview(data)[start:], mark), 0
    records = _parse(data, start, dialect, quoted)
    if records is None:
        data, start = quoting.empty_blank_lines(memoryview(data)[start:], mark), 0
        records = _parse(data, start, dialect, quoted)
    if records is None:
        _check_quotes(data, start, start, dialect, name)
        raise _diagnose(data, start, dialect, name)

    multiline = quoted and _count_lines(data, start) != records.num_rows
    if quoted:
        end = len(data) - 2  # before the last line's own ending
        last_line = max(start, data.rfind(b"\n", start, end) + 1)
        _check_quotes(data, start, start if multiline else last_line, dialect, name)
    if multiline or _has_long_line(data, start):
        for column in records.columns:
            cells.check_size(column, name)
    return records


def _parse(data: bytes, start: int, dialect: Dialect, quoted: bool) -> pa.Table | None:
    names = [str(at) for at in range(dialect.width)]
    if start == len(data):
        return pa.Table.from_arrays([pa.nulls(0, pa.string()) for _ in names], names)
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            arrow_csv.ReadOptions(column_names=names, block_size=limits.ROW_BYTES),
            arrow_csv.ParseOptions(
                delimiter=dialect.delimiter,
                quote_char='"' if quoted else False,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:  # its message quotes the whole row
        return None


def _count_lines(data: bytes, start: int) -> int:
    codes = np.frombuffer(data, np.uint8)
    returns = data.find(b"\r", start) >= 0
    lines = int(len(data) > start and data[-1] != 10)
    for at in range(start, len(data), SCAN_BYTES):
        piece = codes[at : at + SCAN_BYTES + 1]
        feeds = piece == 10
        lines += int(np.count_nonzero(feeds[:SCAN_BYTES]))
        if returns:
            lines += int(np.count_nonzero((piece[:-1] == 13) > feeds[1:]))
    return lines


def _has_long_line(data: bytes, start: int) -> bool:
    step = limits.CELL_BYTES // 2
    return any(data.find(b"\n", at, at + step) < 0 for at in range(start, len(data) - step, step))


def _check_quotes(data: bytes, start: int, since: int, dialect: Dialect, name: str) -> None:
    position = quoting.first_bad_quote(data, since, dialect.delimiter)
    if position is not None:
        line = dialect.first_line + line_at(data, position) - line_at(data, start)
        raise InputError(
            f"{name}, line {line}: a quoted cell opens here and is not closed properly. "
            "Close or remove the quote; if the file was cut short, export it again."
        )


def _diagnose(data: bytes, start: int, dialect: Dialect, name: str) -> InputError:
    """Why Arrow refused the rows. This is slow, and runs only on the way to an error."""
    stream = io.BytesIO(data)
    stream.seek(start)
    reader = csv.reader(io.TextIOWrapper(stream, "utf-8", newline=""), delimiter=dialect.delimiter)
    line = dialect.first_line
    try:
        for row in reader:
            if row and len(row) != dialect.width:
                expected = len(dialect.header)
                if len(row) == expected:
                    return _ragged(name, f"line {line}", len(row), dialect.width, "other rows have")
                return _ragged(name, f"line {line}", len(row), expected)
            line = dialect.first_line + reader.line_num
    except csv.Error:
        return limits.exceeded(
            f"{name}, line {line},", f"{limits.size(limits.CELL_BYTES)} in a cell"
        )
    return limits.exceeded(name, f"{limits.size(limits.ROW_BYTES)} in a row")


def _ragged(
    name: str, place: str, found: int, expected: int, model: str = "the header has"
) -> InputError:
    remedy = (
        "Put quotes around values that contain the delimiter"
        if found > expected
        else "Complete or remove the row, or export the file again if it was cut short"
    )
    return InputError(
        f"{name}, {place}: the row has {count(found, 'field')} but {model} {expected}. "
        f"{remedy}. If the columns were split at the wrong mark, give --delimiter."
    )


def _rows_with_data(records: pa.Table) -> np.ndarray | None:
    """The records that are not wholly blank, or None if that is all of them."""
    blank = np.ones(records.num_rows, bool)
    for column in records.columns:
        blank &= cells.is_blank(column)
        if not blank.any():
            return None
    return np.flatnonzero(~blank)


def _where(records: pa.Table, kept: np.ndarray | None, first_line: int, row: int) -> str:
    record = row if kept is None else int(kept[row])
    breaks = sum(
        int(to_numpy(pc.count_substring_regex(column, r"\r\n?|\n")).sum())
        for column in records.slice(0, record).columns
    )
    return f"line {first_line + record + breaks}"
