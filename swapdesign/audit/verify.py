"""`verify`: is a record what its hashes, its seed, its input and its registration say?"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign import progress
from swapdesign.arrays import take, text_scalar, whole
from swapdesign.assignment.allocation import allocate
from swapdesign.assignment.design import Batch, Design, draw_problems
from swapdesign.assignment.draw_roster import counts
from swapdesign.assignment.roster import changes, name_units, read_roster, require_columns
from swapdesign.audit.stored import stored_path
from swapdesign.design import ordering
from swapdesign.design.grouping import stable_order
from swapdesign.errors import InputError, VerificationError
from swapdesign.options.auditing import VerifyOptions
from swapdesign.options.declare import takes
from swapdesign.options.reading import ReadOptions
from swapdesign.results import Result
from swapdesign.storage import study as studies
from swapdesign.storage import units as columns
from swapdesign.storage.record import Record, file_names, read_stored
from swapdesign.tables.reader import read_table
from swapdesign.tables.values.identity import canonical_order, read_ids
from swapdesign.tables.values.matching import match_ids
from swapdesign.tables.writing import neutralise_table
from swapdesign.wording import count, listing, quote


@dataclass(frozen=True)
class Verification(Result):
    """What was checked, in words. `verify` raises rather than return one that is not `ok`."""

    ok: bool
    fingerprint: str | None
    n: int | None
    batches: int | None
    checks: list[str]
    problems: list[str]
    warnings: list[str]


@takes(VerifyOptions)
def verify(options: VerifyOptions) -> Verification:
    """Check a record or a study. Raises VerificationError, whose `problems` name what differs."""
    design, units, fingerprint = options.design, options.units, options.fingerprint
    path = stored_path(design, "verify")
    folders = studies.locate(path)
    records, problems = studies.read_records(folders)
    problems += studies.lost_batches(path)
    whole_design = Design(studies.Ledger.of(records), path)
    problems += studies.index_problems(path, whole_design.ledger)
    in_study = records[0].manifest.batch > 0
    checks = ["Every file matches its hash."] + ["Each batch names the one before."] * in_study
    warnings: list[str] = []

    ids = whole(whole_design.ledger.units[columns.ID])
    repeats = canonical_order(ids)[1][:, 1]
    if len(repeats):
        problems.append(f"{path}: randomised more than once: {name_units(ids, repeats)}")
    problems += draw_problems(whole_design.ledger.units, whole_design.replay, path)
    with progress.step("Replaying", len(records)) as advance:
        for index, (folder, record) in enumerate(zip(folders, records, strict=True)):
            problems += _file_problems(folder, record, Batch(whole_design, index, folder, []))
            problems += _allocation_problems(folder, record, whole_design, index)
            advance(1)
    checks.append("The seed gives these assignments and this pair log.")
    if all(record.manifest.values["order"]["version"] == ordering.VERSION for record in records):
        checks.append("The inputs and settings give these probabilities and this order.")
    else:
        checks.append("The inputs and settings give these probabilities.")
        warnings.append("Another release chose the order, so the stored order was taken as it is.")

    if units is not None:
        problems += _input_problems(whole_design, records, units, options, warnings)
        checks.append("The table holds the units that were assigned.")
    if fingerprint is not None:
        problems += _registration_problems(records, fingerprint, warnings)
        checks.append("The fingerprint is the registered one.")
    if problems:
        raise VerificationError(f"{path} failed verification: {'; '.join(problems)}.", problems)
    batches = len(records) if in_study else None
    return Verification(
        True, whole_design.fingerprint, whole_design.n, batches, checks, [], warnings
    )


def _file_problems(folder: Path, record: Record, batch: Batch) -> Iterator[str]:
    """How the manifest's counts and the two listings differ from the replayed draw."""
    settings = record.manifest.settings
    if record.manifest.values["counts"] != counts(record.units):
        yield f"{folder}: the counts in design.json are not those of its units"
    tables = batch.assignments_table(), batch.pairs_table()
    for name, expected in zip(file_names(record.manifest), tables, strict=False):
        if settings.format == "csv" and not settings.raw_text:
            expected = neutralise_table(expected)[0]
        try:
            stored = read_stored(folder / name, expected.schema)
        except VerificationError:
            yield f"{folder / name} cannot be read"
            continue
        if stored.column_names != expected.column_names or len(stored) != len(expected):
            yield f"{folder / name} lacks its proper columns, or its {len(expected):,} rows"
            continue
        for column in expected.column_names:
            found, wanted = (_filled(table[column]) for table in (stored, expected))
            wrong = np.flatnonzero(columns.unequal(found, wanted))
            if len(wrong):
                keys = take(expected.column(0), wrong[:5])
                yield (
                    f"{folder / name}: {quote(column)} differs from the replayed draw in "
                    f"{count(len(wrong), 'row')} ({expected.column_names[0]} "
                    f"{listing(keys.to_pylist(), len(wrong))})"
                )


