"""Give a roster its probabilities and its order: everything short of the coins."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from swapdesign import progress
from swapdesign.arrays import to_arrow, to_numpy
from swapdesign.assignment.randomised_rows import (
    Rows,
    cluster_codes,
    covariate_arrays,
    stratum_codes,
)
from swapdesign.assignment.stratum_budgets import stratum_name
from swapdesign.design import ordering, probabilities, streams
from swapdesign.design.grid import ONE, one_group, to_ticks
from swapdesign.design.grouping import inverse, renumber, stable_order
from swapdesign.errors import InputError
from swapdesign.storage import units as columns
from swapdesign.storage.settings import Settings
from swapdesign.wording import count, quote


@dataclass(frozen=True)
class Allocation:
    """The roster with its `p` and `position` columns, and how they came about."""

    units: pa.Table
    rule: str
    warnings: list[str]


@dataclass(frozen=True)
class _Past:
    """The ticks and stratum codes of the rows that earlier batches randomised."""

    ticks: np.ndarray
    strata: np.ndarray


def allocate(
    roster: pa.Table,
    canonical: np.ndarray,
    settings: Settings,
    seed: int,
    batch: int = 0,
    earlier: pa.Table | None = None,
) -> Allocation:
    """Allocate a record's roster, or batch number `batch` of a study that holds `earlier` units."""
    sequence = np.arange(len(roster)) if settings.order == "input" else canonical
    known = 0 if earlier is None else len(earlier)
    everyone = (
        roster if earlier is None else columns.stack([earlier.select(roster.column_names), roster])
    )
    clusters, strata = cluster_codes(everyone), stratum_codes(everyone)
    earlier_ticks = to_ticks(to_numpy(earlier[columns.P])) if earlier else np.zeros(0, np.int64)
    before = Rows.of(np.arange(known), clusters).heads

    # Clusters are numbered as they appear, so the known ones come first. Whoever joins one of them
    # shares its lot, and is not randomised.
    ticks = np.empty(len(roster), np.int64)
    joiners = sequence[:0]
    if clusters is not None:
        clusters = clusters[known:]
        joining = clusters[sequence] < len(before)
        joiners, sequence = sequence[joining], sequence[~joining]
        ticks[joiners] = earlier_ticks[before[clusters[joiners]]]

    rows = Rows.of(sequence, clusters)
    rule, warnings = "random", list[str]()
    if len(rows):
        past = _Past(earlier_ticks[before], strata[before]) if batch else None
        row_strata = strata[known:][rows.heads]
        row_ticks, warnings = _probabilities(roster, rows, row_strata, settings, past)
        ticks[rows.members] = rows.spread(row_ticks)
        with progress.step("Putting units in order"):
            order, rule = _order(roster, rows, row_ticks, row_strata, settings, seed, batch)
        place = rows.spread(inverse(order))
        sequence = rows.members[order if clusters is None else stable_order(place)]
    if len(joiners):
        warnings.append(
            f"{count(len(joiners), 'new unit')} joined a cluster that an earlier batch assigned. "
            "They take their cluster's probability and allocation."
        )
    position = inverse(np.concatenate([sequence, joiners]))
    units = roster.append_column(columns.P, to_arrow(ticks / ONE))
    return Allocation(units.append_column(columns.POSITION, to_arrow(position)), rule, warnings)


def _order(
    roster: pa.Table,
    rows: Rows,
    ticks: np.ndarray,
    strata: np.ndarray,
    settings: Settings,
    seed: int,
    batch: int,
) -> tuple[np.ndarray, str]:
    covariates = covariate_arrays(roster) if settings.order in ("auto", "covariate") else []
    uneven = rows.row_of_member is not None and np.ptp(rows.size) > 0
    size = rows.size / (len(rows.members) / len(rows)) if uneven else None
    strata = renumber(strata)[0] if settings.strata else strata
    units = ordering.Units(ticks, rows.encode(covariates), strata, size)
    return ordering.choose_order(settings.order, units, streams.stream(seed, "order", batch))


