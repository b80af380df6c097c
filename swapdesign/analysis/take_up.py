"""`--received`: the effect on those who take the treatment up because they were assigned to it."""

import math
from typing import Any

import numpy as np

from swapdesign.analysis.comparison import Figures, Sample, standard_error
from swapdesign.analysis.evidence import Scope, Tally
from swapdesign.analysis.gaps import Completed
from swapdesign.analysis.measures import read_receipt
from swapdesign.errors import InputError
from swapdesign.inference.effect import covariance
from swapdesign.inference.missing import predicts_response
from swapdesign.inference.questions import anderson_rubin
from swapdesign.wording import listing, percent, quote


def receipt(outcome: Completed, name: str, scope: Scope) -> np.ndarray:
    """Each unit's take-up, which all who have the outcome must have too."""
    evidence = outcome.analysis.evidence
    got = read_receipt(evidence, name, scope.contrast)
    needed = ~outcome.absent & np.isin(evidence.arm, scope.contrast.arms)
    needed &= True if scope.within is None else scope.within
    if (lacking := needed & np.isnan(got)).any():
        column = evidence.outcomes.table.require(name, "--received")
        raise InputError(
            f"{evidence.outcomes.lacking(column, lacking)} --received needs a value for each unit "
            "with an outcome. Write 0 for those who did not get the treatment, controls included."
        )
    return np.where(outcome.absent, got, np.nan_to_num(got))


def compliers(
    outcome: Completed, got: np.ndarray, scope: Scope, figures: Figures
) -> tuple[dict[str, Any], list[str]]:
    """The take-up fields of an `Estimate`, and what must be said about them."""
    analysis, contrast = outcome.analysis, scope.contrast
    name, estimator = analysis.options.received, analysis.method.estimator
    high, low = contrast.pooled(Tally.of(analysis.evidence, scope, got, False).means)
    fields: dict[str, Any] = {"received": name}
    if math.isnan(high - low):
        return fields, []
    fields |= {"take_up_treated": high, "take_up_control": low}
    if figures.estimate is None:
        return fields, []

    filled, answered = outcome.reweighted(got, scope), ~outcome.absent
    sample = Sample(analysis.observe(filled, scope.within, answered=answered, imagine_events=False))
    moved = sample.value(estimator, contrast.weights)
    if min(abs(high - low), abs(moved)) < 1e-9:
        share = "zero" if high == low == 0 else f"the same, {percent(high)},"
        return fields, [
            f"Take-up ({quote(name)}) is {share} in both arms, so assignment moved nobody and "
            "there is no effect on those who take it up to estimate."
        ]
    effect = fields["complier_effect"] = figures.estimate / moved
    notes = (moved < 0 and contrast.subtracted == (0,)) * [
        f"Take-up ({quote(name)}) is higher among controls. Check that 1 means received."
    ]
    if rivals := [contrast.names[k] for k in contrast.subtracted if k]:
        notes.append(
            "The effect on those who take it up assumes that the two sides differ in nothing but "
            f"{quote(name)}. If a treatment in {listing(rivals)} is one that the other side lacks, "
            "that figure has no meaning: compare each arm with control instead."
        )
    if _decides_response(outcome, got, scope):
        notes.append(
            f"Take-up ({quote(name)}) says who has an outcome, and reweighting does not allow for "
            "that. If those who take it up differ from the rest, both effects are biased. Compare "
            "--missing bounds, without --received."
        )
    if figures.statistic is None or figures.critical is None:
        return fields, notes

    both = [figures.statistic, sample.statistic(estimator, contrast.weights)]
    spread, line = covariance(both, analysis.experiment, analysis.method)[0], np.array([1, -effect])
    fields["complier_std_error"] = standard_error(max(line @ spread @ line, 0) / moved**2)
    ends = anderson_rubin(figures.estimate, moved, spread, figures.critical)
    if ends is None:
        notes.append(
            f"Take-up ({quote(name)}) differs so little between the arms that the interval for "
            "those who take it up is unbounded. Rely on the effect of assignment."
        )
        return fields, notes
    return fields | {"complier_ci_low": ends[0], "complier_ci_high": ends[1]}, notes


def _decides_response(outcome: Completed, got: np.ndarray, scope: Scope) -> bool:
    """Whether, within the arms compared, take-up predicts who has an outcome."""
    if not outcome.absent.any():
        return False
    arm = outcome.analysis.evidence.arm
    known = ~np.isnan(got) & np.isin(arm, scope.contrast.arms)
    known &= True if scope.within is None else scope.within
    return predicts_response(outcome.change[known], arm[known], got[known, None])
