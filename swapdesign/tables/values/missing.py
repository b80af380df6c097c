"""Codes that stand for a gap: those that the user names, and those that look like one."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from swapdesign.arrays import take, texts, to_numpy
from swapdesign.tables.values import cells


def without_codes(column: cells.Column, codes: Sequence[str]) -> cells.Column:
    """The column with a gap wherever it has one of the codes."""
    if not codes:
        return column
    coded = is_code(column, codes)
    return take(column, np.where(coded, -1, np.arange(len(column)))) if coded.any() else column


def is_code(column: cells.Column, codes: Sequence[str]) -> np.ndarray:
    """Which cells hold one of the codes, in any case and with any zeros after the point."""
    numeric = [code for code in codes if re.fullmatch(r"-?\d*\.?\d+", code)]
    if cells.is_number(column.type):
        return np.isin(cells.floats(column), [float(code) for code in numeric])
    text = pc.utf8_lower(cells.spell(column))
    text = pc.replace_substring_regex(text, r"^(-?\d+)[.,]0+$", r"\1")
    return to_numpy(pc.is_in(text, value_set=texts([code.lower() for code in codes])))
