"""From the options of a call, and the table's header, to complete settings."""

from dataclasses import fields, replace
from typing import Any

from swapdesign.errors import InputError
from swapdesign.options.assigning import DesignOptions
from swapdesign.options.declare import flag_name
from swapdesign.options.parsing import as_number, probability
from swapdesign.storage.settings import Settings
from swapdesign.tables.table import Table
from swapdesign.wording import listing, quote

P_NAMES = ("p", "propensity", "probability")
_STORED = {field.name for field in fields(Settings)}


def hints(options: DesignOptions) -> list[str]:
    """Headers that the table may have, to help find its header row."""
    return ["id", *P_NAMES, *options.named_columns()]


def first_settings(options: DesignOptions, table: Table) -> Settings:
    """Settings for a record of its own, or a study's first batch."""
    values = _resolved(options, table)
    values.setdefault("id", table.find("id"))
    if "p" not in values and "score" not in values:
        values["p"] = find_p(table)
    return _checked(Settings(**values), table)


def later_settings(options: DesignOptions, study: Settings, table: Table) -> Settings:
    """Settings for a later batch: the study's own, which the call may not contradict.

    A budget belongs to its batch. A cap may be added, and more covariates made categorical.
    """
    asked = replace(study, **_resolved(options, table))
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


def _resolved(options: DesignOptions, table: Table) -> dict[str, Any]:
    """The stored options that were given, with columns under their real headers."""
    values = {name: value for name, value in options.given().items() if name in _STORED}
    flags = options.flags()
    for name, value in values.items():
        if name == "p":
            values[name] = column_or_probability(table, value)
        elif name == "budgets":
            values[name] = True
        elif flags[name].kind == "column":
            values[name] = table.require(value, flag_name(name))
        elif flags[name].kind == "columns":
            values[name] = table.require_all(value, flag_name(name))
    return values


def find_p(table: Table) -> str | None:
    """The one column that is named like a probability, if there is one."""
    found = [header for header in map(table.find, P_NAMES) if header is not None]
    if len(found) > 1:
        raise InputError(f"{table.name} has the columns {listing(found)}. Choose one with --p.")
    return found[0] if found else None


def column_or_probability(table: Table, p: str | float) -> str | float:
    """What --p means: a header, or one probability for everyone."""
    if isinstance(p, str) and (table.find(p) is not None or as_number(p) is None):
        return table.require(p, "--p")
    return probability(p, "--p")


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
