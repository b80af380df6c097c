"""What each format's reader hands to `Table`."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pyarrow as pa


def by_row(row: int) -> str:
    """A place in a table that has no lines."""
    return f"row {row + 1}"


@dataclass(frozen=True)
class Fault:
    """A cell that has no usable value, and stops its column from being used."""

    row: int
    problem: str
    remedy: str


@dataclass(frozen=True)
class Grid:
    """Headers, and columns by position that have not been interpreted yet."""

    headers: list[str]
    rows: int
    load: Callable[[int], pa.ChunkedArray]
    where: Callable[[int], str] = by_row
    faults: dict[int, Fault] = field(default_factory=dict)
    delimiter: str | None = None
    floats: dict[int, pa.ChunkedArray] = field(default_factory=dict)  # text already parsed
    codes: dict[int, pa.Array] = field(default_factory=dict)  # the numbers behind value labels


class CellError(Exception):
    """A cell cannot be read as asked. `Table` adds the file, line, column and value."""

    def __init__(self, row: int, problem: str, remedy: str) -> None:
        super().__init__(problem)
        self.row, self.problem, self.remedy = int(row), problem, remedy
