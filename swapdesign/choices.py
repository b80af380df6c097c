"""The values that options may take. The first of each is the default."""

from enum import StrEnum

from swapdesign.errors import InputError
from swapdesign.wording import quote

Order = StrEnum("Order", ["auto", "covariate", "propensity", "random", "input"])
Format = StrEnum("Format", ["csv", "parquet"])
Estimator = StrEnum("Estimator", ["ipw", "hajek", "adjusted"])
VarianceKind = StrEnum("VarianceKind", ["pairs", "independent", "paper"])
Target = StrEnum("Target", ["population", "sample"])
IntervalKind = StrEnum("IntervalKind", ["auto", "redraw", "t"])
Missing = StrEnum("Missing", ["refuse", "reweight", "bounds"])
Scenario = StrEnum("Scenario", ["uniform", "gaussian", "logistic"])


def choose(choices: type[StrEnum], value: str | None, flag: str) -> str:
    """The value as plain text, or the default for None."""
    names = [choice.value for choice in choices]
    if value is not None and value not in names:
        raise InputError(f"{flag} cannot be {quote(value)}. Choose from {', '.join(names)}.")
    return names[0] if value is None else str(value)


def whole_number(value: object, flag: str, least: int = 0) -> int:
    """The value as an integer of at least `least`."""
    try:
        number = float(str(value))
    except ValueError:
        number = float("nan")
    if not (number.is_integer() and least <= number < 2**53):
        raise InputError(f"{flag} must be a whole number, {least} or more, not {quote(value)}.")
    return int(number)
