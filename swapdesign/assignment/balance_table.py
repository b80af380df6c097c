"""How alike the arms are, once weighted, on the design's covariates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from swapdesign.arrays import to_numpy
from swapdesign.assignment.randomised_rows import Rows
from swapdesign.assignment.replay import Replay
from swapdesign.design.grid import ONE
from swapdesign.inference.diagnostics import contrast
from swapdesign.inference.estimators import Arms
from swapdesign.storage import units as columns
from swapdesign.tables.values.identity import codes

_LEVELS_SHOWN = 8


@dataclass(frozen=True)
class Balance:
    """Weighted means of a number, or weighted shares of a category's `level`.

    `difference` is in standard deviations. `fewest` is the number of randomised units or clusters
    in the smallest group that the figures single out.
    """

    covariate: str
    level: str | None
    treated: float
    control: float
    difference: float
    fewest: int

    @property
    def label(self) -> str:
        """The covariate, and its level if it has one."""
        return self.covariate if self.level is None else f"{self.covariate}: {self.level}"


def balance(units: pa.Table, draw: Replay, batch: int | None = None) -> list[Balance]:
    """Balance among the randomised units, or those of one batch."""
    covariates = columns.with_role(units, columns.COVARIATE)
    if not covariates:
        return []
    draw = draw.randomised
    rows, p, treated = draw.rows, draw.ticks / ONE, draw.assignment.arm > 0
    if batch is not None:
        kept = draw.batch == batch
        rows, p, treated = rows.keeping(kept), p[kept], treated[kept]
    arms = Arms(rows.spread(p), rows.spread(treated), np.ones(len(rows.members)))

    return [
        Balance(name, level, *result, _fewest(values, rows))
        for name, column in covariates.items()
        for level, values in _measures(column, rows.members)
        if (result := contrast(values, arms)) is not None
    ]


def _fewest(values: np.ndarray, rows: Rows) -> int:
    """How few rows stand out from the rest: a rare level or value, or one outlier."""
    low, high = np.nanmin(values), np.nanmax(values)
    if low == high:
        return int(np.count_nonzero(rows.totals(values == low)))
    scaled = values / max(high, -low)
    squares = (scaled - np.nanmean(scaled)) ** 2
    if 2 * np.nanmax(squares) > np.nansum(squares):
        return 1
    return min(int(np.count_nonzero(rows.totals(x))) for x in (values > low, values < high))


def _measures(column: pa.Array, members: np.ndarray) -> Iterator[tuple[str | None, np.ndarray]]:
    if pa.types.is_string(column.type):
        numbers, levels = codes(column)
        numbers = numbers[members]
        gaps = numbers < 0
        sizes = np.bincount(numbers[~gaps], minlength=len(levels))
        labels = levels.to_pylist()
        commonest = sorted(np.flatnonzero(sizes), key=lambda code: (-sizes[code], labels[code]))
        for code in commonest[:_LEVELS_SHOWN]:
            yield labels[code], (numbers == code) * 1.0
    else:
        values = to_numpy(column)[members]
        gaps = np.isnan(values)
        yield None, values
    if gaps.any():
        yield "(missing)", gaps * 1.0
