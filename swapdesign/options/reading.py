"""The options that override the reader's guesses."""

from dataclasses import dataclass

from swapdesign.errors import InputError
from swapdesign.options.declare import Options, Panel

DELIMITER_WORDS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
}
READING = Panel("Reading files")


def _delimiter(given: str, flag: str) -> str:
    mark = DELIMITER_WORDS.get(given.lower(), given)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise InputError(
            f"{flag} {given!r} cannot separate columns. Give one punctuation mark, "
            "or one of the words comma, semicolon, tab, pipe and space."
        )
    return mark


def _encoding(name: str, flag: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"{flag} {name!r} is not a known text encoding. Try utf-8, utf-16, cp1252 or latin-1."
        ) from None
    return name


def _decimal(mark: str, flag: str) -> str:
    if mark not in (".", ","):
        raise InputError(f"{flag} must be '.' or ',', not {mark!r}.")
    return mark


def _sheet(sheet: object, flag: str) -> str:
    if not str(sheet).strip():
        raise InputError(f"{flag} is empty. Give a sheet's name, or its number from 1.")
    return str(sheet)


def _date_order(order: object, flag: str) -> str:
    if str(order).lower() not in ("dmy", "mdy"):
        raise InputError(f"{flag} must be dmy or mdy, not {order!r}.")
    return str(order).lower()


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """How to read a table. `None` leaves the choice to the reader."""

    delimiter: str | None = READING.value(
        "The column separator. Default: detected.", "CHAR", _delimiter
    )
    encoding: str | None = READING.value("The text encoding. Default: detected.", "NAME", _encoding)
    decimal: str | None = READING.value(
        "The decimal mark, . or , Default: detected.", "MARK", _decimal
    )
    sheet: str | None = READING.value("A workbook's sheet, by name or number.", "NAME", _sheet)
    date_order: str | None = READING.value(
        "Whether dates put the day or month first.", "dmy|mdy", _date_order
    )
