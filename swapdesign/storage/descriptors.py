"""Names that stand for a stream which is already open, such as - and /dev/stdout."""

import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_STANDARD_OUTPUT = 1
_MOST_LINKS = 40


def descriptor_of(path: Path) -> int | None:
    """The descriptor that a path names, if any.

    Opening such a path anew would empty a log that the shell opened for appending.
    """
    if str(path) == "-":
        return _STANDARD_OUTPUT
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        if found := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", name):
            return int(found[1])
        if name in ("/dev/stdout", "/dev/stderr"):
            return _STANDARD_OUTPUT + (name == "/dev/stderr")
        if not os.path.islink(name):
            break
        name = os.path.abspath(os.path.join(os.path.dirname(name), os.readlink(name)))
    return None


def is_standard_output(path: str | os.PathLike[str] | None) -> bool:
    """Whether what is written to `path` goes to standard output, where nothing else then may."""
    return path is not None and descriptor_of(Path(path)) == _STANDARD_OUTPUT


def write_to(descriptor: int, pieces: Iterable[Any]) -> None:
    """Write every byte, after whatever has been printed so far."""
    if descriptor != _STANDARD_OUTPUT:
        with open(descriptor, "wb", closefd=False) as file:
            file.writelines(pieces)
        return
    sys.stdout.flush()
    if not hasattr(sys.stdout, "buffer"):  # a notebook
        sys.stdout.write(b"".join(pieces).decode())
        return
    for piece in pieces:
        left = memoryview(piece)
        while left:  # an unbuffered stream may take only part
            left = left[sys.stdout.buffer.write(left) or 0 :]
    sys.stdout.buffer.flush()
