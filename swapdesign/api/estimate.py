"""`estimate`: the average effect, with an interval."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from swapdesign import choices, progress
from swapdesign.api.cautions import about_baseline, about_flat_arms, about_weights
from swapdesign.api.design import Design, as_design, is_record
from swapdesign.api.figures import Analysis, Figures
from swapdesign.api.outcomes import Outcomes, line_up
from swapdesign.api.request import Names, require_all, split_names
from swapdesign.api.results import Result
from swapdesign.api.trial import Trial, from_table
from swapdesign.choices import choose
from swapdesign.errors import InputError
from swapdesign.inference.effect import REDRAWS, Method, default_interval
from swapdesign.storage.study import batch_count
from swapdesign.tables.options import ReadOptions
from swapdesign.tables.reader import explaining, read_table
from swapdesign.wording import figure, figure_beside, quote

_FILL = " Filling every gap with the column's mean adds no bias."


@dataclass(frozen=True)
class Estimate(Result):
    """One outcome's effect. A figure that could not be computed is None, and a warning says why."""

    outcome: str
    estimator: str
    estimate: float | None
    std_error: float | None
    ci_low: float | None
    ci_high: float | None
    p_value: float | None
    mean_treated: float | None
    mean_control: float | None
    baseline: str | None
    n: int
    n_treated: int
    n_missing: int
    clusters: int | None
    level: float
    interval: str
    df: float | None
    target: str
    variance_method: str
    variance: float | None
    independent_variance: float | None
    terms: dict[str, float] | None
    bound_low: float | None
    bound_high: float | None
    test_p_value: float | None
    warnings: list[str]
    cautions: list[str]
    """The warnings about the analysis itself. They name no file or unit, so can be shared."""

    @property
    def mostly_imbalance(self) -> bool:
        """Whether `adjusted`, which has no swaps term, could about halve the standard error."""
        if not self.terms or self.variance_method != "pairs":
            return False
        return self.terms["swaps"] > 0.75 * (self.variance or 0)

    @property
    def in_words(self) -> str:
        """The estimate, or its bounds."""
        if self.estimate is None and self.bound_low is not None:
            return f"between {figure(self.bound_low)} and {figure(self.bound_high)}"
        if self.estimate is None:
            return "cannot be estimated"
        return figure_beside(self.estimate, self.std_error)

    @property
    def interval_in_words(self) -> str:
        """The two ends of the interval."""
        low, high = (figure_beside(end, self.std_error) for end in (self.ci_low, self.ci_high))
        return "-" if self.ci_low is None else f"{low} to {high}"

    @property
    def means_in_words(self) -> str:
        """Each arm's weighted mean."""
        treated, control = (
            figure_beside(mean, self.std_error) for mean in (self.mean_treated, self.mean_control)
        )
        return f"{treated} treated, {control} control"

    @property
    def method_in_words(self) -> str:
        """The estimator, variance, interval and target."""
        change = "" if self.baseline is None else f" on the change from {self.baseline}"
        return (
            f"{self.estimator}{change}, {self.variance_method} variance, {self.interval} interval, "
            f"{self.target} effect"
        )


@explaining()
def estimate(
    design: Any,
    outcomes: Any = None,
    *,
    outcome: str | Sequence[str],
    id: str | None = None,
    estimator: str = "ipw",
    baseline: str | None = None,
    variance: str | None = None,
    target: str = "population",
    level: float = 0.95,
    interval: str = "auto",
    missing: str = "refuse",
    outcome_range: str | Sequence[float] | None = None,
    test: bool = False,
    redraws: int = REDRAWS,
    treated: str | None = None,
    p: str | float | None = None,
    covariates: Names = None,
    cluster: str | None = None,
    **reading: str | None,
) -> Any:
    """Estimate effects from a design and its outcomes, or from one table randomised elsewhere.

    Returns an `Estimate` for one outcome, and a list of them for a list or for "a,b".
    """
    method = Method(
        choose(choices.Estimator, estimator, "--estimator"),
        choose(choices.VarianceKind, variance, "--variance"),
        choose(choices.Target, target, "--target"),
        choose(choices.IntervalKind, interval, "--interval"),
    )
    missing = choose(choices.Missing, missing, "--missing")
    redraws = choices.whole_number(redraws, "--redraws", least=100)
    span = _range(outcome_range)
    _check(method, level, missing, test, span)
    options, wanted = ReadOptions(**reading), split_names(outcome) + split_names(baseline)

    with progress.step("Reading"):
        if outcomes is None:
            _check_elsewhere(design, variance)
            method = replace(method, variance="independent")
            table = read_table(design, options, wanted=[*wanted, treated or "treated"])
            trial, lined_up = from_table(table, id, treated, p, covariates, cluster)
        else:
            if any(option is not None for option in (treated, p, covariates, cluster)):
                raise InputError(
                    "--treated, --p, --covariates and --cluster describe a table randomised "
                    "elsewhere. A design has its own, so leave them out."
                )
            design = as_design(design)
            lined_up = line_up(design, outcomes, id, wanted, options)
            trial = Trial.of(design._draw, design._ledger.units, design.seed)
    columns = require_all(lined_up.table, outcome, "--outcome")
    if not columns:
        raise InputError("--outcome is empty. Name the column that holds the outcome.")

    if method.interval == "auto":
        kind = "t" if method.variance == "paper" else default_interval(len(trial.rows))
        method = replace(method, interval=kind)
    before = None if baseline is None else lined_up.complete(baseline, "--baseline", _FILL)
    with progress.step("Estimating"):
        experiment = trial.experiment(redraws, method.variance == "pairs", before)
        analysis = Analysis(trial, experiment, method, level, 0.0 if before is None else before)
        results = [
            _one_outcome(analysis, lined_up, column, baseline, missing, span, redraws * test)
            for column in columns
        ]
    return results[0] if isinstance(outcome, str) and len(results) == 1 else results


