"""The options of `verify`."""

import re
from dataclasses import dataclass
from typing import Any

from swapdesign.errors import InputError
from swapdesign.options.analysing import DESIGN
from swapdesign.options.declare import Panel, argument
from swapdesign.options.reading import ReadOptions

CHECKS = Panel("Checks")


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
