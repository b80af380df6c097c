"""Check that what is new in a study's batch is really new, and not an old name respelt."""

import numpy as np
import pyarrow as pa

from swapdesign.arrays import take, whole
from swapdesign.assignment.near_misses import near_miss
from swapdesign.errors import InputError
from swapdesign.storage import units as columns
from swapdesign.tables.table import Table
from swapdesign.tables.values.matching import match_ids, respelt
from swapdesign.wording import count, listing, quote

_MOST_TYPED = 5000
"""More strata than this were numbered by a program, and have no slips of the keys."""


def about_newcomers(
    table: Table, roster: pa.Table, earlier: pa.Table, rows: np.ndarray, accepted: bool
) -> list[str]:
    """Warnings about the units whose `rows` in `earlier` are -1. Refuses doubts unless `accepted`.

    A table that holds both spellings of an id shows them to be two, and gets only a warning.
    """
    new = np.flatnonzero(rows < 0)
    if len(new) == 0:
        return []
    ids, known = whole(roster[columns.ID]), whole(earlier[columns.ID])
    doubts, warnings = [("ids", respelt(ids, known, rows))], []
    for name in roster.column_names:
        if name == columns.CLUSTER or name.startswith(columns.STRATUM):
            labels, before = roster[name].unique(), earlier[name].unique()
            what = "clusters" if name == columns.CLUSTER else "strata"
            doubts.append((what, respelt(labels, before, match_ids(labels, before))))
        if name.startswith(columns.STRATUM):
            labels = take(roster[name], new).unique()
            fresh = take(labels, np.flatnonzero(match_ids(labels, before) < 0))
            doubts.append(("strata", _mistyped(fresh, before)))
            warnings += _new_strata(name.removeprefix(columns.STRATUM), fresh)
    if accepted:
        return warnings
    for what, doubt in doubts:
        if doubt:
            risk = " Anyone enrolled under the old spelling would be randomised again."
            raise InputError(
                f"{table.name} may name {what} that are already in the study: {doubt}. Nothing was "
                "assigned. Spell them as before, or add --new-ids to this one call if they really "
                f"are new.{risk * (what != 'strata')}"
            )
    if len(new) < len(rows) and (twins := respelt(ids, known, rows, absent_only=False)):
        warnings.append(f"{table.name}: of its new ids, {twins}. They count as other units.")
    return warnings


def _mistyped(fresh: pa.Array, known: pa.Array) -> str | None:
    if not 0 < len(fresh) <= _MOST_TYPED - len(known):
        return None
    pair = near_miss(fresh.to_pylist(), known.to_pylist())
    return pair and f"one is a near miss ({quote(pair[0])} for {quote(pair[1])})"


def _new_strata(column: str, fresh: pa.Array) -> list[str]:
    if len(fresh) == 0:
        return []
    return [
        f"This batch brings {count(len(fresh), 'new stratum', 'new strata')} in {quote(column)}: "
        f"{listing(fresh[:20].to_pylist(), len(fresh), most=20)}."
    ]
