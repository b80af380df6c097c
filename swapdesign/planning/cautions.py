"""Where a plan's power rests on something that may not hold."""

import numpy as np

from swapdesign.options.planning import PlanOptions
from swapdesign.planning.outline import Outline
from swapdesign.planning.power import FEW_EVENTS, Comparison
from swapdesign.wording import quote

_EXTREME = 0.02


def assumed_estimator(outline: Outline, options: PlanOptions) -> tuple[str, list[str]]:
    """The estimator whose power is given, and a warning if the one asked for would have less."""
    asked, warnings = options.estimator, []
    estimator = asked or ("adjusted" if options.r2 else "hajek")
    uneven = np.ptp(outline.p, axis=1).max() > 1e-9 or np.ptp(outline.sizes.units) > 0
    if asked == "ipw" and (uneven or outline.settings.cost):
        estimator = "hajek"
        warnings.append(
            "The power is that of hajek. That of ipw also depends on the outcome's mean in this "
            "design, and is usually lower: `simulate` measures it."
        )
    if asked in ("ipw", "hajek") and options.r2:
        warnings.append(
            f"{asked} does not adjust for covariates, so it gains from --r2 only as far as the "
            "draw balances them. For all of the gain, use --estimator adjusted."
        )
    return estimator, warnings


def about_power(outline: Outline, comparisons: list[Comparison], options: PlanOptions) -> list[str]:
    """Says why there is no power to give, or why the figure may mislead."""
    settings, found = outline.settings, []
    control, *treatments = map(quote, settings.arm_names)
    if len(treatments) > 1 and not outline.p[0].any():
        return [
            f"Nobody is left for {control}, so there is no power to give. To compare the other "
            f"arms with {treatments[-1]}, leave it out of --arms and name it with --control."
        ]
    for name, comparison in zip(treatments, comparisons, strict=True):
        if not comparison.possible:
            found.append(
                f"There is no power to give for {name} against {control}: each needs at least two "
                f"{settings.row_name}s with an outcome that could have got either."
            )
    usable = [comparison for comparison in comparisons if comparison.possible]
    if not usable:
        return found
    if settings.cluster is not None and options.icc is None:
        found.append(
            "With no --icc, the power assumes that a cluster's units are no more alike than any "
            "others, which flatters it. Try --icc 0.05, or a figure from an earlier study."
        )
    if options.base_rate is not None:
        rates = options.base_rate + (options.effect or 0) * options.take_up, options.base_rate
        events = (
            outline.facts["n"]
            / outline.rows
            * min(
                rows * min(rate, 1 - rate)
                for comparison in usable
                for rows, rate in zip(comparison.rows, rates, strict=True)
            )
        )
        if events < FEW_EVENTS:
            found.append(
                f"One arm expects only {max(events, 0):.2g} of the rarer outcome, so the power is "
                "rough. `simulate` measures it."
            )
    if options.effect is not None and _rests_on_a_few(outline):
        found.append(
            "A few probabilities near 0 or 1 make up much of the variance, so the power is rough, "
            "and intervals may be too short. "
            + ("--targeting, or " if settings.score and settings.targeting is None else "")
            + "--min-p and --max-p"
            + (" would avoid them." if settings.score else " with --score would avoid them.")
        )
    return found


def _rests_on_a_few(outline: Outline) -> bool:
    """Whether a quarter of the variance comes from chances that together give under one row."""
    p, rows = outline.p.ravel(), np.tile(outline.sizes.rows, len(outline.p))
    rare = (p > 0) & (p < _EXTREME)
    if not rare.any():
        return False
    order = np.argsort(p[rare])
    least, many = p[rare][order], rows[rare][order]
    unseen = np.cumsum(least * many) < 1
    return bool(np.sum((many / least)[unseen]) > np.sum(rows[p > 0] / p[p > 0]) / 4)
