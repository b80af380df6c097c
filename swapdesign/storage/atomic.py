"""Files and folders that appear whole or not at all."""

import errno
import hashlib
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from swapdesign.errors import InputError, SwapdesignError, SystemFailure
from swapdesign.wording import printable

PARTIAL = ".partial-"
"""In the hidden name of anything half-written. Only a process killed outright leaves one behind."""
_FORMATS = frozenset(
    "csv tsv parquet xlsx xls dta sav json gz zip html pdf docx md png svg".split()  # noqa: SIM905
)


class AlreadyExists(InputError):
    """The target folder has something in it."""


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn the operating system's errors into one that names the path and a remedy."""
    try:
        yield
    except (SwapdesignError, BrokenPipeError):
        raise
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space" if full else "Choose a place where you may write"
        raise SystemFailure(
            f"Could not write {printable(str(path))}: {error.strerror or error}. Nothing was "
            f"saved. {remedy}, and run the command again."
        ) from error


def promised_format(path: Path) -> str | None:
    """The well-known format that a name promises, if any."""
    suffix = path.suffix.lower().lstrip(".")
    return suffix if suffix in _FORMATS else None


def check_output(path: Path, flag: str, formats: Sequence[str], *inputs: object) -> None:
    """Refuse a file that would replace a folder, an input or part of a record, or be misnamed."""
    paths = [Path(x).resolve() for x in inputs if isinstance(x, str | os.PathLike)]
    if path.is_dir():
        raise InputError(f"{flag} {path} is a folder. Give the name of a file.")
    if path.is_file() and path.resolve() in paths:
        raise InputError(f"{flag} {path} would overwrite an input. Choose another name.")
    ours = path.resolve().stem in ("assignments", "pairs", "units", "design")
    if ours and (path.resolve().parent / "design.json").exists():
        raise InputError(f"{flag} {path} would overwrite part of a record. Choose another name.")
    if promised_format(path) not in (None, *formats):
        endings = " or ".join(f".{format}" for format in formats)
        raise InputError(f"{flag} cannot write {path.suffix} files. End the name in {endings}.")


def write_file(path: Path, pieces: Iterable[Any]) -> str:
    """Write bytes through to the disk, and return their SHA-256."""
    digest = hashlib.sha256()
    with open(path, "wb") as file:
        for piece in pieces:
            digest.update(piece)
            file.write(piece)
        file.flush()
        os.fsync(file.fileno())
    return digest.hexdigest()


def replace_file(path: Path, pieces: Iterable[Any]) -> None:
    """Write a file beside `path`, then move it into place. A pipe is just written to."""
    with writing_to(path):
        if path.exists() and not path.is_file():
            with open(path, "wb") as file:
                file.writelines(pieces)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        staged = _beside(target)
        try:
            write_file(staged, pieces)
            os.replace(staged, target)
        finally:
            staged.unlink(missing_ok=True)
    _sync(target.parent)


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """Yield a folder to fill, and rename it to `path`, which must be absent or an empty folder."""
    target = path.resolve()
    if target == Path.cwd():
        raise InputError("A record needs a folder of its own. Name a new one, such as --out trial.")
    with writing_to(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        staged = _beside(target)
        try:
            staged.mkdir()
            if target.is_dir():
                shutil.copymode(target, staged)
            yield staged
            _sync(staged)
            _rename(staged, target, path)
        finally:
            shutil.rmtree(staged, ignore_errors=True)
    _sync(target.parent)


def discard(folder: Path) -> None:
    """Remove a folder, so that it is never seen half emptied."""
    with writing_to(folder):
        aside = folder.rename(_beside(folder))
    shutil.rmtree(aside, ignore_errors=True)


def _rename(staged: Path, target: Path, shown: Path) -> None:
    try:
        if os.name == "nt" and target.is_dir():
            target.rmdir()
        os.rename(staged, target)
    except OSError as error:
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST, errno.ENOTDIR):
            raise
        raise AlreadyExists(
            f"{printable(str(shown))} already exists, and a record is never overwritten. "
            "Choose a new folder."
        ) from None


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}{PARTIAL}{secrets.token_hex(6)}")


def _sync(folder: Path) -> None:
    with suppress(OSError):  # not every system can sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
