"""Answers to "tick all that apply", whose commas would pass for decimal marks."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import take
from swapdesign.tables.advice import IF_LABELS
from swapdesign.tables.grid import CellError
from swapdesign.tables.values import cells, words

CHOICE = r"([1-9]|[12]\d|9[6-9])"  # the nineties stand for "other" and the like
ANSWER = rf"\d\d?|{CHOICE}(,{CHOICE})+"


def could_be_lists(text: pa.Array) -> bool:
    """Whether every cell is a gap, or small whole numbers with commas between them."""
    return bool((cells.matches(text, ANSWER) | words.among(text, words.MISSING_VALUE)).all())


def refuse_lists(text: pa.Array, semicolons: bool, commas_elsewhere: Callable[[], bool]) -> None:
    """Refuse a column whose every cell could be a list of choices as well as a number.

    Where `semicolons` separate the columns, commas usually mark decimals, and more proof is asked.
    """
    answers = pc.unique(text)
    if not could_be_lists(answers):
        return
    answers = take(answers, np.flatnonzero(cells.matches(answers, ANSWER)))
    lists = [tuple(map(int, answer.split(","))) for answer in answers.to_pylist()]
    pairs = [pair for pair in lists if len(pair) == 2]
    if not pairs or any(a == b for a, b in pairs):
        return
    if len(pairs) > 1 and all(second == 5 for _, second in pairs):  # steps of a half
        return
    rising = all(first < second for first, second in pairs)
    alone = all((choice,) in lists for pair in pairs for choice in pair)
    if ((rising and alone) if semicolons else (rising or alone)) and not commas_elsewhere():
        raise CellError(
            int(np.argmax(cells.matches(text, ".*,.*"))),
            "is ambiguous: it could be a list of choices, or a number with a decimal comma",
            f"Give --decimal ',' if the column holds numbers. {IF_LABELS}",
        )
