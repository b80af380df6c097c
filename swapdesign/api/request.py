"""From the options of a call, and the table's header, to complete settings."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from swapdesign.choices import Format, Order, choose, whole_number
from swapdesign.design.streams import checked_seed
from swapdesign.errors import InputError
from swapdesign.storage.settings import Settings
from swapdesign.tables.table import Table
from swapdesign.wording import listing, quote

Names = str | Sequence[str] | None
PathLike = str | os.PathLike[str]

P_NAMES = ("p", "propensity", "probability")
_COLUMN_LISTS = ("covariates", "categorical", "strata", "keep")


@dataclass(frozen=True)
class Request:
    """The design options that were given, by the names that `Settings` uses."""

    given: dict[str, Any]

    @classmethod
    def of(cls, **options: Any) -> "Request":
        """Check what can be checked without the table. None and False mean "not given"."""
        given = {k: v for k, v in options.items() if v is not None and v is not False}
        for name in ("budget", "cap"):
            if name in given:
                given[name] = whole_number(given[name], f"--{name}")
        for name in ("min_p", "max_p"):
            if name in given:
                given[name] = probability(given[name], "--" + name.replace("_", "-"))
        for name, choices in (("order", Order), ("format", Format)):
            if name in given:
                given[name] = choose(choices, given[name], f"--{name}")
        return cls(given)

    def hints(self) -> list[str]:
        """Headers that the table may have, to help find its header row."""
        named = [self.given.get(key) for key in ("id", "p", "score", "cluster", *_COLUMN_LISTS)]
        return ["id", *P_NAMES, *(name for value in named for name in split_names(value))]

    def settings(self, table: Table) -> Settings:
        """Settings for a record of its own, or a study's first batch."""
        values = self._resolved(table)
        values.setdefault("id", table.find("id"))
        if "p" not in values and "score" not in values:
            values["p"] = find_p(table)
        return _checked(Settings(**values), table)

    def continuing(self, study: Settings, table: Table) -> Settings:
        """Settings for a later batch: the study's own, which the request may not contradict.

        A budget belongs to its batch. A cap may be added, and more covariates made categorical.
        """
        asked = replace(study, **self._resolved(table))
        changes = {"categorical"} | ({"budget"} if study.budget is not None else set())
        changes |= {"cap"} if study.cap is None else set()
        for name in asked.differences(study):
            if name not in changes:
                raise InputError(
                    f"This call has {asked.describe(name)}, but the study was started with "
                    f"{study.describe(name)}. Leave the option out, or start a new study."
                )
        wanted = {name.casefold() for name in study.categorical + asked.categorical}
        categorical = tuple(name for name in study.covariates if name.casefold() in wanted)
        return replace(study, budget=asked.budget, cap=asked.cap, categorical=categorical)

    def _resolved(self, table: Table) -> dict[str, Any]:
        values = dict(self.given)
        for name in ("id", "score", "cluster"):
            if name in values:
                values[name] = table.require(values[name], f"--{name}")
        for name in _COLUMN_LISTS:
            if name in values:
                values[name] = require_all(table, values[name], f"--{name}")
        if "p" in values:
            values["p"] = column_or_probability(table, values["p"])
        return values


def split_names(names: object) -> list[str]:
    """Column names from "a,b" or from a list."""
    items = [] if names is None else [names] if isinstance(names, str | int | float) else names
    parts = (part.strip() for item in items for part in str(item).split(","))  # type: ignore[attr-defined]
    return [part for part in parts if part]


def require_all(table: Table, names: Names, flag: str) -> tuple[str, ...]:
    """The real headers for several names, each once. A header may itself hold a comma."""
    found = []
    for item in [names] if isinstance(names, str) else [] if names is None else list(names):
        whole = table.find(item) if str(item).strip() else None
        found += [whole] if whole else [table.require(name, flag) for name in split_names(item)]
    return tuple(dict.fromkeys(found))


def find_p(table: Table) -> str | None:
    """The one column that is named like a probability, if there is one."""
    found = [header for header in map(table.find, P_NAMES) if header is not None]
    if len(found) > 1:
        raise InputError(f"{table.name} has the columns {listing(found)}. Choose one with --p.")
    return found[0] if found else None


def column_or_probability(table: Table, p: str | float) -> str | float:
    """What --p means: a header, or one probability for everyone."""
    if isinstance(p, str) and (table.find(p) is not None or _as_number(p) is None):
        return table.require(p, "--p")
    return probability(p, "--p")


def probability(value: object, flag: str) -> float:
    """A number from 0 to 1, which may be written as 0.25, 25% or 1/4."""
    number = _as_number(value)
    if number is None or not 0 <= number <= 1:
        raise InputError(f"{flag} must be a number from 0 to 1, such as 0.4, not {quote(value)}.")
    return number


def given_seed(seed: int | str | None, seed_file: PathLike | None) -> int | None:
    """The seed from either option, or None if there is none."""
    if seed_file is not None:
        if seed is not None:
            raise InputError("Give --seed or --seed-file, not both.")
        try:
            with open(seed_file, "rb") as file:
                stored = file.read(4096)
        except OSError as error:
            raise InputError(
                f"Could not read --seed-file {Path(seed_file)}: {error.strerror}. Check the path."
            ) from None
        marked = stored.startswith((b"\xff\xfe", b"\xfe\xff"))
        try:
            return checked_seed(stored.decode("utf-16" if marked else "utf-8-sig", "replace"))
        except InputError:
            raise InputError(
                f"{Path(seed_file)} must hold the seed and nothing else: a whole number in digits."
            ) from None
    return None if seed is None else checked_seed(seed)


def _as_number(value: object) -> float | None:
    top, _, bottom = str(value).strip().partition("/")
    try:
        return float(top[:-1] + "e-2" if top.endswith("%") else top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        return None


def _checked(s: Settings, table: Table) -> Settings:
    """Refuse settings that contradict each other."""
    stray = [name for name in s.categorical if name not in s.covariates]
    faults = [
        (s.p is not None and s.score is not None, "Give --p or --score, not both."),
        (s.budget is not None and s.budgets, "Give --budget or --budgets, not both."),
        (s.budgets and not s.strata, "--budgets gives each stratum a budget, so add --strata."),
        (
            s.score is not None and not s.budgeted,
            "--score needs a budget to turn scores into probabilities. Add --budget or --budgets.",
        ),
        (
            s.p is None and not s.budgeted,
            f"{table.name} has no column named p, propensity or probability. Name one with --p, "
            "give --score and --budget, or give --budget alone for equal probabilities.",
        ),
        (s.rescale and not s.budgeted, "--rescale needs --budget or --budgets to scale to."),
        (s.min_p > s.max_p, f"--min-p {s.min_p:g} is above --max-p {s.max_p:g}. Swap them."),
        (s.order == "covariate" and not s.covariates, "--order covariate needs --covariates."),
        (bool(stray), f"--categorical names {listing(stray)}, so add it to --covariates too."),
        (
            s.id is not None and s.id in s.covariates,
            f"{table.name}: column {quote(s.id)} is the id. Leave it out of --covariates.",
        ),
    ]
    for fault, message in faults:
        if fault:
            raise InputError(message)
    return s