def _filled(column: pa.ChunkedArray) -> pa.Array:
    """CSV does not tell an empty text from a null."""
    array = whole(column)
    return pc.coalesce(array, text_scalar("")) if pa.types.is_string(array.type) else array


def _allocation_problems(folder: Path, record: Record, design: Design, index: int) -> Iterator[str]:
    """How the stored probabilities and order differ from what the stored inputs give."""
    manifest, units = record.manifest, record.units
    roster = units.drop_columns([columns.P, columns.POSITION, columns.TREATED])
    earlier = design.ledger.units.slice(0, sum(design.ledger.sizes[:index])) if index else None
    canonical = canonical_order(whole(units[columns.ID]))[0]
    try:
        again = allocate(
            roster, canonical, manifest.settings, manifest.seed, manifest.batch, earlier
        )
    except InputError:
        yield f"{folder}: the settings cannot have given these probabilities"
        return
    same_rules = manifest.values["order"]["version"] == ordering.VERSION
    for column in [columns.P] + [columns.POSITION] * same_rules:
        wrong = np.flatnonzero(columns.unequal(whole(units[column]), whole(again.units[column])))
        if len(wrong):
            who = name_units(units[columns.ID], wrong)
            yield f"{folder}: {quote(column)} is not what the inputs and seed give, for {who}"


def _input_problems(
    design: Design, records: list[Record], source: Any, options: ReadOptions, warnings: list[str]
) -> list[str]:
    """How a table differs from the units that were assigned. It may hold only some batches."""
    settings, stored = design.settings, design.ledger.units
    table = read_table(source, options, wanted=settings.columns, name="the table of units")
    try:
        require_columns(table, settings)
        ids = read_ids(table, settings.id and table.require(settings.id, "--id"))[0]
        roster = read_roster(table, settings, ids, np.zeros(len(ids), bool), stored)
    except InputError as error:
        return [str(error).rstrip(".")]
    rows = match_ids(ids, whole(stored[columns.ID]))
    problems = [f"{table.name}: {change}" for change in changes(settings, stored, roster, rows)]

    present = np.zeros(len(stored), bool)
    present[rows[rows >= 0]] = True
    batch = np.repeat(np.arange(len(records)), design.ledger.sizes)
    touched = np.bincount(batch, present) > 0
    lacking = np.flatnonzero(~present & (touched[batch] | ~touched.any()))
    if len(lacking):
        problems.append(f"{table.name} lacks {name_units(stored[columns.ID], lacking)}")
    elif not touched.all():
        warnings.append(f"{table.name} covers {touched.sum()} of the {len(records)} batches.")
    if (rows < 0).any():
        extra = f"{table.name} has {name_units(ids, np.flatnonzero(rows < 0))} not in the design"
        warnings.append(extra + ".") if records[0].manifest.batch else problems.append(extra)
    matched = rows[rows >= 0]
    if settings.order == "input" and (np.diff(matched[stable_order(batch[matched])]) < 0).any():
        problems.append(f"{table.name} has its rows in another order, which --order input follows")
    hashes = [record.manifest.values["input"]["sha256"] for record in records]
    if table.sha256 and any(hashes) and table.sha256 not in hashes:
        warnings.append(
            f"{table.name} is not byte for byte the file that was assigned (its SHA-256 differs), "
            "but every value that the design used is the same."
        )
    return problems


def _registration_problems(records: list[Record], given: str, warnings: list[str]) -> list[str]:
    matches = [k for k, r in enumerate(records, 1) if r.manifest.fingerprint.startswith(given)]
    if not matches:
        return [
            f"the fingerprint is {records[-1].manifest.fingerprint}, not the registered {given}"
        ]
    if matches[0] < len(records):
        warnings.append(
            f"That fingerprint is batch {matches[0]}'s, so it vouches for the study up to there. "
            f"The study has grown to {len(records)} batches."
        )
    return []
