"""A study: a folder of records, one per batch, each naming the one before."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

import pyarrow as pa

from swapdesign import progress
from swapdesign.errors import InputError, SystemFailure, VerificationError
from swapdesign.storage import manifest as manifests
from swapdesign.storage.atomic import PARTIAL, replace_file, writing_to
from swapdesign.storage.manifest import Manifest
from swapdesign.storage.record import (
    Listing,
    Record,
    file_sha256,
    hash_problems,
    read_record,
    read_stored,
    write_record,
)
from swapdesign.storage.units import digest, stack
from swapdesign.tables.writing import encode

_INDEX, _LOCK = ".index.parquet", ".lock"


@dataclass(frozen=True)
class Ledger:
    """All units so far, batch after batch, with what it takes to replay them.

    A record on its own is a ledger of one batch.
    """

    units: pa.Table
    sizes: tuple[int, ...]
    seeds: tuple[int, ...]
    last: Manifest

    @classmethod
    def of(cls, records: list[Record]) -> "Ledger":
        """The ledger of these records."""
        return cls(
            stack([record.units for record in records]),
            tuple(record.manifest.n for record in records),
            tuple(record.manifest.seed for record in records),
            records[-1].manifest,
        )


def batch_path(study: Path, number: int) -> Path:
    """Where a batch is kept."""
    return study / f"{number:04d}"


def batch_count(study: Path) -> int:
    """The highest batch number in a folder."""
    names = [entry.name for entry in study.iterdir()] if study.is_dir() else []
    return max(
        (int(name) for name in names if re.fullmatch(r"0\d{3}|[1-9]\d{3,}", name)), default=0
    )


def locate(path: Path) -> list[Path]:
    """The record folders that make up a design: one record, a study, or a study up to a batch."""
    if path.name == manifests.NAME and path.is_file():
        path = path.parent
    if (path / manifests.NAME).exists() or (path / "units.parquet").exists():
        number = Manifest.read(path).batch
        if number <= 1:
            return [path]
        study = path.resolve().parent if path.name in ("", "..") else path.parent
        return [*(batch_path(study, k) for k in range(1, number)), path]
    if number := batch_count(path):
        return [batch_path(path, k) for k in range(1, number + 1)]
    problem = "is not a record or a study" if path.exists() else "does not exist"
    raise InputError(f"{path} {problem}. Give the folder that `assign --out` or `--study` wrote.")


def read_records(folders: list[Path]) -> tuple[list[Record], list[str]]:
    """The records, and the ways in which they fail their hashes or fail to form a chain."""
    records: list[Record] = []
    problems: list[str] = []
    with progress.step("Reading the record", len(folders)) as advance:
        for number, folder in enumerate(folders, 1):
            record, found = read_record(folder)
            problems += found
            batch = record.manifest.values["batch"]
            previous = records[-1].manifest.fingerprint if records else None
            if (batch or len(folders) > 1) and batch != {"number": number, "previous": previous}:
                problems.append(f"{folder} does not follow on from the batch before it")
            if records and record.units.column_names != records[0].units.column_names:
                raise VerificationError(
                    f"{folder} belongs to another study. Restore the right one."
                )
            records.append(record)
            advance(1)
    return records, problems


def lost_batches(study: Path) -> list[str]:
    """A problem if the index, which is written after each batch, knows of more than are there."""
    index = _read_index(study)
    present = batch_count(study)
    if index is None or len(index[1]) <= present:
        return []
    return [f"{batch_path(study, present + 1)} has been removed from the study"]


def index_problems(study: Path, ledger: Ledger) -> list[str]:
    """A problem if the next batch would rely on an index that is not a copy of this ledger."""
    indexed = _indexed_ledger(study, ledger.last)
    if indexed is None:
        return []
    ours, theirs = ((digest(x.units), x.sizes, x.seeds) for x in (ledger, indexed))
    return [] if ours == theirs else [f"{study / _INDEX} is not a copy of the batches; delete it"]


def is_study(path: Path) -> bool:
    """Whether a folder's first record is a batch."""
    first = batch_path(path, 1)
    try:
        return first.is_dir() and Manifest.read(first).batch == 1
    except VerificationError:
        return False


def refuse_damaged(problems: list[str]) -> None:
    """Stop if a record has problems."""
    if problems:
        raise VerificationError(
            f"{problems[0]}. The record cannot be trusted: restore it from a copy. "
            "`swapdesign verify` lists every difference."
        )


@contextmanager
def locked(study: Path, timeout: float) -> Iterator[None]:
    """Take the study's turn. The system releases the lock however the process ends."""
    import filelock

    lock = filelock.FileLock(study / _LOCK)
    with writing_to(study):
        study.mkdir(parents=True, exist_ok=True)
        try:
            with progress.step("Waiting for the study's lock"):
                lock.acquire(timeout=timeout)
        except filelock.Timeout:
            raise SystemFailure(
                f"Another call has held the lock on {study} for over {timeout:g} seconds. Nothing "
                "was assigned. Try again, or raise --lock-timeout."
            ) from None
    try:
        for leftover in study.glob(f".*{PARTIAL}*"):
            shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
        yield
    finally:
        lock.release()


def open_ledger(study: Path) -> Ledger | None:
    """The study so far, or None if it has no batch. Call this under the lock.

    The index is a copy of every batch's units in one file, so that batches need only be hashed and
    not parsed. It is used only if the last batch names its hash; otherwise the batches are read.
    """
    number = batch_count(study)
    if number:
        for folder in (batch_path(study, k) for k in range(1, number + 1)):
            last = Manifest.read(folder)
            refuse_damaged(hash_problems(folder, last))
        if indexed := _indexed_ledger(study, last):
            return indexed
    refuse_damaged(lost_batches(study))
    if number == 0:
        return None
    records, problems = read_records(locate(study))
    refuse_damaged(problems)
    return Ledger.of(records)


def append(
    study: Path, ledger: Ledger, record: Record, assignments: Listing, pairs: Listing
) -> Record:
    """Add the last batch of `ledger`. Renaming its folder is the one step that commits it."""
    batches = json.dumps([ledger.sizes, [str(seed) for seed in ledger.seeds]])
    index = b"".join(encode(ledger.units.replace_schema_metadata({"batches": batches}), "parquet"))
    record = Record(record.manifest.adding(index_sha256=sha256(index).hexdigest()), record.units)
    record = write_record(record, assignments, pairs, batch_path(study, record.manifest.batch))
    with suppress(SystemFailure):  # the batch stands; the next call will do without the index
        replace_file(study / _INDEX, [index])
    return record


def _indexed_ledger(study: Path, last: Manifest) -> Ledger | None:
    index = study / _INDEX
    if not index.is_file() or file_sha256(index) != last.values.get("index_sha256"):
        return None
    stored = _read_index(study)
    return Ledger(*stored, last) if stored and len(stored[1]) == last.batch else None


def _read_index(study: Path) -> tuple[pa.Table, tuple[int, ...], tuple[int, ...]] | None:
    try:
        units = read_stored(study / _INDEX)
        sizes, seeds = json.loads(units.schema.metadata[b"batches"])
    except (VerificationError, KeyError, TypeError, ValueError):
        return None
    return units.replace_schema_metadata(None), tuple(sizes), tuple(map(int, seeds))
