"""Whether a row is shaped like a unit, like headings or like a note, going by the rows near it."""

import re
from collections.abc import Sequence

from swapdesign.tables.values import words

Row = Sequence[str]
VALUE = re.compile(r"[-+$€£]?[.,]?\d[\d.,/: -]*([eE][-+]?\d+)?%?")
HEADING_ROWS = 3
SURVEY_MARK = re.compile(r'\{"ImportId":.*')  # Qualtrics
SURVEY_WORDS = {"Response", "Open-Ended Response"}  # SurveyMonkey
RULE = re.compile(r"[-=+|:, \t;]*(--|==)[-=+|:, \t;]*")
# What psql, sqlcmd, SQL*Plus, mysql and Db2 print below a result.
TALLY = (
    r"\(\d[\d,]* (rows?|row\(s\)|lignes?|Zeilen?|filas?)( affected)?\)"
    r"|\d[\d,]* (rows?|records?|record\(s\)|row\(s\)) (selected|returned|in set)\b[^,;|\t]*"
    r"|(Time|Elapsed|Completion time): \d[^,;|\t]*"
)
NOTE = re.compile(
    rf"(?i){TALLY}|(sources?|notes?|n\.?b\.?|filters?|applied filters|key|legend) ?:.*"
    r"|(generated|exported|printed|downloaded|extracted|prepared|report run)"
    r"( (on|by|at|from)\b.*|:.*)"
    r"|page \d+( of \d+|/\d+)|\W*end of (report|file|data|list)\W*|(©|copyright |# |\*+ ).*"
    r"|(total |number of )?(rows|records|row count|record count) ?[:=].*|\d+ (rows|records)",
    re.DOTALL,
)


def is_like(row: Row, body: Sequence[Row]) -> bool:
    """Whether a row has numbers or ids just where one of the rows below does, and of their form."""
    form = _form(row)
    return any(form) and any(form == _form(other) for other in body)


def _form(row: Row) -> list[str]:
    """Each cell that has a digit, with its digits made alike."""
    return [re.sub(r"\d", "0", cell.strip()) * _has_digit(cell) for cell in row]


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def heading_signs(row: Row, body: Sequence[Row]) -> int:
    """In how many columns a row has a name where the rows below have values or short labels.

    It is 0 if any of its cells is like those below it.
    """
    signs = 0
    for position, cell in enumerate(text.strip() for text in row):
        below = [
            text for other in body if (text := "".join(other[position : position + 1]).strip())
        ]
        below = [text for text in below if text.lower() not in words.MISSING_VALUE]
        if not cell:
            continue
        if VALUE.fullmatch(cell) or cell in below or words.is_no_answer(cell):
            return 0
        if _has_digit(cell) and _outline(cell) in map(_outline, below):
            return 0
        if len(below) > 1 and not cell[0].isdigit():
            coded = all(map(_has_digit, below))
            few = 2 * len(set(below)) <= len(below) and not any(" " in text for text in below)
            signs += (coded and (" " in cell or not _has_digit(cell))) or (
                all(map(VALUE.fullmatch, below)) or (few and cell.count(" ") > 1)
            )
    return signs


def _outline(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def extra_headings(header: Row, rows: Sequence[Row]) -> int:
    """How many of the first rows carry on the header, with questions, labels or units."""
    for at, row in enumerate(rows[:HEADING_ROWS]):
        if any(SURVEY_MARK.fullmatch(cell) for cell in row):
            return at + 1
    for at, row in enumerate(rows[:HEADING_ROWS]):
        body = rows[HEADING_ROWS:] if len(rows) > HEADING_ROWS + 2 else rows[at + 1 :]
        if not _carries_on(header, [cell.strip() for cell in row], body):
            return at
    return min(len(rows), HEADING_ROWS)


def _carries_on(header: Row, row: Row, body: Sequence[Row]) -> bool:
    cells = [cell for cell in row if cell]
    if not cells or any(map(VALUE.fullmatch, cells)):
        return False
    if len(cells) == len(row) and all(map(RULE.fullmatch, cells)):
        return True
    if all(re.fullmatch(r"#[a-z]\w+( ?\+\w+)*", cell) for cell in cells) and len(cells) > 1:
        return True  # the tags of the Humanitarian Exchange Language
    if not row[0] and SURVEY_WORDS.intersection(cells):
        return True
    pairs = [(name, cell) for name, cell in zip(header, row, strict=False) if cell]
    if all(name.strip().lower() == cell.lower() for name, cell in pairs):
        return False  # the header again
    echoes = sum(_letters(name) == _letters(cell) != "" for name, cell in pairs)
    signs = heading_signs(row, body)
    return signs + echoes >= 2 or (len(header) == 1 and echoes == 1)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def may_be_note(row: Row) -> bool:
    """Whether a row's first words read like a note, whatever is above it."""
    first = next((text for cell in row if (text := cell.strip())), "")
    return bool(NOTE.fullmatch(first) or RULE.fullmatch(first)) or _is_prose(first)


def _is_prose(cell: str) -> bool:
    return cell.count(" ") > 1 or ": " in cell or cell.endswith(":")


def before_notes(rows: Sequence[Row], most: int) -> int:
    """How many rows come before the notes at the end, of which there are at `most` so many."""
    start = len(rows)
    while start > max(0, len(rows) - most) and _is_sparse(rows[start - 1]):
        start -= 1
    end = len(rows)
    while end > start and _is_note(rows[end - 1], rows[:start]):
        end -= 1
    return end


def _is_sparse(row: Row) -> bool:
    filled = sum(map(bool, row))
    return (filled == 1 or filled == 2 < len(row)) and may_be_note(row)


def _is_note(row: Row, above: Sequence[Row]) -> bool:
    """A unit may have a long name and nothing else, but not among ids that are single words."""
    position, first = next((at, cell) for at, cell in enumerate(row) if cell)
    ids = [other[position] for other in above]
    if re.fullmatch(TALLY, first):
        return True
    if not all(ids) or any(map(may_be_note, ([cell] for cell in ids))):
        return False
    if NOTE.fullmatch(first) or RULE.fullmatch(first):
        return True
    single = sum(map(bool, row)) == 1 or first.endswith(":")
    return single and len(ids) > 2 and all(_has_digit(cell) and " " not in cell for cell in ids)
