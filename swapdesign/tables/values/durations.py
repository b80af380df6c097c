"""Lengths of time."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import to_numpy
from swapdesign.tables.values import cells
from swapdesign.tables.values.numbers import Parsed

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def from_stored(column: cells.Column) -> Parsed:
    """Days for an Arrow duration column."""
    days = to_numpy(column.cast(pa.int64())) / (86_400 * PER_SECOND[column.type.unit])
    values = np.where(to_numpy(pc.is_valid(column)), days, np.nan)
    return Parsed(values, np.zeros(len(column), bool), unit="days")
