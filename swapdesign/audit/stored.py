"""Where a design is on disk."""

from pathlib import Path

from swapdesign.assignment.design import Design
from swapdesign.errors import InputError
from swapdesign.options.declare import PathLike
from swapdesign.storage import study as studies
from swapdesign.storage.manifest import Manifest
from swapdesign.storage.record import home_of


def stored_path(design: Design | PathLike, command: str) -> Path:
    """The path that was given, or that a design was saved to."""
    if not isinstance(design, Design):
        return Path(design)
    if design.path is None:
        raise InputError(f"{command} works on what is on disk, so save the design first.")
    return Path(design.path)


def home(design: Design | PathLike, command: str) -> Path:
    """The folder of the whole design: for a batch, that of its study."""
    last = studies.locate(stored_path(design, command))[-1]
    return home_of(last, Manifest.read(last))
