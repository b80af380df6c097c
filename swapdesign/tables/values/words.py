"""The words that stand for a gap, for yes, for no and for a total."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import texts, to_numpy

# Gaps anywhere but in ids.
MISSING = ("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "\\n", ".")
# Gaps among numbers and dates, but labels among labels. '.a' to '.z' are Stata's.
MISSING_VALUE = (
    *MISSING,
    *("none", "missing", "(null)", "(blank)", "-", "--", "–", "—", "?"),
    *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),
)
YES = ("yes", "y", "true", "t", "checked")
NO = ("no", "n", "false", "f", "unchecked")
TICKS = ("checked", "unchecked")  # REDCap's
TOTALS = ("total", "totals", "total:", "grand total", "sum", "subtotal", "average", "mean")


def among(text: pa.Array, words: tuple[str, ...]) -> np.ndarray:
    """Which cells are one of the words, in any case."""
    return to_numpy(pc.is_in(pc.ascii_lower(text), value_set=texts(words)))


def truth(text: pa.Array) -> np.ndarray:
    """1 for yes, 0 for no and NaN for anything else."""
    return np.where(among(text, YES), 1.0, np.where(among(text, NO), 0.0, np.nan))
