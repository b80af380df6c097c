"""`estimate`: the average effect, with an interval."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from swapdesign import progress
from swapdesign.analysis.comparison import Analysis
from swapdesign.analysis.contrasts import read_contrasts
from swapdesign.analysis.evidence import Evidence
from swapdesign.analysis.gaps import Completed
from swapdesign.analysis.measures import read_adjusters, read_measures
from swapdesign.analysis.one_outcome import results_for
from swapdesign.analysis.result import Estimate
from swapdesign.analysis.subgroups import read_subgroups
from swapdesign.assignment.design import Design, opened
from swapdesign.design.complete import Complete, SharesOfUnits
from swapdesign.errors import InputError
from swapdesign.inference.effect import Method, default_interval
from swapdesign.inference.estimators import ESTIMATORS, refusal
from swapdesign.inference.questions import holm
from swapdesign.options.analysing import (
    AnalysisOptions,
    ElsewhereOptions,
    EstimateOptions,
    OutcomeOptions,
)
from swapdesign.options.declare import flag_name, takes
from swapdesign.storage.record import is_record
from swapdesign.storage.study import batch_count
from swapdesign.tables.reader import explaining, read_table

_FILL = " Filling every gap with the column's mean adds no bias."


@takes(EstimateOptions)
@explaining()
def estimate(options: EstimateOptions) -> Any:
    """Estimate effects from a design and its outcomes, or from one table randomised elsewhere.

    Returns an `Estimate` for one outcome and one contrast. Returns a list of them for a list of
    outcomes or "a,b", for several contrasts, and with `by`.
    """
    if options.outcomes is None:
        from swapdesign.analysis.elsewhere import from_table

        _check_elsewhere(options.design, options.variance)
        with progress.step("Reading"):
            wanted = [*options.named_columns(), "treated"]
            evidence = from_table(read_table(options.design, options, wanted=wanted), options)
        results = _estimates(evidence, options)
    elif given := options.given(ElsewhereOptions):
        raise InputError(
            f"{', '.join(map(flag_name, given))} can only describe a table randomised elsewhere. "
            "A design has its own arms, probabilities and groups, so leave that out."
        )
    else:
        with opened(options.design) as design:
            results = estimate_design(design, options.outcomes, options)
    alone = isinstance(options.outcome, str) and len(results) == 1 and options.by is None
    return results[0] if alone else results


def estimate_design(
    design: Design, outcomes: Any, options: OutcomeOptions, overall: bool = False
) -> list[Estimate]:
    """The estimates from one of our designs and a table of its outcomes.

    With `overall`, each set of subgroups follows the result for all its units.
    """
    with progress.step("Reading"):
        evidence = Evidence.of(design, outcomes, options)
    return _estimates(evidence, options, overall)


def _estimates(
    evidence: Evidence, options: AnalysisOptions, overall: bool = False
) -> list[Estimate]:
    method = _method(evidence, options)
    contrasts = read_contrasts(options.contrast, evidence.names)
    contrasts = contrasts if options.contrast else evidence.contrasts or contrasts
    measures = read_measures(evidence.outcomes, options)
    subgroups = None if options.by is None else read_subgroups(evidence, options.by, options)
    adjust, before = read_adjusters(evidence, options), None
    if options.baseline is not None:
        before = evidence.outcomes.complete(options.baseline, "--baseline", _FILL)
    view = evidence.trial.experiment
    view = view.as_independent() if options.variance == "independent" else view
    results = []
    with progress.step("Estimating"):
        basis = evidence.basis or evidence.trial.basis(before, list(adjust.values()))
        analysis = Analysis(evidence, options, view, basis, method, before, adjust)
        for measure in measures:
            outcome = Completed(analysis, measure)
            for contrast in contrasts:
                results += results_for(outcome, contrast, subgroups, overall or not subgroups)
    return _adjusted(_adjusted(results, "p_value"), "test_p_value")


def _method(evidence: Evidence, options: AnalysisOptions) -> Method:
    """The method, with its defaults settled, if this experiment allows it."""
    o, view = options, evidence.trial.experiment
    estimator = o.estimator or evidence.registered or "ipw"
    if o.adjust and not ESTIMATORS[estimator].adjusts:
        raise InputError(
            f"{estimator} uses no covariates, so --adjust would do nothing. Add --estimator "
            "crossfit, linear or adjusted."
        )
    if reason := refusal(estimator, view.law):
        raise InputError(
            f"{estimator} cannot be exactly unbiased under this design: {reason}. Use "
            "--estimator adjusted."
        )
    if estimator == "crossfit" and o.variance == "independent":
        raise InputError(
            "crossfit is built on how the design was drawn, which --variance independent ignores. "
            "Leave that out: `independent_variance` gives the figure anyway."
        )
    if o.variance == "paper" and (estimator != "ipw" or o.contrast or view.assignment.log is None):
        raise InputError(
            "--variance paper is defined only for --estimator ipw and two arms, drawn without "
            "--cost or --balance. Leave it out."
        )
    interval = o.interval
    if interval == "auto":
        no_redraws = o.variance == "paper" or isinstance(view.law, SharesOfUnits)
        interval = "t" if no_redraws else default_interval(len(view.size))
    # Textbook errors for blocks and for Lin's regression take the covariates as they are.
    textbook = evidence.shuffles is not None and (estimator == "linear" or view.strata is not None)
    target = o.target or ("sample" if textbook else "population")
    return Method(estimator, _variance_kind(evidence, o.variance), target, interval, o.redraws)


def _variance_kind(evidence: Evidence, asked: str | None) -> str:
    """Where the design's share of the variance comes from."""
    view = evidence.trial.experiment
    if asked in ("independent", "paper"):
        return asked
    if evidence.shuffles is not None:
        return "blocked" if isinstance(view.law, Complete) else "independent"
    if view.assignment.log is not None:
        return "pairs"
    nothing = np.zeros((1, *view.law.p.shape))
    formula = view.assignment.swaps(nothing) is not None or view.law.variance(nothing) is not None
    return "pairs" if formula else "redrawn"


def _adjusted(results: list[Estimate], name: str) -> list[Estimate]:
    """With Holm's form of a p-value. Subgroups are one family, and overall results another."""
    results = list(results)
    for overall in (True, False):
        family = [k for k, result in enumerate(results) if (result.subgroup is None) == overall]
        tested = [k for k in family if getattr(results[k], name) is not None]
        if len(family) > 1:
            p_values = holm(np.array([getattr(results[k], name) for k in tested]))
            for k, p in zip(tested, p_values.tolist(), strict=True):
                results[k] = replace(results[k], **{f"{name}_adjusted": p})
    return results


def _check_elsewhere(table: object, variance: str | None) -> None:
    folder = Path(table) if isinstance(table, str | os.PathLike) else None
    if isinstance(table, Design) or (folder and (is_record(folder) or batch_count(folder))):
        raise InputError("A design holds no outcomes. Give the table of outcomes after it.")
    if variance not in (None, "independent"):
        raise InputError(
            f"--variance {variance} needs a pair log, which a table randomised elsewhere does not "
            "have. Leave it out, or give a design and its outcomes."
        )
