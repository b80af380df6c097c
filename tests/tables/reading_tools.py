"""Short ways for the reader's tests to make a table."""

import tempfile
from pathlib import Path

import pytest

from swapdesign.errors import InputError
from swapdesign.options.reading import ReadOptions
from swapdesign.tables.reader import read_table


def read(content, wanted=("id", "p"), **options):
    """The table in a file with this text or these bytes. The extension says nothing."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "units")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ReadOptions(**options), wanted=wanted)


def column(values, header="x", **options):
    """A table in memory with one column."""
    return read_table({header: values}, ReadOptions(**options))


def units(table):
    return list(zip(table.text("id").to_pylist(), table.numbers("p").tolist(), strict=True))


def refused(pattern):
    return pytest.raises(InputError, match=pattern)
