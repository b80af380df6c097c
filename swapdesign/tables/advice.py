"""Fit the reader's advice to the call in hand, so that following it loses nothing."""

import shlex
from collections.abc import Sequence

from swapdesign.options.reading import ReadOptions
from swapdesign.wording import printable

IF_LABELS = "If it is a covariate that holds labels, name it in --categorical."
_LETTERS = "If it holds labels, replace them with a few words."


def fitted(advice: str, options: ReadOptions) -> str:
    """The advice, with no flag that the command lacks, and with the values that must be kept.

    A typed --where or --missing-codes replaces the list that a study, a record or a file gave.
    """
    if "categorical" not in options.flags():
        advice = advice.replace(IF_LABELS, _LETTERS)
    for flag, values in (("--where", options.where), ("--missing-codes", options.missing_codes)):
        if f" {flag}" in advice:
            advice += keeping(flag, values)
    return advice


def keeping(flag: str, values: Sequence[str]) -> str:
    """A sentence that names the values which must go with a new one, if there are any."""
    return f" With any new {flag}, also give {as_typed(flag, values)}." if values else ""


def as_typed(flag: str, values: Sequence[str]) -> str:
    """A flag once for each value, ready to paste into a shell."""
    return " ".join(f"{flag} {shlex.quote(printable(value))}" for value in values)
