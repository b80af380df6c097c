"""The options of `verify`, `amend` and `export`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from swapdesign.errors import InputError
from swapdesign.options.analysing import DESIGN
from swapdesign.options.declare import Options, Panel, argument
from swapdesign.options.parsing import number, whole_number
from swapdesign.options.reading import ReadOptions

CHECKS, AMENDMENT = Panel("Checks"), Panel("The amendment")


def _fingerprint(digits: str, flag: str) -> str:
    if not re.fullmatch(r"[0-9a-fA-F]{16,64}", digits.strip()):
        raise InputError(f"{flag} must be the 64 hexadecimal digits, or at least the first 16.")
    return digits.strip().lower()


@dataclass(frozen=True, kw_only=True)
class VerifyOptions(ReadOptions):
    """A call to `verify`."""

    design: Any = argument(DESIGN, "DESIGN")
    units: Any = argument(
        "The table that was assigned, to check against the record.", "UNITS", None
    )
    fingerprint: str | None = CHECKS.value(
        "The fingerprint that you registered.", "HEX", _fingerprint
    )


def _texts(given: object, flag: str) -> tuple[str, ...]:
    """One value or several, as text."""
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(_text(value, flag) for value in values)


def _text(given: object, flag: str) -> str:
    text = str(given).strip()
    if not text:
        raise InputError(f"{flag} is empty. Give it a value.")
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise InputError(f"{flag} is not valid text. Set your terminal to UTF-8.")
    return text


@dataclass(frozen=True, kw_only=True)
class AmendOptions(Options):
    """A call to `amend`."""

    design: Any = argument(DESIGN, "DESIGN")
    reason: str | None = AMENDMENT.value("Why. Required, and kept for good.", "TEXT", _text)
    cap: int | None = AMENDMENT.value("Raise a study's cap to this.", "N", whole_number())
    withdraw: Any = AMENDMENT.values(
        "Record that this unit withdrew. Repeatable.", "ID", _texts, ()
    )
    note: Any = AMENDMENT.values(
        "Record an error about this unit, such as a wrong stratum. Repeatable.", "ID", _texts, ()
    )
    lock_timeout: float = AMENDMENT.value(
        "How long to wait for the design's turn. Default: 60.",
        "SECONDS",
        number(lambda seconds: seconds >= 0, "be a number of seconds, 0 or more"),
        default=60,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cap is None and not self.withdraw and not self.note:
            raise InputError("Say what to amend: --withdraw ID, --note ID or --cap N.")
        if self.reason is None:
            raise InputError('An amendment needs its reason. Add --reason "...".')