def _probabilities(
    roster: pa.Table, rows: Rows, strata: np.ndarray, settings: Settings, past: _Past | None
) -> tuple[np.ndarray, list[str]]:
    requested = to_numpy(roster[columns.REQUESTED])[rows.heads]
    bounds = round(settings.min_p * ONE), round(settings.max_p * ONE)
    warnings: list[str] = []
    if settings.budgeted:
        ticks = _budgeted(roster, rows, requested, strata, settings, bounds, warnings)
    elif past is not None:
        total = int(max(strata.max(), past.strata.max(initial=0))) + 1
        ticks = probabilities.continued(requested, strata, total, past.ticks, past.strata)
    else:
        ticks = probabilities.as_given(requested, strata, int(strata.max()) + 1)

    # Bounds shape scores. Probabilities that were given are never clipped, so there they are
    # checks.
    outside = (ticks < bounds[0] - 1000) | (ticks > bounds[1] + 1000)
    if outside.any():
        unit = roster[columns.ID][int(rows.heads[outside.argmax()])].as_py()
        raise InputError(
            f"The probability of {quote(unit)} is {ticks[outside.argmax()] / ONE:g}, outside "
            f"--min-p {settings.min_p:g} and --max-p {settings.max_p:g} "
            f"({count(int(outside.sum()), 'such ' + settings.row_name)} in all). Probabilities are "
            "never clipped: mend them, or give the column as --score with --budget."
        )
    return ticks, warnings


def _budgeted(
    roster: pa.Table,
    rows: Rows,
    requested: np.ndarray,
    strata: np.ndarray,
    settings: Settings,
    bounds: tuple[int, int],
    warnings: list[str],
) -> np.ndarray:
    if settings.budgets:
        groups, firsts = renumber(strata)
        budgets = to_numpy(roster[columns.BUDGET])[rows.heads[firsts]]
    else:
        groups, budgets = one_group(len(rows)), np.array([settings.budget])

    def budget_of(group: int) -> str:
        labels, head = columns.with_role(roster, columns.STRATUM), rows.heads[groups == group][0]
        where = f" for the stratum {stratum_name(labels, int(head))}" if settings.budgets else ""
        return f"budget of {budgets[group]:,}{where}"

    try:
        if settings.p is None:
            ticks = probabilities.from_scores(requested, groups, budgets, bounds)
        else:
            ticks = probabilities.scale_odds(requested, groups, budgets)
    except probabilities.UnreachableBudget as error:
        size = int(np.count_nonzero(groups == error.group))
        why = "Change the budget"
        if budgets[error.group] <= size:
            why += (
                ", or --min-p and --max-p; a score of 0 stays at --min-p"
                if settings.p is None
                else "; probabilities of 0 and 1 never move"
            )
        raise InputError(
            f"The {budget_of(error.group)} cannot be reached: the probabilities of "
            f"{count(size, settings.row_name)} can sum to between {max(error.least, 0):,.10g} and "
            f"{error.most:,.10g}. {why}."
        ) from None

    if settings.p is not None:
        moves = np.abs(ticks - to_ticks(requested))
        group, largest = int(groups[moves.argmax()]), moves.max() / ONE
        gap = f"sum to {requested[groups == group].sum():,.10g}, not to the {budget_of(group)}"
        if largest > probabilities.ROUNDING and not settings.rescale:
            raise InputError(
                f"The probabilities {gap}, and closing the gap would move one by {largest:.3g}. "
                "Add --rescale to scale their odds to the budget, or leave the budget out to use "
                "them as they are."
            )
        if largest > 1e-11:
            how = (
                "Their odds were rescaled" if settings.rescale else "This was absorbed as rounding"
            )
            warnings.append(
                f"The probabilities {gap}. {how}, which moved none by more than {largest:.3g}."
            )
    if settings.strata and not settings.budgets:
        ticks = probabilities.keep_strata_whole(ticks, strata, int(strata.max()) + 1, bounds)
    return ticks
