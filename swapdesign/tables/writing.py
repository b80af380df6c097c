"""Write tables as CSV or Parquet, so that text stays text when a spreadsheet opens them."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from swapdesign.arrays import text_bytes, text_scalar, texts, to_arrow, to_numpy, whole
from swapdesign.threads import in_parallel

_ROWS_AT_ONCE = 1 << 16
# Text that already has apostrophes before a formula gets one more, so no two ids can merge.
_FORMULA = r"^'*[=+\-@\t\r]"
_NUMBER = r"^[+-](\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?$"
_FIRST_BYTES = np.isin(np.arange(256), list(b"'=+-@\t\r"))


def neutralise(cells: pa.Array) -> tuple[pa.Array, int]:
    """Cells with an apostrophe before any that would run as a formula, and how many those are."""
    offsets, data = text_bytes(cells)
    if len(data) == 0 or not _FIRST_BYTES[data.take(offsets[:-1], mode="clip")].any():
        return cells, 0
    formula, number = (to_numpy(pc.match_substring_regex(cells, x)) for x in (_FORMULA, _NUMBER))
    risky = formula & ~number
    escaped = pc.binary_join_element_wise(text_scalar("'"), cells, text_scalar(""))
    return pc.if_else(to_arrow(risky), escaped, cells), int(risky.sum())


def neutralise_table(table: pa.Table) -> tuple[pa.Table, int]:
    """The same for every text column, and the header."""
    names, changed = neutralise(texts(table.column_names))
    columns = []
    for column in map(whole, table.columns):
        column, more = neutralise(column) if pa.types.is_string(column.type) else (column, 0)
        columns.append(column)
        changed += more
    return pa.Table.from_arrays(columns, names.to_pylist()), changed


def format_of(path: Path) -> str:
    """The format that a file's name asks for."""
    return "parquet" if path.suffix.lower() in (".parquet", ".pq") else "csv"


def encode(table: pa.Table, format: str, raw_text: bool = False) -> Iterator[bytes | pa.Buffer]:
    """The bytes of a "csv" or "parquet" file, in pieces."""
    if format == "parquet":
        yield from _parquet(table)
    else:
        yield from _csv(table if raw_text else neutralise_table(table)[0])


def _csv(table: pa.Table) -> Iterator[bytes | pa.Buffer]:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(table.column_names)
    yield header.getvalue().encode()
    # Arrow quotes all text or none, so quote only in tables where some cell needs it.
    quoting = "needed" if any(map(_needs_quotes, table.columns)) else "none"
    options = pyarrow.csv.WriteOptions(include_header=False, batch_size=8192, quoting_style=quoting)

    def rows(start: int) -> pa.Buffer:
        sink = pa.BufferOutputStream()
        pyarrow.csv.write_csv(table.slice(start, _ROWS_AT_ONCE), sink, options)
        return sink.getvalue()

    yield from in_parallel(rows, range(0, len(table), _ROWS_AT_ONCE))


def _needs_quotes(column: pa.ChunkedArray) -> bool:
    if not pa.types.is_string(column.type):
        return False
    data = text_bytes(whole(column))[1].tobytes()
    # A spreadsheet in another locale splits at semicolons or tabs, which could expose a formula.
    return any(character in data for character in b',;\t"\r\n')


def _parquet(table: pa.Table) -> Iterator[bytes]:
    from pyarrow.parquet import ParquetWriter

    # Arrow counts the bytes that it has written, so the sink can be emptied after each row group.
    sink = io.BytesIO()
    with ParquetWriter(sink, table.schema, use_dictionary=False, write_statistics=False) as writer:
        for start in range(0, len(table), _ROWS_AT_ONCE):
            writer.write_table(table.slice(start, _ROWS_AT_ONCE))
            yield sink.getvalue()
            sink.seek(0)
            sink.truncate()
    yield sink.getvalue()
