"""`--where`: the rows of a table that the user asks for."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import take, text_scalar, texts, to_arrow, to_numpy
from swapdesign.errors import InputError
from swapdesign.options.reading import Condition
from swapdesign.tables.table import Table
from swapdesign.tables.values import words
from swapdesign.wording import listing, printable, quote


def select(table: Table, conditions: Sequence[Condition], empty_ok: bool) -> Table:
    """The rows that meet every condition. Several with `=` on one column offer a choice."""
    headers = [table.require(condition.column, "--where") for condition in conditions]
    keep = np.ones(table.rows, bool)
    for header in dict.fromkeys(headers):
        own = [c for c, other in zip(conditions, headers, strict=True) if other == header]
        encoded = pc.dictionary_encode(table.text(header))
        found = {c: _matches(table, header, encoded, c.value) for c in own}
        chosen = [rows for c, rows in found.items() if c.equal] or [keep]
        barred = [rows for c, rows in found.items() if not c.equal]
        met = keep & np.any(chosen, axis=0) & ~np.any(barred, axis=0)
        if not met.any() and not empty_ok:
            values = pc.unique(take(encoded, np.flatnonzero(keep))).to_pylist()
            raise InputError(
                f"{printable(table.name)}: --where leaves no row. Column {quote(header)} has "
                f"{listing(values, most=12)}"
                f"{'' if keep.all() else ' in the rows that meet the other conditions'}."
            )
        keep = met
    return table.only(np.flatnonzero(keep))


def _matches(table: Table, header: str, encoded: pa.DictionaryArray, value: str) -> np.ndarray:
    """The rows that hold a value."""
    same = to_numpy(pc.equal(_keys(encoded.dictionary), _keys(texts([value]))[0]))
    return same[to_numpy(encoded.indices)]


def _keys(text: pa.Array) -> pa.Array:
    """One spelling for values that differ in case, in zeros after the point, or as yes and 1 do."""
    keys = pc.utf8_lower(pc.utf8_normalize(text, "NFKD"))
    keys = pc.replace_substring_regex(keys, r"^(-?\d+)(?:\.0*|(\.\d*?[1-9])0*)$", r"\1\2")
    for spellings, key in ((words.YES, "1"), (words.NO, "0")):
        keys = pc.if_else(to_arrow(words.among(keys, spellings)), text_scalar(key), keys)
    return keys
