"""The table of units that a record stores as units.parquet.

The user's columns carry a prefix that gives their role, so none can collide with ours.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import text_bytes, to_arrow, to_numpy, whole

ID, REQUESTED, BUDGET, CLUSTER = "id", "requested", "budget", "cluster"
P, TREATED, POSITION = "p", "treated", "position"
STRATUM, COVARIATE, KEEP = "stratum:", "covariate:", "keep:"


def make_table(columns: dict[str, pa.Array | np.ndarray]) -> pa.Table:
    """An Arrow table from Arrow and NumPy columns."""
    arrays = [to_arrow(c) if isinstance(c, np.ndarray) else c for c in columns.values()]
    return pa.Table.from_arrays(arrays, list(columns))


def with_role(units: pa.Table, prefix: str) -> dict[str, pa.Array]:
    """The user's columns in one role, by their own names."""
    names = [name for name in units.column_names if name.startswith(prefix)]
    return {name.removeprefix(prefix): whole(units[name]) for name in names}


def select(units: pa.Table, rows: np.ndarray) -> pa.Table:
    """These rows, in this order."""
    return units.take(to_arrow(rows))


def stack(tables: Sequence[pa.Table]) -> pa.Table:
    """Tables end to end, in the first one's columns.

    A covariate that had only gaps in early batches is stored as numbers there, whatever came later.
    """
    if len(tables) == 1:
        return tables[0]
    columns = {}
    for name in tables[0].column_names:
        parts = [whole(table[name]) for table in tables]
        if len({part.type for part in parts}) > 1:
            parts = [as_labels(part) for part in parts]
        columns[name] = pa.concat_arrays(parts)
    return make_table(columns)


def as_labels(column: pa.Array) -> pa.Array:
    """A covariate as text, with nulls for gaps."""
    if pa.types.is_string(column.type):
        return column
    values = to_numpy(column)
    return to_arrow(values, ~np.isnan(values)).cast(pa.string())


def unequal(a: pa.Array, b: pa.Array) -> np.ndarray:
    """Where two columns differ. A gap equals a gap."""
    if pa.types.is_string(a.type) or pa.types.is_string(b.type):
        a, b = as_labels(a), as_labels(b)
        return to_numpy(pc.not_equal(a, b)) | to_numpy(pc.xor(pc.is_null(a), pc.is_null(b)))
    x, y = to_numpy(a), to_numpy(b)
    return (x != y) & ~(np.isnan(x) & np.isnan(y))


def digest(units: pa.Table, sequence: np.ndarray) -> str:
    """A SHA-256 of the values, with rows in `sequence`: the same for any row order or library."""
    sha = hashlib.sha256()
    for name in sorted(units.column_names):
        column = whole(units[name]).take(to_arrow(sequence))
        sha.update(f"{len(name.encode())}:{name}:{len(column)}:".encode())
        if pa.types.is_string(column.type):
            offsets, data = text_bytes(column)
            lengths = np.diff(offsets) - to_numpy(pc.is_null(column))
            sha.update(lengths.astype("<i4").data)
            sha.update(data.data)
        else:
            values = to_numpy(column).astype("<f8") + 0.0
            values[np.isnan(values)] = np.inf  # NaN has many bit patterns; no input is infinite
            sha.update(values.data)
    return sha.hexdigest()
