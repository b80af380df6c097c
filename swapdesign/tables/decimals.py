"""Probabilities as text, just as Arrow spells them but twice as fast.

A number with at most twelve decimals is its own shortest spelling, so its digits can be looked up.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import to_arrow, to_numpy, whole

_FOURS = np.arange(10_000)[:, None]
_DIGITS = (_FOURS // [1000, 100, 10, 1] % 10 + ord("0")).astype(np.uint8).view(np.uint32)[:, 0]
_ZEROS = np.sum(_FOURS % [10, 100, 1000, 10_000] == 0, axis=1, dtype=np.int32)
_POINT = np.frombuffer(b"  0.", np.uint32)


def spelt(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """A column as text, if nearly all of it is such numbers; otherwise as it is."""
    if column.type != pa.float64() or not 0 < (column[0].as_py() or 0) < 1:
        return column
    values = to_numpy(column)
    ticks = np.rint(np.clip(np.nan_to_num(values), 0, 1) * 1e12)
    other = (ticks / 1e12 != values) | (ticks < 1e7) | (ticks == 1e12)  # small ones get exponents
    if 10 * np.count_nonzero(other) > len(values):
        return column
    rest = np.where(other, 0, ticks).astype(np.int64)
    words, zeros = np.empty((len(rest), 4), np.uint32), np.zeros(len(rest), np.int32)
    words[:, 0] = _POINT
    for place, scale in enumerate((10**8, 10**4, 1), 1):
        four = rest // scale
        rest -= four * scale
        words[:, place] = _DIGITS.take(four)
        zeros = _ZEROS.take(four) + zeros * (four == 0)

    # Every other cell is the padding between two numbers.
    edges = np.repeat(np.arange(2, 16 * len(rest), 16, dtype=np.int32), 2)
    edges[1::2] += 14 - zeros
    buffers = [None, pa.py_buffer(edges), pa.py_buffer(words)]
    cells = pa.Array.from_buffers(pa.string(), len(edges) - 1, buffers)
    cells = cells.take(to_arrow(np.arange(0, len(edges), 2, dtype=np.int32)))
    if other.any():
        mask = to_arrow(other)
        cells = pc.replace_with_mask(cells, mask, whole(column).filter(mask).cast(pa.string()))
    return cells
