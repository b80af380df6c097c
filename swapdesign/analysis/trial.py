"""An experiment's view, with the units and covariates behind its rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from swapdesign.assignment.randomised_rows import Rows, covariate_arrays
from swapdesign.assignment.replay import Replay
from swapdesign.inference.estimators import Arms
from swapdesign.inference.experiment import Experiment
from swapdesign.inference.model import Basis, make_basis

_MODEL_LEVELS = 64


@dataclass(frozen=True)
class Trial:
    """The randomised rows of an experiment. `covariates` cover every unit of its table."""

    rows: Rows
    experiment: Experiment
    covariates: list[np.ndarray]

    @classmethod
    def of(cls, draw: Replay, units: pa.Table, seed: int) -> "Trial":
        """The trial that a draw over these units ran."""
        draw = draw.randomised
        experiment = Experiment(draw.law, draw.assignment, draw.rows.size, draw.strata, seed)
        return cls(draw.rows, experiment, covariate_arrays(units))

    @property
    def arms(self) -> Arms:
        """Who got what, by row."""
        return self.experiment.arms

    @cached_property
    def unit_arms(self) -> Arms:
        """The arms unit by unit, whether or not there are clusters."""
        p, treated = self.rows.spread(self.arms.p), self.rows.spread(self.arms.treated)
        return Arms(p, treated, np.ones(len(p)))

    def basis(self, baseline: np.ndarray | None = None) -> Basis:
        """The working model's regressors. A baseline, given per member, joins them."""
        regressors = [self.rows.encode(self.covariates, _MODEL_LEVELS)]
        if baseline is not None:
            regressors.append(self.rows.totals(baseline) / self.rows.size / (np.ptp(baseline) or 1))
        if self.rows.row_of_member is not None:
            regressors.append(np.log(self.rows.size))
        return make_basis(np.column_stack(regressors), self.arms.p, self.experiment.strata)
