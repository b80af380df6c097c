"""A column of probabilities, checked."""

import numpy as np

from swapdesign.errors import SettingError
from swapdesign.tables.table import Table
from swapdesign.tables.values.identity import refuse_missing
from swapdesign.wording import count


def read_probabilities(table: Table, column: str, rows: np.ndarray) -> np.ndarray:
    """A column that holds a number from 0 to 1 in each of `rows`."""
    p = table.numbers(column, missing_ok=True)
    refuse_missing(table, column, np.isnan(p) & rows, "probability")
    outside = ((p < 0) | (p > 1)) & rows
    if outside.any():
        fault = f"is not a probability from 0 to 1 ({count(int(outside.sum()), 'such row')} in all)"
        remedy = "If these are percentages, write 25% or 0.25."
        raise SettingError(
            table.error(column, int(outside.argmax()), fault, remedy),
            "If they measure need, give the column as --score, with a count to treat.",
            "Otherwise mend them.",
        )
    return p
