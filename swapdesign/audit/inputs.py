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
from swapdesign.wording import amend_command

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
    corrected: bool = False
    """Whether units differ in a way that an amendment could account for."""
    grown: bool = False

    def remedies(self, design: Path) -> list[str]:
        """What to do about the problems."""
        amend = (
            "If the table was corrected after the draw, the draw stands: record each unit with "
            f"{amend_command(design)}, or with --withdraw ID in place of --note ID."
        )
        return [amend] * self.corrected + [_GROWN] * self.grown

    def faults(self, misread: bool | np.bool_) -> list[str]:
        """Where a difference belongs."""
        return self.misread if misread else self.problems


def compare(
    ledger: Ledger, manifests: list[Manifest], source: Any, options: ReadOptions
) -> Comparison:
    """Read a table as each batch's was read, and compare them. It may hold only some batches."""
    is_path = isinstance(source, str | os.PathLike)
    is_file = is_path and os.path.isfile(source)
    digest = file_sha256(Path(source)) if is_file else None
    readings = _readings(manifests, options, digest)
    if is_path and not is_file and not os.path.isdir(source):  # a pipe can be read only once
        readings = readings[:1]
    found, table, unread = Comparison(), None, []
    covered = np.zeros(len(manifests), bool)
    for reading, batches in readings:
        try:
            table = read_table(
                source, reading, wanted=ledger.settings.columns, name="the table of units"
            )
        except InputError as error:  # perhaps it holds no row that these batches' --where keeps
            unread.append(error)
            continue
        digest = table.sha256
        try:
            covered |= _compare(ledger, table, batches, _maybe_misread(manifests, digest), found)
        except InputError as error:
            found.faults(_maybe_misread(manifests, digest).any()).append(str(error).rstrip("."))
            return found
    misread = _maybe_misread(manifests, digest).any()
    if table is None:
        if not misread:
            raise unread[0]
        found.misread.append(str(unread[0]).rstrip("."))
        return found

    if not covered.any():
        everyone = name_units(ledger.units[columns.ID], np.arange(len(ledger.units)))
        found.faults(misread).append(f"{table.name} lacks {everyone}")
    elif not covered.all():
        found.warnings.append(f"{table.name} covers {covered.sum()} of the {len(covered)} batches.")
    found.warnings += table.warnings * bool(found.misread)
    hashes = list(map(_input_hash, manifests))
    if digest and any(hashes) and digest not in hashes:
        aside = ", amended units aside" * bool((ledger.withdrawn | ledger.noted).any())
        found.warnings.append(
            f"{table.name} is not byte for byte the file that was assigned (its SHA-256 differs), "
            f"but every value that the design used is the same{aside}."
        )
    return found


def _readings(
    manifests: list[Manifest], options: ReadOptions, digest: str | None
) -> list[tuple[ReadOptions, np.ndarray]]:
    """Each way in which batches were read, and which those are. The likeliest comes first."""
    ways = [
        (options.where or x.settings.where, options.missing_codes or x.settings.missing_codes)
        for x in manifests
    ]
    own = [way for way, x in zip(ways, manifests, strict=True) if _input_hash(x) == digest]
    return [
        (
            replace(options, where=way[0], missing_codes=way[1]),
            np.array([other == way for other in ways]),
        )
        for way in dict.fromkeys(reversed(ways + own))
    ]


def _input_hash(manifest: Manifest) -> str | None:
    return manifest.values["input"]["sha256"]


def _maybe_misread(manifests: list[Manifest], digest: str | None) -> np.ndarray:
    return np.array([manifest.maybe_misread(digest) for manifest in manifests])


def _compare(
    ledger: Ledger, table: Table, batches: np.ndarray, misread: np.ndarray, found: Comparison
) -> np.ndarray:
    """Note how the table differs from these batches, and return those that it has units of."""
    settings, stored, batch = ledger.settings, ledger.units, ledger.batch
    require_columns(table, settings)
    follow_record(table, settings, stored)
    ids = read_ids(table, settings.id and table.require(settings.id, "--id"))[0]
    roster = read_roster(table, settings, ids, np.zeros(len(ids), bool), stored)
    rows = match_ids(ids, whole(stored[columns.ID]))
    strays = np.flatnonzero(rows < 0)
    rows = np.where(batches[batch[rows]], rows, -1)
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
    lacking = ~present & touched[batch] & ~amended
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
    found.corrected |= bool(found.problems and settings.id)
    if len(strays):
        extra = f"{table.name} has {name_units(ids, strays)} not in the design"
        if ledger.last.batch:
            found.warnings.append(extra + ".")
        elif misread.any():
            found.misread.append(extra)
        else:
            found.problems.append(extra)
            found.grown |= bool(present.any() and not lacking.any())
    matched = rows[rows >= 0]
    if settings.order == "input" and (np.diff(matched[stable_order(batch[matched])]) < 0).any():
        found.problems.append(
            f"{table.name} has its rows in another order, which --order input follows"
        )
    return touched
