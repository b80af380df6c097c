"""The options that shape a design, and those of `assign`."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from swapdesign.errors import InputError
from swapdesign.options.declare import Names, Options, Panel, PathLike, argument
from swapdesign.options.parsing import number, probability, whole_number
from swapdesign.options.reading import ReadOptions

Order = StrEnum("Order", ["auto", "covariate", "propensity", "random", "input"])
Format = StrEnum("Format", ["csv", "parquet"])

CHANCES, GROUPS = Panel("Who gets what chance"), Panel("Balance and groups")
RECORD, STUDY = Panel("The record"), Panel("A study in batches")
RAW_TEXT = "In CSV, leave text that a spreadsheet would run as it is."


@dataclass(frozen=True, kw_only=True)
class DesignOptions(Options):
    """What shapes a design. Those that `Settings` names too are stored."""

    id: str | None = GROUPS.column("The id column. Default: id.")
    p: Any = CHANCES.column(
        "A column of probabilities, or one number for everyone. Default: a column named p, "
        "propensity or probability.",
        "COL|X",
    )
    score: Any = CHANCES.column("Make probabilities proportional to this column.")
    budget: int | None = CHANCES.value(
        "Treat exactly this many units, or clusters.", "B", whole_number()
    )
    budgets: Any = CHANCES.value("A table of the strata columns and `budget`.", "FILE")
    rescale: bool = CHANCES.switch("Scale the odds of --p to meet the budget.")
    min_p: float | None = CHANCES.value(
        "The least probability a score can give. Default: 0.", "X", probability
    )
    max_p: float | None = CHANCES.value("The most. Default: 1.", "X", probability)
    covariates: Names = GROUPS.columns("Pair units that are alike in these.")
    categorical: Names = GROUPS.columns("Covariates to read as categories.")
    order: str | None = GROUPS.choice("The order in which units meet. Default: auto.", Order)
    strata: Names = GROUPS.columns("Keep the count tight within these groups.")
    cluster: Any = GROUPS.column("Assign whole clusters, named by this column.")


@dataclass(frozen=True, kw_only=True)
class SeedOptions(Options):
    """Where the randomness comes from."""

    seed: int | str | None = RECORD.value("A whole number. Default: one from the system.", "N")
    seed_file: PathLike | None = RECORD.value("Read the seed from a file.", "FILE")


@dataclass(frozen=True, kw_only=True)
class AssignOptions(ReadOptions, SeedOptions, DesignOptions):
    """A call to `assign`."""

    FIRST_RUN = ("budget", "score", "covariates", "out")

    units: Any = argument("A table with a row per unit; - for standard input.", "UNITS")
    out: PathLike | None = RECORD.value("Write the record to this new folder.", "DIR")
    keep: Names = RECORD.columns("Copy these columns to the assignments.")
    format: str | None = RECORD.choice("The format of assignments and pairs. Default: csv.", Format)
    raw_text: bool = RECORD.switch(RAW_TEXT)
    study: PathLike | None = STUDY.value("Add new ids to this study, as a batch.", "DIR")
    cap: int | None = STUDY.value("The most that the whole study may treat.", "N", whole_number())
    new_ids: bool = STUDY.switch("Accept ids or groups that look like earlier ones, as 7 does 007.")
    lock_timeout: float = STUDY.value(
        "How long to wait for the study's turn. Default: 60.",
        "SECONDS",
        number(lambda seconds: seconds >= 0, "be a number of seconds, 0 or more"),
        default=60,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.out is not None and self.study is not None:
            raise InputError("Give --out for a single record or --study for batches, not both.")
        if self.study is None and self.cap is not None:
            raise InputError(
                "--cap limits a study's total, so it needs --study. Otherwise use --budget."
            )
