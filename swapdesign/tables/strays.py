"""Rows below the header that are not units: more headings, the header again, and footers."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import take, text_bytes, texts, to_numpy
from swapdesign.errors import InputError
from swapdesign.tables import headers, shapes
from swapdesign.tables.grid import Grid
from swapdesign.tables.values import cells
from swapdesign.wording import count

SAMPLE_ROWS = 100
FOOTER_ROWS = 12
SLACK = 6  # bytes that a byte-order mark, quotes or padding may add to a repeated heading
Row = list[str]


def without_strays(grid: Grid, wanted: Sequence[str], name: str, warnings: list[str]) -> Grid:
    """The grid's units. In the usual case, only a column that is needed anyway is looked at."""
    if grid.rows == 0:
        return grid
    sought = [headers.fold(header) for header in wanted]
    folded = [headers.fold(header) for header in grid.headers]
    key = next((folded.index(header) for header in sought if header in folded), 0)
    ends = _rows(grid, [0, grid.rows - 1], [key])
    top = grid.top or (_rows(grid, range(SAMPLE_ROWS)) if _is_wordy(ends[0][0]) else [])
    extra = shapes.extra_headings(grid.headers, top)
    found = {
        "more headings": list(range(extra)),
        "the header again": _repeats(grid, key, [grid.headers, *top[:extra]], name),
        "a footer": list(_footers(grid, key)),
    }
    keep = None
    for what, rows in found.items():
        if rows:
            keep = np.ones(grid.rows, bool) if keep is None else keep
            if rows := sorted(row for row in rows if keep[row]):
                keep[rows] = False
                warnings.append(skipped(name, len(rows), grid.where(rows[0]), what))
    if not headers.hits(grid.headers, wanted) and shapes.is_like(grid.headers, top[extra:]):
        warnings.append(
            f"{name}: the first row was taken as the header, but looks like a unit. If it is one, "
            "add a row above it that names the columns."
        )
    return grid if keep is None else grid.only(np.flatnonzero(keep))


def skipped(name: str, rows: int, first: str, what: str) -> str:
    """What to tell the user about rows that are not units."""
    which = (
        f"{first}, which holds" if rows == 1 else f"{count(rows, 'row')} from {first}, which hold"
    )
    return f"{name}: skipped {which} {what} and no unit."


def _is_wordy(cell: str) -> bool:
    return not any(map(str.isdigit, cell)) or " " in cell


def _text(grid: Grid, position: int) -> cells.Column | None:
    """A column that may hold words."""
    if position in grid.floats or position in grid.labels:
        return None
    try:
        column = grid.load(position)
        cells.check_dictionary(column, "")
        column = cells.plain(column)
    except (InputError, pa.ArrowException):  # reported if the column is used
        return None
    if column.type in (cells.MIXED, cells.LENGTHS):
        return cells.spell(column)
    return column if column.type == pa.string() else None


def _rows(grid: Grid, rows: Sequence[int], positions: Sequence[int] | None = None) -> list[Row]:
    """Some rows as text. A number or date that is stored as one stands as 0."""
    rows = [row for row in rows if row < grid.rows]
    columns = []
    for position in range(len(grid.headers)) if positions is None else positions:
        try:
            column = _text(grid, position)
            if column is None:
                column = grid.floats.get(position) or grid.load(position)
                found = [column.slice(row, 1).is_null(nan_is_null=True)[0] for row in rows]
                columns.append(["" if null.as_py() else "0" for null in found])
            else:
                columns.append([(column[row].as_py() or "").strip(headers.PADDING) for row in rows])
        except (InputError, UnicodeError, pa.ArrowException):
            columns.append(["0"] * len(rows))
    return [list(row) for row in zip(*columns, strict=True)]


def _repeats(grid: Grid, key: int, models: list[Row], name: str) -> list[int]:
    """The rows that repeat one of the `models`, as when files are joined end to end."""
    if any(column.null_count == 0 for column in grid.floats.values()):
        return []
    if (column := _text(grid, key)) is None:
        return []
    names = {*grid.headers, *(model[key] for model in models)}
    suspects = _find(column, {headers.fold(text) for text in names} - {""})
    if len(suspects) == 0:
        return []
    shapes_known = [_bare(model) for model in models]
    found = []
    # A column such as 'kind' may hold the word 'kind' in any number of rows, so look at few.
    rows = suspects.tolist()
    for row, written in zip(rows, _rows(grid, rows[: 100 * SAMPLE_ROWS]), strict=False):
        bare = _bare(written)
        if any(_agree(bare, model) for model in shapes_known):
            found.append(row)
        elif len(bare) > 1 and sorted(bare) == sorted(shapes_known[0]):
            raise InputError(
                f"{name}, {grid.where(row)}: the header comes again with its columns in another "
                "order, so the rows below do not fit the first. Join the tables by column name."
            )
    return found


def _bare(row: Row) -> Row:
    return [headers.fold(cell).strip('"') for cell in row]


def _agree(row: Row, model: Row) -> bool:
    """Whether a row is the model, but for columns with no name, or at most a third renamed."""
    same = sum(cell == heading for cell, heading in zip(row, model, strict=True) if cell)
    return same > 0 and 3 * same >= 2 * len(headers.filled(row)) and 2 * same >= len(row)


def _find(column: cells.Column, names: set[str]) -> np.ndarray:
    """The rows that hold one of the names. A cell's last byte and length rule out nearly all."""
    possible = np.zeros((256, 256), bool)
    for name in names:
        size = min(len(name.encode()), 255)
        for last in (name, name.upper(), '"', " "):
            possible[last.encode()[-1], size : size + SLACK] = True
    found, start = [np.empty(0, np.int64)], 0
    for chunk in getattr(column, "chunks", [column]):
        offsets, data = text_bytes(chunk)
        if len(data):
            last = data.take(offsets[1:] - 1)
            rows = np.flatnonzero(possible.any(axis=1).take(last))
            rows = rows[possible[last[rows], (offsets[rows + 1] - offsets[rows]).clip(max=255)]]
            if len(rows):
                found.append(start + rows[_among(take(chunk, rows), names)])
        start += len(chunk)
    return np.concatenate(found)


def _among(text: pa.Array, names: set[str]) -> np.ndarray:
    bare = pc.utf8_lower(pc.utf8_trim(text, headers.PADDING + '"'))
    return to_numpy(pc.is_in(bare, value_set=texts(sorted(names))))


def _footers(grid: Grid, key: int) -> Iterator[int]:
    """The last rows, for as long as they are notes."""
    last = grid.last or _rows(grid, [grid.rows - 1], sorted({0, key}))[0]
    if not shapes.may_be_note(last) or (grid.last and len(headers.filled(last)) > 2):
        return
    start = max(0, grid.rows - FOOTER_ROWS - SAMPLE_ROWS)
    rows = _rows(grid, range(start, grid.rows))
    yield from range(start + shapes.before_notes(rows, FOOTER_ROWS), grid.rows)
