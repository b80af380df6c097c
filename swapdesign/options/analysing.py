"""The options of `estimate` and `variance`."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from swapdesign.errors import InputError
from swapdesign.options.assigning import RAW_TEXT
from swapdesign.options.declare import Names, Options, Panel, PathLike, argument
from swapdesign.options.parsing import number, split_names, whole_number
from swapdesign.options.reading import ReadOptions

Estimator = StrEnum("Estimator", ["ipw", "hajek", "adjusted"])
VarianceKind = StrEnum("VarianceKind", ["pairs", "independent", "paper"])
Target = StrEnum("Target", ["population", "sample"])
IntervalKind = StrEnum("IntervalKind", ["auto", "redraw", "t"])
Missing = StrEnum("Missing", ["refuse", "reweight", "bounds"])

OUTCOMES, METHOD = Panel("Outcomes"), Panel("Method")
ELSEWHERE, EXACT = Panel("One table, randomised elsewhere"), Panel("Exact variances")
DESIGN = "A record, or a study's folder."


def _span(given: object, flag: str) -> tuple[float, float]:
    try:
        low, high = map(float, split_names(given))
    except ValueError:
        low = high = math.nan
    if not -1e100 < low <= high < 1e100:
        raise InputError(f"{flag} must be the least and the most, such as 0,100.")
    return low, high


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions(Options):
    """What to estimate, and how."""

    outcome: Names = OUTCOMES.columns("The outcome columns.")
    id: str | None = OUTCOMES.column(
        "The id column: the design's (default), or its cluster column, or one that it kept."
    )
    missing: str = OUTCOMES.choice(
        "What to do about missing outcomes. Default: refuse.", Missing, "refuse"
    )
    outcome_range: Any = OUTCOMES.value(
        "The least and most an outcome can be, for --missing bounds.", "LOW,HIGH", _span
    )
    estimator: str | None = METHOD.choice("The estimator. Default: ipw.", Estimator)
    baseline: str | None = METHOD.column(
        "Subtract this column, measured before treatment, from the outcome."
    )
    target: str = METHOD.choice(
        "The effect in the population these units came from (default), or in them alone.",
        Target,
        "population",
    )
    level: float = METHOD.value(
        "The confidence level. Default: 0.95.",
        "X",
        number(lambda level: 0 < level < 1, "lie between 0 and 1, such as 0.95"),
        default=0.95,
    )
    variance: str | None = METHOD.choice("The variance estimator. Default: pairs.", VarianceKind)
    interval: str = METHOD.choice(
        "Default: auto, which re-draws the design up to 10,000 units and is t above that.",
        IntervalKind,
        "auto",
    )
    test: bool = METHOD.switch("Add a randomisation test that nobody is affected.")
    redraws: int = METHOD.value(
        "Draws behind the interval and the test. Default: 1000.", "N", whole_number(100), 1000
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        paper = self.variance == "paper"
        if paper and (self.estimator not in (None, "ipw") or self.interval == "redraw"):
            raise InputError("--variance paper goes with --estimator ipw and --interval t only.")
        if paper and self.target == "sample":
            raise InputError("--variance paper is defined for --target population only.")
        if self.test and self.missing == "bounds":
            raise InputError("--test has no worst-case form. Use it with --missing reweight.")
        if self.outcome_range is not None and self.missing != "bounds":
            raise InputError("--outcome-range sets the worst case, so it needs --missing bounds.")


@dataclass(frozen=True, kw_only=True)
class OutcomeOptions(ReadOptions, AnalysisOptions):
    """An analysis, and how to read its table of outcomes."""


@dataclass(frozen=True, kw_only=True)
class ElsewhereOptions(Options):
    """How a table was randomised, if not by us."""

    treated: str | None = ELSEWHERE.column("Its 0/1 assignment column.")
    p: Any = ELSEWHERE.column("Its probabilities, as a column or a number.", "COL|X")
    covariates: Names = ELSEWHERE.columns("Its covariates.")
    cluster: Any = ELSEWHERE.column("The clusters it assigned.")


@dataclass(frozen=True, kw_only=True)
class EstimateOptions(ElsewhereOptions, OutcomeOptions):
    """A call to `estimate`."""

    FIRST_RUN = ("outcome", "estimator")

    design: Any = argument(
        "A record or a study; or one table, if it was randomised elsewhere.", "DESIGN"
    )
    outcomes: Any = argument("A table of ids and outcomes; - for standard input.", "OUTCOMES", None)


@dataclass(frozen=True, kw_only=True)
class VarianceOptions(OutcomeOptions):
    """A call to `variance`."""

    FIRST_RUN = ("outcome", "y0", "y1")

    design: Any = argument(DESIGN, "DESIGN")
    table: Any = argument("A table of ids and values.", "TABLE", None)
    y0: str | None = EXACT.column("The outcome without treatment.")
    y1: str | None = EXACT.column("The outcome with treatment.")
    weights: str | None = EXACT.column(
        "The exact variance of the sum of this column over the treated."
    )
    rho: PathLike | None = EXACT.value(
        "Write each logged pair's exact covariance to this file.", "FILE"
    )
    raw_text: bool = EXACT.switch(RAW_TEXT)
