"""Warnings about an analysis. They name no file or unit, so a report can show them."""

import numpy as np

from swapdesign.inference import diagnostics
from swapdesign.inference.estimators import Arms, is_flat
from swapdesign.wording import count, quote


def about_weights(arms: Arms) -> list[str]:
    """Says so if a few rows or clusters hold most of the weight."""
    found = diagnostics.dominance(arms)
    if found is None:
        return []
    held = f"{found[1]:.0%} of the squared weight"
    if arms.size.max() > 2 * arms.size.mean():
        return [
            f"A few large or extreme clusters dominate: {held} is in {count(found[0], 'cluster')}. "
            "The interval cannot see an effect that differs there. Next time split large clusters, "
            "and keep probabilities from 0 and 1 with --min-p and --max-p."
        ]
    largest = 1 / min(arms.p.min(), 1 - arms.p.max())
    return [
        f"A few extreme weights dominate: {held} is in {count(found[0], 'row')}, and a weight can "
        f"reach {largest:,.0f}. Compare --estimator hajek and adjusted, and next time keep "
        "probabilities from 0 and 1 with --min-p and --max-p."
    ]


def about_flat_arms(y: np.ndarray, arms: Arms) -> list[str]:
    """Says so if an arm shows no spread."""
    seen = ~np.isnan(y)
    flat = any(is_flat(y[seen], arm[seen]) for arm in (arms.treated, ~arms.treated))
    return flat * [
        "Every outcome in an arm is the same, so the interval adds two imagined events to it. "
        "--test gives a p-value that needs no such guess."
    ]


def about_baseline(
    y: np.ndarray, before: np.ndarray | float, outcome: str, baseline: str
) -> list[str]:
    """Says so if the change from baseline varies much more than the outcome itself.

    A baseline on the outcome's own scale doubles its variance even if the two are unrelated.
    """
    if np.nanvar(y - before) <= 2 * np.nanvar(y):
        return []
    return [
        f"Subtracting {quote(baseline)} more than doubles the variance of {quote(outcome)}, so it "
        "does not suit that outcome as a baseline. Estimate that one without --baseline."
    ]
