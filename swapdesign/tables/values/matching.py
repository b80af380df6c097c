"""Find a design's ids in another table, and notice when a spreadsheet has damaged them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import take, to_numpy
from swapdesign.errors import InputError
from swapdesign.tables.values.identity import plain_spelling, sorted_hashes
from swapdesign.tables.writing import neutralise
from swapdesign.threads import in_parallel
from swapdesign.wording import quote


def match_ids(ids: pa.Array, known: pa.Array) -> np.ndarray:
    """The row of `known` that each of these distinct ids names, or -1.

    An id may come as it went in, or with the apostrophe that kept it from running as a formula.
    """
    if ids.equals(known):
        return np.arange(len(ids))
    rows = _lookup(ids, known)
    safe, changed = neutralise(known)
    if not changed:
        return rows
    fewer, more = sorted([_lookup(ids, safe), rows], key=lambda found: int((found >= 0).sum()))
    rows = np.where(more >= 0, more, fewer)
    twice = np.flatnonzero(np.bincount(rows[rows >= 0]) > 1)
    if len(twice):
        raise InputError(
            f"The id {quote(known[int(twice[0])].as_py())} is repeated: once with a leading "
            "apostrophe and once without. Give each unit one row."
        )
    return rows


def respelt(
    ids: pa.Array, known: pa.Array, rows: np.ndarray, absent_only: bool = True
) -> str | None:
    """Says so if unmatched ids look like known ones that were retyped, or spoilt by a spreadsheet.

    `rows` are their matches. A known id that is itself among `ids` counts unless `absent_only`.
    """
    strays = take(ids, np.flatnonzero(rows < 0))
    absent = np.ones(len(known), bool)
    absent[rows[rows >= 0]] = not absent_only
    if len(strays) == 0 or not absent.any():
        return None
    lost = take(known, np.flatnonzero(absent))
    twins = _lookup(plain_spelling(strays), plain_spelling(lost))
    if (twins >= 0).any():
        first = int(np.argmax(twins >= 0))
        return (
            f"{int((twins >= 0).sum()):,} would match but for leading zeros, an added .0, letter "
            f"case or spacing ({quote(strays[first].as_py())} for "
            f"{quote(lost[int(twins[first])].as_py())})"
        )
    rounded = to_numpy(pc.match_substring_regex(strays, r"^\d([.,]\d+)?[eE]\+\d+$"))
    if rounded.any():
        return (
            f"{int(rounded.sum()):,} may have been rounded to scientific "
            f"notation ({quote(strays[int(rounded.argmax())].as_py())})"
        )
    return None


def _lookup(ids: pa.Array, known: pa.Array) -> np.ndarray:
    """Each id's row in `known`, or -1. Merging sorted hashes beats a hash table of text."""
    (keys, order), (known_keys, known_order) = in_parallel(sorted_hashes, (ids, known))
    at = np.searchsorted(known_keys, keys).clip(max=len(known) - 1)
    rows = np.empty(len(ids), np.int64)
    rows[order] = np.where(known_keys[at] == keys, known_order[at], -1)

    # The text decides. Where it differs, the id can only be another one with the same hash.
    wrong = np.flatnonzero((rows >= 0) & ~to_numpy(pc.equal(ids, take(known, rows))))
    shared = known_order[1:][known_keys[1:] == known_keys[:-1]]
    found = pc.index_in(take(ids, wrong), value_set=take(known, shared))
    rows[wrong] = np.append(-1, shared)[to_numpy(found) + to_numpy(pc.is_valid(found))]
    return rows
