"""`--where`: the rows of a table that the user asks for."""

import difflib
import fnmatch
import glob
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import take, text_scalar, texts, to_arrow, to_numpy
from swapdesign.errors import InputError
from swapdesign.options.reading import Condition
from swapdesign.tables.advice import as_typed, keeping
from swapdesign.tables.table import Table
from swapdesign.tables.values import words
from swapdesign.wording import listing, printable, quote

MOST_COMPARED = 1000
MOST_SHOWN = 20


def select(table: Table, conditions: Sequence[Condition], empty_ok: bool) -> Table:
    """The rows that meet every condition. Several with `=` on one column offer a choice."""
    headers = [_header(table, condition.column, conditions) for condition in conditions]
    keep = np.ones(table.rows, bool)
    for header in dict.fromkeys(headers):
        own = [c for c, other in zip(conditions, headers, strict=True) if other == header]
        views = _views(table, header)
        found = {c: _matches(table, header, views, c, empty_ok) for c in own}
        chosen = [rows for c, rows in found.items() if c.equal] or [keep]
        barred = [rows for c, rows in found.items() if not c.equal]
        met = keep & np.any(chosen, axis=0) & ~np.any(barred, axis=0)
        if not met.any() and not empty_ok:
            values = pc.unique(take(views[0], np.flatnonzero(keep))).to_pylist()
            raise InputError(
                f"{printable(table.name)}: --where leaves no row. Column {quote(header)} has "
                f"{listing(values, most=12)}"
                f"{'' if keep.all() else ' in the rows that meet the other conditions'}."
            )
        keep = met
    return table.only(np.flatnonzero(keep))


def _header(table: Table, column: str, conditions: Sequence[Condition]) -> str:
    others = [str(other) for other in conditions if other.column != column]
    return table.require(column, "", f"Choose one with --where.{keeping('--where', others)}")


def rows_holding(table: Table, header: str, value: str) -> np.ndarray:
    """Which rows `--where HEADER=VALUE` would keep."""
    return _holding(_views(table, header), value)


def _views(table: Table, header: str) -> list[pa.DictionaryArray]:
    return [pc.dictionary_encode(text) for text in table.spellings(header)]


def _holding(views: list[pa.DictionaryArray], value: str) -> np.ndarray:
    """The rows that hold a value, in the first of the column's spellings that has it."""
    if not value:
        return words.among(views[0].dictionary, words.MISSING)[to_numpy(views[0].indices)]
    for view in views:
        if (same := to_numpy(pc.equal(_keys(view.dictionary), _keys(texts([value]))[0]))).any():
            return same[to_numpy(view.indices)]
    return np.zeros(len(views[0]), bool)


def _matches(
    table: Table, header: str, views: list[pa.DictionaryArray], condition: Condition, later: bool
) -> np.ndarray:
    """The rows that hold a value. If none does, a slip of the keys is pointed out.

    A study's `later` batch may lack a value that the first had, so it is never refused for that.
    """
    if (found := _holding(views, condition.value)).any():
        return found
    values = views[0].dictionary[:MOST_COMPARED].to_pylist()
    if meant := _several_meant(views, values, condition.value):
        example = _repeated(header, condition, meant)
        note = (
            f"no row has {quote(condition.value)}, and --where takes one whole value. Repeat it "
            f"for each value or condition{example}."
        )
        if not later:
            raise InputError(f"{printable(table.name)}, column {quote(header)}: {note}")
        table.warn(header, note)
        return found
    near = difflib.get_close_matches(condition.value, values, n=1, cutoff=0.8)
    near = [x for x in near if re.findall(r"\d+", x) == re.findall(r"\d+", condition.value)]
    if re.search(r"[^\W\d_]$", condition.value):
        begins = re.compile(re.escape(condition.value) + r"[\W_]", re.IGNORECASE)
        near += filter(begins.match, values)
    if near:
        table.warn(
            header,
            f"no row has {quote(condition.value)}, which --where names. "
            f"Did you mean {quote(near[0])}?",
        )
    return found


def _repeated(header: str, condition: Condition, meant: list[str]) -> str:
    """The flags that say what was meant: all of them or none, since they may well be pasted."""
    if len(meant) > MOST_SHOWN or "=" in condition.value:
        return ""
    each = [str(Condition(header, condition.equal, value)) for value in meant]
    return f", as in {as_typed('--where', each)}"


def _several_meant(views: list[pa.DictionaryArray], values: list[str], value: str) -> list[str]:
    """The values that a list, a wildcard or 'A and COL=B' was meant to name. Such a `!=` would
    keep the very rows that it is there to drop. A column may hold lists or stars itself, though.
    """
    for mark in (r"[,;|]", r"(?i)\s(?:and|or|&&?)\s", r"\*"):
        if not re.search(mark, value) or any(re.search(mark, x) for x in values):
            continue
        parts = [part.strip(" '\"()[]") for part in re.split(mark, value)]
        if mark == r"\*":
            pattern = "*".join(map(glob.escape, parts)).casefold()
            meant = [x for x in values if x and fnmatch.fnmatchcase(x.casefold(), pattern)]
        else:
            meant = [part for part in parts if part and _holding(views, part).any()]
        if meant:
            return meant
    return []


def _keys(text: pa.Array) -> pa.Array:
    """One spelling for values that differ in case, in zeros after the point, or as yes and 1 do."""
    keys = pc.utf8_lower(pc.utf8_normalize(text, "NFKD"))
    keys = pc.replace_substring_regex(keys, r"^(-?\d+)(?:\.0*|(\.\d*?[1-9])0*)$", r"\1\2")
    for spellings, key in ((words.YES, "1"), (words.NO, "0")):
        keys = pc.if_else(to_arrow(words.among(keys, spellings)), text_scalar(key), keys)
    return keys
