"""The flags that override the reader's guesses."""

from dataclasses import dataclass

from swapdesign.errors import InputError

DELIMITER_WORDS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. `None` leaves the choice to the reader."""

    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter(self.delimiter))
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.sheet is not None:
            object.__setattr__(self, "sheet", str(self.sheet))
            if not self.sheet.strip():
                raise InputError("--sheet is empty. Give a sheet's name, or its number from 1.")
        if self.date_order is not None:
            object.__setattr__(self, "date_order", str(self.date_order).lower())
            if self.date_order not in ("dmy", "mdy"):
                raise InputError(f"--date-order must be dmy or mdy, not {self.date_order!r}.")


def _delimiter(given: str) -> str:
    mark = DELIMITER_WORDS.get(given.lower(), given)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise InputError(
            f"--delimiter {given!r} cannot separate columns. Give one punctuation mark, "
            "or one of the words comma, semicolon, tab, pipe and space."
        )
    return mark


def _check_encoding(name: str) -> None:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {name!r} is not a known text encoding. "
            "Try utf-8, utf-16, cp1252 or latin-1."
        ) from None
