"""The two tables that a record shows its readers: assignments and pairs."""

import numpy as np
import pyarrow as pa

from swapdesign.arrays import take
from swapdesign.design.grid import ONE
from swapdesign.design.pairs import PairLog
from swapdesign.storage import units as columns
from swapdesign.storage.settings import Settings


def headers(settings: Settings) -> dict[str, str]:
    """The assignments' header for each column of the units that it shows.

    A user's column that is named like one of ours gets "_input" after its name.
    """
    theirs = {name: columns.STRATUM + name for name in settings.strata}
    if settings.cluster is not None:
        theirs.setdefault(settings.cluster, columns.CLUSTER)
    for name in settings.keep:
        theirs.setdefault(name, columns.KEEP + name)
    theirs.pop(settings.id or "", None)
    ours = {"p", "treated"} | (set() if settings.id else {"id"})
    taken = ours | {name.casefold() for name in [*theirs, settings.id or ""]}

    def free(name: str) -> str:
        if name.casefold() not in ours:
            return name
        while name.casefold() in taken:
            name += "_input"
        taken.add(name.casefold())
        return name

    first = {columns.ID: free(settings.id) if settings.id else "id"}
    first |= {columns.P: "p", columns.TREATED: "treated"}
    return first | {column: free(name) for name, column in theirs.items()}


def assignments_table(units: pa.Table, settings: Settings) -> pa.Table:
    """One row per unit, in input order."""
    shown = headers(settings)
    return units.select(list(shown)).rename_columns(list(shown.values()))


def pairs_table(names: pa.Array, log: PairLog) -> pa.Table:
    """One row per swap, given the name of each randomised row."""
    return columns.make_table(
        {
            "step": np.arange(1, len(log) + 1),
            "unit_i": take(names, log.carrier),
            "unit_j": take(names, log.newcomer),  # null for the virtual unit
            "p_i": log.held / ONE,
            "p_j": log.offered / ONE,
            "rho": -log.weight,
        }
    )
