"""Checks and repairs of a text file's quotes and spacing. None moves a line."""

import re
from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.tables.formats.encoding import as_one_value

Repair = Callable[[memoryview, str], bytes]  # from the rows and their delimiter to mended rows


def first_bad_quote(data: bytes, start: int, delimiter: str) -> int | None:
    """Where a quoted cell opens that never closes, or spans lines and closes in mid-cell.

    Arrow lets such a cell swallow the rows that follow it, without a word.
    """
    mark = _escape(delimiter)
    closed = rf'"(?:[^"]++|"")*+" *(?=[{mark}\r\n]|\Z)'
    on_one_line = r'"(?:[^"\r\n]++|"")*+"'
    mid_cell = rf'(?<=[^{mark}\r\n])"'
    good = re.compile(rf'(?:[^"]++|{mid_cell}|{closed}|{on_one_line})*+'.encode())
    match = good.match(data, start)
    return match.end() if match and match.end() < len(data) else None


def squeeze_spaces(body: memoryview, delimiter: str) -> bytes:
    """Columns lined up with spaces, as columns with one space between them."""
    single = _replace(body, rf'("[^"]*")|({delimiter}) +', r"\1\2")
    return _replace(single, r'("[^"]*")|^ | $| ?([\r\n]) ?', r"\1\2")


def has_padded_quotes(data: bytes, start: int, delimiter: str) -> bool:
    """Whether some quoted cell may have spaces before it, which Arrow would take for text."""
    if data.find(b" ", start) < 0 or data.find(b' "', start) < 0:
        return False
    return any(data.find(f'{before} "'.encode(), start - 1) >= 0 for before in delimiter + " \r\n")


def unpad_quotes(body: bytes | memoryview, delimiter: str) -> bytes:
    """The same rows without spaces before opening quotes."""
    return _replace(body, rf'(^|[{_escape(delimiter)}\r\n]) *("(?:[^"]|"")*")', r"\1\2")


def empty_blank_lines(body: bytes | memoryview, delimiter: str) -> bytes:
    """The same rows, with nothing left on lines that hold only spaces and delimiters."""
    mark = _escape(delimiter)
    quoted = rf'((?:^|[{mark}\r])"(?:[^"]|"")*")'
    blank = rf"[ \t{mark}]+"
    pattern = rf"(?m){quoted}|^{blank}(\r|$)|(\r){blank}(\r|$)"
    once = _replace(body, pattern, r"\1\2\3\4")
    # Where lines end in a lone CR, one match uses up the CR that the next would start with.
    return _replace(once, pattern, r"\1\2\3\4") if b"\r" in once else once


def _escape(delimiter: str) -> str:
    return rf"\x{ord(delimiter):02x}"


def _replace(data: bytes | memoryview, pattern: str, replacement: str) -> bytes:
    value = as_one_value(data, pa.large_binary())
    return pc.replace_substring_regex(value, pattern, replacement)[0].as_py()
