"""A record's own spelling of a value, where the same cell can be spelled in several ways.

A workbook's 001 may be on record as 1, and a label as its code. To take such a unit for a new one
would randomise it twice.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import to_numpy, whole
from swapdesign.tables.values import cells


def plainer(column: cells.Column) -> list[pa.Array]:
    """A column's cells without their format, zone or unit."""
    if column.type == cells.MIXED:
        return [cells.spell(whole(column).field("number"))]
    if pa.types.is_duration(column.type):
        return [cells.spell(column.cast(pa.int64()))]
    if pa.types.is_timestamp(column.type) and column.type.tz:
        return [cells.spell(column.cast(pa.timestamp(column.type.unit)))]
    return []


def as_recorded(text: pa.Array, others: Iterable[pa.Array], known: cells.Column) -> pa.Array:
    """Each cell in the first of its spellings that is `known`, unless another cell has that."""
    known = whole(known)
    for other in others:
        adopt = pc.and_not(pc.is_in(other, value_set=known), pc.is_in(text, value_set=known))
        adopt = pc.and_not(adopt, pc.is_in(other, value_set=text))
        text = pc.if_else(pc.and_not(adopt, pc.equal(other, cells.EMPTY)), other, text)
    return text


def in_recorded_unit(column: cells.Column, days: np.ndarray, known: cells.Column) -> np.ndarray:
    """Durations in days, or in the column's own ticks if the record's are nearer to those."""
    if not pa.types.is_duration(column.type):
        return days
    ticks = np.where(np.isnan(days), np.nan, to_numpy(column.cast(pa.int64())))
    recorded, in_days, in_ticks = (
        np.fmax.reduce(np.abs(values), initial=0) for values in (to_numpy(known), days, ticks)
    )
    return ticks if recorded**2 > in_days * in_ticks else days
