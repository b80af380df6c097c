"""Whether a row is shaped like a unit, like headings or like a note, going by the rows near it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile, zip_longest

from swapdesign.tables.values import words

Row = Sequence[str]
VALUE = re.compile(r"[-+$€£]?[.,]?\d[\d.,/: -]*([eE][-+]?\d+)?%?")
HEADING_ROWS = 3
ENOUGH = 3  # rows, for what they all share to be expected of another
SURVEY_MARK = re.compile(r"""\{["']ImportId["']:.*""")  # Qualtrics
SURVEY_WORDS = {"Response", "Open-Ended Response"}  # SurveyMonkey
RULE = re.compile(r"[-=+|:, \t;]*(--|==)[-=+|:, \t;]*")
TAG = re.compile(  # a column's type, or its tag in the Humanitarian Exchange Language
    r"(?i)#[a-z]\w+( ?\+\w+)*|<?(str(ing)?|text|(var)?char(acter)?|chr|int(eger)?|float|double"
    r"|dbl|num(eric|ber)?|date(time)?|bool(ean)?|factor)>?"
)
ID_WORD = re.compile(
    r"(?i)\b(id|identifi\w+|(sur|user)?name|nom|nombre|nome|naam|code|label|e-?mail|participant"
    r"|patient|subject|respondent|student|pupil|applicant|person|units?)\b"
)
# What psql, sqlcmd, SQL*Plus, mysql and Db2 print below a result.
TALLY = (
    r"\(\d[\d,]* (rows?|row\(s\)|lignes?|Zeilen?|filas?)( affected)?\)"
    r"|\d[\d,]* (rows?|records?|record\(s\)|row\(s\)) (selected|returned|in set)\b[^,;|\t]*"
    r"|(Time|Elapsed|Completion time): \d[^,;|\t]*"
)
NOTE = re.compile(
    rf"(?i){TALLY}|(sources?|quelle|fuente|notes?|n\.?b\.?|(applied )?filters?|key|legend) ?:.*"
    r"|(generated|exported|printed|downloaded|extracted|prepared|report run)"
    r"( (on|by|at|from)\b.*| \d.*|:.*)?|confidential\b.*|eof|trailer"
    r"|page \d+( of \d+|/\d+)|\W*end( of (report|file|data|list))?\W*"
    r"|(©|copyright |# [a-z]|\*+ ).*|\*\D+"
    r"|(total |number of )?(n|rows|records|(row |record )?count) ?[:=].*|\d+ (rows|records)"
    r"|(row |record )?count|median|minimum|maximum",
    re.DOTALL,
)


@dataclass(frozen=True)
class Usual:
    """What a column's cells have in common, in rows that are taken to be units."""

    cells: list[str]

    @cached_property
    def present(self) -> list[str]:
        """The cells that are not gaps."""
        return [cell for cell in self.cells if not _is_gap(cell)]

    @cached_property
    def full(self) -> bool:
        """Whether no cell is empty."""
        return len(self.cells) >= ENOUGH and all(self.cells)

    @cached_property
    def numeric(self) -> bool:
        """Whether they are numbers or dates."""
        return len(self.present) > 1 and all(map(VALUE.fullmatch, self.present))

    @cached_property
    def coded(self) -> bool:
        """Whether they are single words with digits, as most ids are."""
        return len(self.present) >= ENOUGH and all(map(is_code, self.present))

    @cached_property
    def repetitive(self) -> bool:
        """Whether they are a few labels."""
        return not self.numeric and len(self.present) >= max(ENOUGH, 2 * len(set(self.present)))

    def has(self, cell: str) -> bool:
        """Whether a cell is one of them, or differs from one only in its digits."""
        return _outline(cell) in self._outlines

    @cached_property
    def _outlines(self) -> set[str]:
        return set(map(_outline, self.present))

    def is_headed_by(self, cell: str) -> bool:
        """Whether a cell is a name or question, and they are nothing of the kind."""
        if cell[0].isdigit():
            return False
        if self.numeric or (self.coded and not is_code(cell)):
            return True
        if cell.endswith("?"):
            return not any(other.endswith("?") for other in self.present)
        return self.repetitive and cell.count(" ") > 1 and " " not in "".join(self.present)

    def is_broken_by(self, cell: str) -> bool:
        """Whether a cell is empty, a word or a number where none of them is."""
        if _is_gap(cell):
            return self.full and not cell
        if VALUE.fullmatch(cell):
            return len(self.present) >= ENOUGH and not _has_digit("".join(self.present))
        return self.numeric


def usual(body: Sequence[Row], width: int) -> list[Usual]:
    """The same for each of the first columns."""
    columns = zip_longest([""] * width, *body, fillvalue="")
    return [Usual([cell.strip() for cell in column[1:]]) for column in columns][:width]


def is_code(cell: str) -> bool:
    """Whether a cell is one word with a digit in it."""
    return _has_digit(cell) and " " not in cell


def _is_gap(cell: str) -> bool:
    return cell.lower() in words.MISSING_VALUE


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _outline(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def is_like(row: Row, body: Sequence[Row]) -> bool:
    """Whether a row has numbers or ids just where one of the rows below does, and of their form."""
    form = _form(row)
    return any(form) and any(form == _form(other) for other in body)


def _form(row: Row) -> list[str]:
    """Each cell that has a digit, with its digits made alike."""
    return [re.sub(r"\d", "0", cell.strip()) * _has_digit(cell) for cell in row]


def heading_signs(row: Row, body: Sequence[Row], header: Row = ()) -> int:
    """In how many columns a row has a name where the rows below have values, and in how many it
    echoes the `header`. It is 0 if any of its cells is like those below it.
    """
    signs = 0
    for written, column, name in zip_longest(row, usual(body, len(row)), header, fillvalue=None):
        if _is_gap(cell := (written or "").strip()) or column is None:
            continue
        if VALUE.fullmatch(cell) or words.is_no_answer(cell) or column.has(cell):
            return 0
        signs += column.is_headed_by(cell)
        if name and _echoes(cell, name) and not any(_echoes(x, name) for x in column.present):
            signs += 1
    return signs


def _echoes(cell: str, name: str) -> bool:
    """Whether a cell has all of a name's words, as 'Age in years' has those of 'age'."""
    own, theirs = (re.findall(r"[^\W_]+", text.lower()) for text in (cell, name))
    return "".join(own) == "".join(theirs) != "" or (len(name) > 1 and set(theirs) < set(own))


def extra_headings(header: Row, rows: Sequence[Row]) -> int:
    """How many of the first rows carry on the header, with questions, labels or units."""
    for at, row in enumerate(rows[:HEADING_ROWS]):
        if any(SURVEY_MARK.fullmatch(cell) for cell in row):
            return at + 1
    for at, row in enumerate(rows[:HEADING_ROWS]):
        body = surely_units(rows[at + 1 :], header)
        if not _carries_on(header, row, body[HEADING_ROWS - 1 :] if len(body) > 4 else body):
            return at
    return min(len(rows), HEADING_ROWS)


def may_be_named_unit(header: Row, rows: Sequence[Row], key: int) -> bool:
    """Whether a first row that passes for headings could as well be someone's.

    It could if the ids are words, as its own is, and none of its cells is worded as a heading.
    """
    row, ids = rows[0], [other[key] for other in rows[1:]]
    if 2 * sum(map(is_code, ids)) > len(ids) or len(set(ids)) < len(ids):
        return False
    if not any(map(str.isalpha, row[key])) or _is_gap(row[key]) or ID_WORD.search(row[key]):
        return False
    if any(SURVEY_MARK.fullmatch(cell) for other in rows[:HEADING_ROWS] for cell in other):
        return False
    return not any(
        cell.endswith("?") or TAG.fullmatch(cell) or _echoes(cell, name)
        for cell, name in zip(row, header, strict=True)
    )


def surely_units(body: Sequence[Row], header: Row) -> Sequence[Row]:
    """The rows down to where the header comes again, without those that may be notes or sums."""
    names = [name.strip().lower() for name in header]
    above = list(takewhile(lambda row: [cell.strip().lower() for cell in row] != names, body))
    rows = above if len(above) > 1 else body[len(above) + HEADING_ROWS :] or body
    sure = [row for row in rows if all(row) or not may_be_note(row)]
    return sure if 2 * len(sure) > len(rows) else rows


def _carries_on(header: Row, row: Row, body: Sequence[Row]) -> bool:
    cells = [cell for cell in row if cell]
    if not cells or any(map(VALUE.fullmatch, cells)):
        return False
    if len(cells) == len(row) and all(map(RULE.fullmatch, cells)):
        return True
    first = usual(body, 1)[0]
    if len(cells) > 1 and set(cells) <= set("-–—") and not first.has(row[0]):
        return True  # a row of units, for columns that have none
    if len(cells) > 1 and all(map(TAG.fullmatch, cells)) and not first.has(row[0]):
        return True
    pairs = [(name, cell) for name, cell in zip(header, row, strict=True) if cell]
    if all(name.strip().lower() == cell.lower() for name, cell in pairs):
        return False  # the header again
    # Under a heading that spans several columns come its choices, with nothing under the id.
    spanned = any(re.fullmatch(r"column \d+", name) for name, _ in pairs)
    if not row[0] and (SURVEY_WORDS.intersection(cells) or (spanned and first.full)):
        return True
    return heading_signs(row, body, header) + (_is_gap(row[0]) and first.full) >= 2


def may_be_note(row: Row) -> bool:
    """Whether a row's first words are anything but a plain id."""
    first = next((text for cell in row if (text := cell.strip())), "")
    return not re.fullmatch(r"[\w.-]*\d[\w.-]*", first)


def is_worded_as_note(cell: str) -> bool:
    """Whether a cell's own words give it away."""
    return any(pattern.fullmatch(cell) for pattern in (NOTE, RULE, words.SUBTOTAL))


def is_note(row: Row, columns: Sequence[Usual], key: int, at_edge: bool) -> bool:
    """Whether a row is a note, a title or a sum. Less proof is asked `at_edge` of a table.

    A unit may have an odd name, or nothing but its name. Both at once are too much. `key` is the
    likeliest column of ids.
    """
    if not any(row) or not may_be_note(row):
        return False
    position, first = next((at, cell) for at, cell in enumerate(row) if cell)
    if _is_gap(first):
        return False
    if re.fullmatch(TALLY, first):
        return True
    if at_edge and words.TOTAL.fullmatch(first):
        return False  # refused later on, since the rows above may hide more sums
    for at, (cell, column) in enumerate(zip(row, columns, strict=True)):
        if (at in (position, key) or not column.numeric) and column.has(cell):
            return False
    names, others = columns[position], [at for at in range(len(row)) if at != position]
    broken = sum(columns[at].is_broken_by(row[at]) for at in others)
    alone, odd = not any(row[at] for at in others), names.coded and not is_code(first)
    if is_worded_as_note(first) or (odd and first.lower().startswith("total")):
        return (alone or odd or broken > 0) and not any(map(is_worded_as_note, names.present))
    if position or not names.full or not broken:
        return False
    if odd:
        return 2 * broken >= len(others) if at_edge else alone and broken > 1
    return at_edge and alone and first.count(" ") > 2 + max(x.count(" ") for x in names.cells)
