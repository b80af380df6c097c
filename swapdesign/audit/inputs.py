"""Compare a table of units with those that a design assigned."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from swapdesign.arrays import whole
from swapdesign.assignment.roster import (
    changes,
    follow_record,
    name_units,
    read_roster,
    require_columns,
)
from swapdesign.design.grouping import stable_order
from swapdesign.errors import InputError
from swapdesign.options.reading import ReadOptions
from swapdesign.storage import units as columns
from swapdesign.storage.ledger import Ledger
from swapdesign.storage.manifest import Manifest
from swapdesign.storage.record import file_sha256
from swapdesign.tables.reader import read_table
from swapdesign.tables.table import Table
from swapdesign.tables.values.identity import read_ids
from swapdesign.tables.values.matching import match_ids

_CORRECTED = (
    "If the table was corrected after the draw, the draw stands: record each unit with "
    "`swapdesign amend --note ID` or `--withdraw ID`."
)
_GROWN = (
    "A record takes no more units. Verify it against the table as it was assigned, and draw the "
    "others from a table that holds only them."
)


@dataclass
class Comparison:
    """How a table differs from a design's units."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    misread: list[str] = field(default_factory=list)
    """Differences from the very file that was assigned, which only its reading can explain."""
    remedies: list[str] = field(default_factory=list)


def compare(
    ledger: Ledger, manifests: list[Manifest], source: Any, options: ReadOptions
) -> Comparison:
    """Read a table as the design's was read, and compare them. It may hold only some batches."""
    is_file = isinstance(source, str | os.PathLike) and os.path.isfile(source)
    digest = file_sha256(Path(source)) if is_file else None
    own = [manifest for manifest in manifests if digest and _input_hash(manifest) == digest]
    read_as = (own or manifests)[-1].settings
    options = replace(
        options,
        where=options.where or read_as.where,
        missing_codes=options.missing_codes or read_as.missing_codes,
    )
    found, table = Comparison(), None
    try:
        table = read_table(source, options, wanted=read_as.columns, name="the table of units")
        digest = table.sha256
        _compare(ledger, table, _maybe_misread(manifests, digest), found)
    except InputError as error:
        misread = _maybe_misread(manifests, digest).any()
        if table is None and not misread:
            raise
        (found.misread if misread else found.problems).append(str(error).rstrip("."))
    if table and found.misread:
        found.warnings += table.warnings
    hashes = list(map(_input_hash, manifests))
    if table and digest and any(hashes) and digest not in hashes:
        aside = ", amended units aside" * bool((ledger.withdrawn | ledger.noted).any())
        found.warnings.append(
            f"{table.name} is not byte for byte the file that was assigned (its SHA-256 differs), "
            f"but every value that the design used is the same{aside}."
        )
    return found


def _input_hash(manifest: Manifest) -> str | None:
    return manifest.values["input"]["sha256"]


def _maybe_misread(manifests: list[Manifest], digest: str | None) -> np.ndarray:
    return np.array([manifest.maybe_misread(digest) for manifest in manifests])


def _compare(ledger: Ledger, table: Table, misread: np.ndarray, found: Comparison) -> None:
    settings, stored, batch = ledger.settings, ledger.units, ledger.batch
    require_columns(table, settings)
    follow_record(table, settings, stored)
    ids = read_ids(table, settings.id and table.require(settings.id, "--id"))[0]
    roster = read_roster(table, settings, ids, np.zeros(len(ids), bool), stored)
    rows = match_ids(ids, whole(stored[columns.ID]))
    # A withdrawn unit's data may have been erased, and a noted error put right.
    amended = ledger.withdrawn | ledger.noted

    def changed(among: np.ndarray, fresh: pa.Table = roster) -> list[str]:
        chosen = np.where(among[rows], rows, -1)
        return [f"{table.name}: {change}" for change in changes(settings, stored, fresh, chosen)]

    # A column that this file's own batch had otherwise was misread in earlier batches too.
    doubtful = [
        name
        for name in roster.column_names[1:] * bool(misread.any())
        if changed(misread[batch], roster.select([columns.ID, name]))
    ]
    found.misread += changed(~amended, roster.select([columns.ID, *doubtful]))
    found.problems += changed(~amended, roster.drop_columns(doubtful))

    present = np.zeros(len(stored), bool)
    present[rows[rows >= 0]] = True
    touched = np.bincount(batch, present) > 0
    lacking = ~present & ((touched[batch] & ~amended) | ~touched.any())
    # The reader says so whenever it leaves rows out.
    explained = misread[batch] | bool(misread.any() and table.warnings)
    for among, faults in ((explained, found.misread), (~explained, found.problems)):
        if len(lost := np.flatnonzero(lacking & among)):
            faults.append(
                f"{table.name} lacks {name_units(stored[columns.ID], lost)}"
                if settings.id
                else f"{table.name} has {len(ids):,} rows and the record {len(stored):,}, so its "
                "row numbers may name other rows"
            )
    found.remedies += [_CORRECTED] * bool(found.problems and settings.id)
    if not lacking.any() and not touched.all():
        found.warnings.append(f"{table.name} covers {touched.sum()} of the {len(touched)} batches.")
    if (rows < 0).any():
        extra = f"{table.name} has {name_units(ids, np.flatnonzero(rows < 0))} not in the design"
        if ledger.last.batch:
            found.warnings.append(extra + ".")
        elif misread.any():
            found.misread.append(extra)
        else:
            found.problems.append(extra)
            found.remedies += [_GROWN] * (not lacking.any())
    matched = rows[rows >= 0]
    if settings.order == "input" and (np.diff(matched[stable_order(batch[matched])]) < 0).any():
        found.problems.append(
            f"{table.name} has its rows in another order, which --order input follows"
        )