def standard_error(variance: float | None) -> float | None:
    """The square root, where there is one."""
    return None if variance is None or variance < 0 else math.sqrt(variance)


def _one_outcome(
    analysis: Analysis,
    outcomes: Outcomes,
    column: str,
    baseline: str | None,
    missing: str,
    span: tuple[float, float] | None,
    test_draws: int,
) -> Estimate:
    trial, method = analysis.trial, analysis.method
    y = outcomes.numbers(column)
    cautions = []
    if np.isnan(y).any():
        figures, assumption = _with_gaps(analysis, outcomes, column, y, missing, span)
        cautions.append(assumption)
    else:
        figures = analysis.complete(y)
        if missing == "bounds":
            figures = replace(figures, bound_low=figures.estimate, bound_high=figures.estimate)

    if figures.reason:
        cautions.append(f"No usable interval: {figures.reason}.")
    else:
        cautions += about_flat_arms(y, trial.unit_arms)
    if method.variance == "paper":
        cautions.append("The paper's variance estimator is biased. Use it for comparison only.")
    cautions += about_weights(trial.arms)
    if baseline is not None:
        cautions += about_baseline(y, analysis.baseline, column, baseline)
    mean_control, mean_treated = analysis.means(y)
    return Estimate(
        **figures.values(),
        outcome=column,
        estimator=method.estimator,
        std_error=standard_error(figures.variance),
        baseline=baseline,
        mean_treated=mean_treated,
        mean_control=mean_control,
        n=len(y),
        n_treated=int(trial.rows.size @ trial.arms.treated),
        n_missing=int(np.isnan(y).sum()),
        clusters=None if trial.rows.row_of_member is None else len(trial.rows),
        level=analysis.level,
        interval=method.interval,
        target=method.target,
        variance_method=method.variance,
        test_p_value=analysis.test(y, test_draws) if test_draws else None,
        warnings=outcomes.table.warnings + outcomes.warnings + cautions,
        cautions=cautions,
    )


def _with_gaps(
    analysis: Analysis,
    outcomes: Outcomes,
    column: str,
    y: np.ndarray,
    missing: str,
    span: tuple[float, float] | None,
) -> tuple[Figures, str]:
    """Figures for an outcome with gaps, and the assumption behind them."""
    absent, treated = np.isnan(y), analysis.trial.unit_arms.treated
    shares = [f"{int((absent & arm).sum()):,} of {int(arm.sum()):,}" for arm in (treated, ~treated)]
    by_arm = f"{shares[0]} treated and {shares[1]} control units"
    hopeless = absent[treated].all() or absent[~treated].all()
    if hopeless or missing == "refuse":
        remedy = (
            "An arm with no outcome at all cannot be compared."
            if hopeless
            else "Fill them in, or choose --missing reweight (assumes they are missing at random) "
            "or --missing bounds (worst case)."
        )
        raise InputError(f"{outcomes.lacking(column, y)} That is {by_arm}. {remedy}")

    lost = f"{quote(column)} is missing for {by_arm}."
    if missing == "reweight":
        return analysis.reweighted(y), (
            f"{lost} Respondents are reweighted to stand for their arm. This assumes that, within "
            "each arm, going missing is unrelated to the outcome (missing at random)."
        )
    seen = float(np.nanmin(y)), float(np.nanmax(y))
    low, high = span or seen
    if span is None and low == high:
        raise InputError(
            f"Every observed {quote(column)} is {low:g}, which says nothing of what the missing "
            "ones could be. Give --outcome-range, such as 0,1."
        )
    if seen[0] < low or seen[1] > high:
        raise InputError(
            f"{quote(column)} runs from {seen[0]:g} to {seen[1]:g}, which is outside "
            f"--outcome-range {low:g},{high:g}. Give the least and the most that it could be."
        )
    source = "" if span else ", the range observed (--outcome-range sets another)"
    assumption = f"The bounds assume only that they lie between {low:g} and {high:g}{source}."
    return analysis.bounded(y, low, high), f"{lost} {assumption}"


def _range(given: str | Sequence[float] | None) -> tuple[float, float] | None:
    if given is None:
        return None
    try:
        low, high = map(float, split_names(given))
    except ValueError:
        low = high = math.nan
    if not -1e100 < low <= high < 1e100:
        raise InputError("--outcome-range must be the least and the most, such as 0,100.")
    return low, high


def _check(method: Method, level: float, missing: str, test: bool, span: object) -> None:
    paper = method.variance == "paper"
    if not 0 < level < 1:
        raise InputError(f"--level must lie between 0 and 1, such as 0.95, not {level:g}.")
    if paper and (method.estimator != "ipw" or method.interval == "redraw"):
        raise InputError("--variance paper goes with --estimator ipw and --interval t only.")
    if paper and method.target == "sample":
        raise InputError("--variance paper is defined for --target population only.")
    if test and missing == "bounds":
        raise InputError("--test has no worst-case form. Use it with --missing reweight.")
    if span is not None and missing != "bounds":
        raise InputError("--outcome-range sets the worst case, so it needs --missing bounds.")


def _check_elsewhere(table: object, variance: str | None) -> None:
    folder = Path(table) if isinstance(table, str | os.PathLike) else None
    if isinstance(table, Design) or (folder and (is_record(folder) or batch_count(folder))):
        raise InputError("A design holds no outcomes. Give the table of outcomes after it.")
    if variance not in (None, "independent"):
        raise InputError(
            f"--variance {variance} needs a pair log, which a table randomised elsewhere does not "
            "have. Leave it out, or give a design and its outcomes."
        )
