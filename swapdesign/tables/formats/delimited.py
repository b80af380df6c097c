"""CSV and its relatives: from bytes to named columns, without their blank rows."""

import csv
import re
from collections.abc import Sequence
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import to_arrow, to_numpy
from swapdesign.options.reading import ReadOptions
from swapdesign.tables import headers, shapes, strays
from swapdesign.tables.formats.dialect import Dialect, detect
from swapdesign.tables.formats.encoding import line_at, to_utf8
from swapdesign.tables.formats.records import Records, ragged
from swapdesign.tables.grid import Grid, last_block
from swapdesign.tables.values import cells
from swapdesign.wording import count

TAIL_BYTES = 2**13
CLOSING = re.compile(rf"{shapes.TALLY}|\+-[-+]*\+".encode())


def read(
    data: bytes, options: ReadOptions, wanted: Sequence[str], name: str, warnings: list[str]
) -> Grid:
    """The table in a text file."""
    data = to_utf8(data, options.encoding, name, warnings)
    data = _without_tally(data, name, warnings)
    dialect = detect(data, options.delimiter, wanted, name)
    if dialect.titles:
        warnings.append(headers.title_warning(name, dialect.titles, f"line {dialect.header_line}"))
    names, every = dialect.header[: dialect.width], range(dialect.width)
    sought = set(map(headers.fold, wanted))
    eager = [at for at, header in enumerate(names) if headers.fold(header) in sought] or [*every]
    decimals = [at for at in eager if options.decimal != "," and dialect.plain_decimals(at)]
    records = Records(data, dialect, eager, decimals, name)
    if records.may_have_large_cells:
        for position in every:
            cells.check_size(records.column(position), name)
    if records.multiline and (record := _swallower(records, dialect)) is not None:
        warnings.append(
            f"{name}, {_line(records, dialect, record)}: a quoted cell runs over lines that look "
            "like rows of their own. If they are, remove the stray quotes."
        )

    kept = _rows_with_data(records, [*(at for at in eager if at not in decimals), *every])
    inside = 0 if kept is None else int(kept.max(initial=-1)) + 1 - len(kept)
    if inside:
        warnings.append(f"{name}: skipped {count(inside, 'blank row')}.")

    for position in every[len(names) :]:
        if not (blank := cells.is_blank(records.column(position))).all():
            place = _line(records, dialect, int(np.argmin(blank)))
            raise ragged(f"{name}, {place}", dialect.width, dialect)
    used = [
        at for at, text in enumerate(names) if text or not cells.is_blank(records.column(at)).all()
    ]

    def without_blanks(column: pa.ChunkedArray) -> pa.ChunkedArray:
        if kept is None:
            return column
        return column.take(to_arrow(kept)) if inside else column[: len(kept)]

    return Grid(
        headers=[names[at] or headers.unnamed(at) for at in used],
        rows=records.count if kept is None else len(kept),
        load=cache(lambda at: without_blanks(records.column(used[at]))),
        floats={
            at: without_blanks(records.floats[position])
            for at, position in enumerate(used)
            if position in records.floats
        },
        where=lambda row: _line(records, dialect, row if kept is None else int(kept[row])),
        delimiter=dialect.delimiter,
        top=[_cells(row, used) for row in dialect.sample],
        last_block=0 if kept is None else last_block(kept),
        last=_last_row(data, dialect),
    )


def _without_tally(data: bytes, name: str, warnings: list[str]) -> bytes:
    """The text without the count of rows, or the border, that a database prints at the end."""
    end = len(data)
    while True:
        tail = data[max(0, end - TAIL_BYTES) : end]
        body = tail.rstrip()
        start = max(body.rfind(b"\n"), body.rfind(b"\r")) + 1
        if not start or not CLOSING.fullmatch(body[start:].strip()):
            break
        end -= len(tail) - start
    if end < len(data):
        warnings.append(strays.skipped(name, 1, f"line {line_at(data, end)}", "a footer"))
    return data[:end]


def _cells(row: list[str], positions: Sequence[int]) -> list[str]:
    return [row[at].strip(headers.PADDING) if at < len(row) else "" for at in positions]


def _last_row(data: bytes, dialect: Dialect) -> list[str]:
    """The last line that holds anything, split roughly."""
    tail = data[-TAIL_BYTES:].decode(errors="ignore").rstrip(headers.PADDING + dialect.delimiter)
    return next(csv.reader(tail.splitlines()[-1:], delimiter=dialect.delimiter), [""])


def _rows_with_data(records: Records, positions: Sequence[int]) -> np.ndarray | None:
    """The records that are not wholly blank, or None if that is all of them."""
    if any(column.null_count == 0 for column in records.floats.values()):
        return None
    blank = np.ones(records.count, bool)
    for position in positions:
        blank &= cells.is_blank(records.column(position))
        if not blank.any():
            return None
    return np.flatnonzero(~blank)


def _line_breaks(column: pa.ChunkedArray) -> np.ndarray:
    return to_numpy(pc.count_substring_regex(column, r"\r\n?|\n"))


def _line(records: Records, dialect: Dialect, record: int) -> str:
    line = dialect.first_line + record
    if records.multiline:
        for position in range(dialect.width):
            line += int(_line_breaks(records.column(position)[:record]).sum())
    return f"line {line}"


def _swallower(records: Records, dialect: Dialect) -> int | None:
    """A record with a cell shaped like whole rows: what two stray quotes in one column make."""
    for position in range(dialect.width):
        column = records.column(position)
        if cells.may_be_padded(column):
            breaks = _line_breaks(column).astype(np.int64)
            marks = to_numpy(pc.count_substring(column, dialect.delimiter))
            if (suspect := (breaks > 0) & (marks == breaks * (dialect.width - 1))).any():
                return int(np.argmax(suspect))
    return None
