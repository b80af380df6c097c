"""A column of probabilities, checked."""

import numpy as np

from swapdesign.tables.table import Table
from swapdesign.tables.values.identity import refuse_missing
from swapdesign.wording import count


def read_probabilities(table: Table, column: str, rows: np.ndarray) -> np.ndarray:
    """A column that holds a number from 0 to 1 in each of `rows`."""
    p = table.numbers(column, missing_ok=True)
    refuse_missing(table, column, np.isnan(p) & rows, "probability")
    outside = ((p < 0) | (p > 1)) & rows
    if outside.any():
        raise table.error(
            column,
            int(outside.argmax()),
            f"is not a probability from 0 to 1 ({count(int(outside.sum()), 'such row')} in all)",
            "If these are percentages, write 25% or 0.25. If they measure need, give the column "
            "as --score, with a count to treat.",
        )
    return p
