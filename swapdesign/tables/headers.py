"""Which row is the header, and what its columns are called."""

import re
import unicodedata
from collections.abc import Sequence

from swapdesign.wording import count

PADDING = " \t\r\n\v\f\u00a0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
TITLE_ROWS = 30
VALUE = re.compile(r"[-+$€£]?[.,]?\d[\d.,/: -]*([eE][-+]?\d+)?%?")
GAPS = ("", "na", "nan", "n/a", "null", ".")


def fold(name: str) -> str:
    """A name without its case or padding."""
    return " ".join(unicodedata.normalize("NFC", name).strip(PADDING).casefold().split())


def filled(row: Sequence[str]) -> list[str]:
    """A row's cells that are not blank, trimmed."""
    return [text for cell in row if (text := cell.strip(PADDING))]


def hits(row: Sequence[str], wanted: Sequence[str]) -> int:
    """How many of the wanted names a row holds."""
    return len(set(map(fold, wanted)) & set(map(fold, filled(row)))) if wanted else 0


def values_in(row: Sequence[str]) -> int:
    """How many of a row's cells are numbers or dates rather than names."""
    return sum(bool(VALUE.fullmatch(cell)) for cell in filled(row))


def looks_like_data(row: Sequence[str]) -> bool:
    """Whether a supposed header is more likely someone's record, and must not be echoed."""
    cells = [cell for cell in row if fold(cell) not in GAPS]
    values = [cell for cell in cells if VALUE.fullmatch(cell)]
    return bool(values) and (2 * len(values) >= len(cells) or not all(map(str.isdigit, values)))


def find_header(rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> int:
    """The header's position among a table's first rows, none of which is blank.

    It is the first row unless there is evidence for a later one, and everything above that one
    is shaped like a title rather than like data.
    """
    top = rows[: TITLE_ROWS + 1]
    scores = [hits(row, wanted) for row in top]
    for at in sorted(range(len(top)), key=lambda at: -scores[at]):
        if scores[at] and all(_is_title(row, top[at], scores[at]) for row in top[:at]):
            return at
    widths = sorted(len(filled(row)) for row in rows)
    usual = widths[len(widths) // 2]
    for at, row in enumerate(top):
        width = len(filled(row))
        if row[0].startswith("#") and (width < usual or len(row) != len(rows[-1])):
            continue
        if width >= usual or (width > 1 and 2 * width > usual and len(row) == len(rows[-1])):
            titles = all(_is_title(above, row, 0) for above in top[:at])
            return at if titles and not values_in(row) and at < len(rows) - 1 else 0
    return 0


def _is_title(row: Sequence[str], header: Sequence[str], score: int) -> bool:
    cells, names = filled(row), filled(header)
    if cells[0].startswith("#") and not VALUE.fullmatch(cells[0][1:]):
        return True
    if values_in(cells[:1]):
        return False
    if len(names) == 1:  # a list, in which any word might be an entry
        return score > 0 and len(cells[0].split()) > 2
    if len(cells) == 1:
        return True
    if len(cells) < len(names):
        return score > 0 or len(cells) == 2 or len(row) != len(header)
    return score > 1 and not values_in(row)


def title_warning(name: str, titles: int, place: str) -> str:
    """What to tell the user about rows that were passed over."""
    return f"{name}: skipped {count(titles, 'title row')} above the header, which is on {place}."


def unnamed(position: int) -> str:
    """What a column with data but no header is called."""
    return f"column {position + 1}"
