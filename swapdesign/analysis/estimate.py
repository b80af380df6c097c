"""`estimate`: the average effect, with an interval."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from swapdesign import progress
from swapdesign.analysis.cautions import about_baseline, about_flat_arms, about_weights
from swapdesign.analysis.elsewhere import from_table
from swapdesign.analysis.one_outcome import Analysis, Figures
from swapdesign.analysis.outcomes import Outcomes, line_up
from swapdesign.analysis.result import Estimate
from swapdesign.analysis.trial import Trial
from swapdesign.assignment.design import Design, as_design, is_record
from swapdesign.errors import InputError
from swapdesign.inference.effect import Method, default_interval
from swapdesign.options.analysing import (
    AnalysisOptions,
    ElsewhereOptions,
    EstimateOptions,
    OutcomeOptions,
)
from swapdesign.options.declare import takes
from swapdesign.storage.study import batch_count
from swapdesign.tables.reader import explaining, read_table
from swapdesign.wording import quote

_FILL = " Filling every gap with the column's mean adds no bias."


@takes(EstimateOptions)
@explaining()
def estimate(options: EstimateOptions) -> Any:
    """Estimate effects from a design and its outcomes, or from one table randomised elsewhere.

    Returns an `Estimate` for one outcome, and a list of them for a list or for "a,b".
    """
    if options.outcomes is None:
        _check_elsewhere(options.design, options.variance)
        with progress.step("Reading"):
            wanted = [*options.named_columns(), "treated"]
            trial, outcomes = from_table(
                read_table(options.design, options, wanted=wanted), options
            )
        results = _estimates(trial, outcomes, replace(options, variance="independent"))
    elif options.given(ElsewhereOptions):
        raise InputError(
            "--treated, --p, --covariates and --cluster describe a table randomised "
            "elsewhere. A design has its own, so leave them out."
        )
    else:
        results = estimate_design(as_design(options.design), options.outcomes, options)
    return results[0] if isinstance(options.outcome, str) and len(results) == 1 else results


def estimate_design(design: Design, outcomes: Any, options: OutcomeOptions) -> list[Estimate]:
    """The estimates from one of our designs and a table of its outcomes."""
    with progress.step("Reading"):
        lined_up = line_up(design, outcomes, options)
    return _estimates(Trial.of(design.replay, design.ledger.units, design.seed), lined_up, options)


def _estimates(trial: Trial, outcomes: Outcomes, options: AnalysisOptions) -> list[Estimate]:
    o = options
    columns = outcomes.table.require_all(o.outcome, "--outcome")
    if not columns:
        raise InputError("--outcome is empty. Name the column that holds the outcome.")
    interval = o.interval
    if interval == "auto":
        interval = "t" if o.variance == "paper" else default_interval(len(trial.rows))
    method = Method(o.estimator or "ipw", o.variance or "pairs", o.target, interval, o.redraws)
    before = None if o.baseline is None else outcomes.complete(o.baseline, "--baseline", _FILL)
    view = trial.experiment.as_independent() if o.variance == "independent" else trial.experiment
    with progress.step("Estimating"):
        shift = 0.0 if before is None else before
        analysis = Analysis(trial, view, trial.basis(before), method, o.level, shift)
        return [_one_outcome(analysis, outcomes, column, options) for column in columns]


def standard_error(variance: float | None) -> float | None:
    """The square root, where there is one."""
    return None if variance is None or variance < 0 else math.sqrt(variance)


def _one_outcome(
    analysis: Analysis, outcomes: Outcomes, column: str, options: AnalysisOptions
) -> Estimate:
    trial, method = analysis.trial, analysis.method
    baseline, missing, span = options.baseline, options.missing, options.outcome_range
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
        test_p_value=analysis.test(y) if options.test else None,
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


def _check_elsewhere(table: object, variance: str | None) -> None:
    folder = Path(table) if isinstance(table, str | os.PathLike) else None
    if isinstance(table, Design) or (folder and (is_record(folder) or batch_count(folder))):
        raise InputError("A design holds no outcomes. Give the table of outcomes after it.")
    if variance not in (None, "independent"):
        raise InputError(
            f"--variance {variance} needs a pair log, which a table randomised elsewhere does not "
            "have. Leave it out, or give a design and its outcomes."
        )
