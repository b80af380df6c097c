"""Units whose outcomes under both arms are known."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from swapdesign.analysis.trial import Trial
from swapdesign.assignment.allocation import allocate
from swapdesign.assignment.replay import replay
from swapdesign.assignment.roster import checked_roster
from swapdesign.assignment.settings import first_settings
from swapdesign.options.assigning import DesignOptions
from swapdesign.simulation.risk import is_binary
from swapdesign.storage.settings import Settings
from swapdesign.tables.reader import read_table
from swapdesign.tables.table import Table


@dataclass(frozen=True)
class Population:
    """A roster as `assign` would read it, with each unit's two potential outcomes."""

    roster: pa.Table
    canonical: np.ndarray
    settings: Settings
    y0: np.ndarray
    y1: np.ndarray
    moves_risk: bool = False
    """Whether y1 - y0 is only the change in a rate. Who changes is then drawn each time."""

    @property
    def binary(self) -> bool:
        """Whether the outcome is yes or no."""
        return self.moves_risk or is_binary(self.y0, self.y1)

    @classmethod
    def of(cls, units: Any, y0: np.ndarray, y1: np.ndarray, **design: Any) -> "Population":
        """`design` takes the keywords of `assign` that shape a design."""
        return cls.read(read_table(units), y0, y1, DesignOptions(**design))

    @classmethod
    def read(
        cls,
        table: Table,
        y0: np.ndarray,
        y1: np.ndarray,
        design: DesignOptions,
        budgets: Table | None = None,
    ) -> "Population":
        """The population of a table that has been read."""
        settings = first_settings(design, table)
        return cls(*checked_roster(table, settings, budgets), settings, y0, y1)

    def trial(self, order: str, seed: int, balance: bool | None = None) -> Trial:
        """The design that `assign` makes with this order and seed, and perhaps another balance."""
        balance = self.settings.balance if balance is None else balance
        settings = replace(self.settings, order=order, balance=balance)
        units = allocate(self.roster, self.canonical, settings, seed).units
        return Trial.of(replay(units, (len(units),), (seed,), settings, study=False), units, seed)

    def totals(self, trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        """Both potential outcomes of each of a trial's randomised rows."""
        rows = trial.rows
        return rows.totals(self.y0[rows.members]), rows.totals(self.y1[rows.members])
