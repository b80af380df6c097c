"""An experiment ready for analysis: one of our designs, or a table randomised elsewhere."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from swapdesign import progress
from swapdesign.api.outcomes import Outcomes, left_out
from swapdesign.api.replay import Replay
from swapdesign.api.request import Names, column_or_probability, find_p, require_all
from swapdesign.api.roster import check_constant, read_probabilities
from swapdesign.api.rows import Rows, as_array, covariate_arrays
from swapdesign.design import streams
from swapdesign.design.draw import draw_independent, draw_many
from swapdesign.design.pairs import PairLog
from swapdesign.design.plan import Plan
from swapdesign.errors import InputError
from swapdesign.inference.effect import Experiment
from swapdesign.inference.estimators import Arms
from swapdesign.inference.model import make_basis
from swapdesign.tables.identity import codes, read_ids, read_labels, refuse_missing
from swapdesign.tables.table import Table

_MODEL_LEVELS = 64


@dataclass(frozen=True)
class Trial:
    """The randomised rows of an experiment. `covariates` cover every unit of its table."""

    rows: Rows
    arms: Arms
    covariates: list[np.ndarray]
    seed: int = 0
    strata: np.ndarray | None = None
    plan: Plan | None = None
    log: PairLog | None = None

    @classmethod
    def of(cls, draw: Replay, units: pa.Table, seed: int) -> "Trial":
        """The trial that a draw over these units ran."""
        draw = draw.randomised
        arms = Arms(draw.plan.p, draw.drawn.treated, draw.rows.size)
        return cls(draw.rows, arms, covariate_arrays(units), seed, draw.strata, draw.plan, draw.log)

    @cached_property
    def unit_arms(self) -> Arms:
        """The arms unit by unit, whether or not there are clusters."""
        p, treated = self.rows.spread(self.arms.p), self.rows.spread(self.arms.treated)
        return Arms(p, treated, np.ones(len(p)))

    def experiment(
        self, redraws: int, paired: bool, baseline: np.ndarray | None = None
    ) -> Experiment:
        """What the estimators need. A baseline, given per member, joins the working model."""
        regressors = [self.rows.encode(self.covariates, _MODEL_LEVELS)]
        if baseline is not None:
            regressors.append(self.rows.totals(baseline) / self.rows.size / (np.ptp(baseline) or 1))
        if self.rows.row_of_member is not None:
            regressors.append(np.log(self.rows.size))
        basis = make_basis(np.column_stack(regressors), self.arms.p, self.strata)
        draws = self.redraws("interval", redraws, paired)
        one_draw = replace(self.arms, treated=self.arms.treated[None])
        return Experiment(one_draw, basis, draws, self.plan, self.log)

    def redraws(
        self, purpose: str, draws: int, paired: bool = True
    ) -> Callable[[], Iterable[np.ndarray]]:
        """A source of fresh draws of the design: the same ones each time it is called."""

        def source() -> Iterator[np.ndarray]:
            bits = streams.stream(self.seed, purpose)
            if paired and self.plan is not None:
                chunks = draw_many(self.plan, bits, draws)
            else:
                chunks = draw_independent(self.arms.p, bits, draws)
            with progress.step("Drawing the design again", draws) as advance:
                for chunk in chunks:
                    yield chunk
                    advance(len(chunk))

        return source


def from_table(
    table: Table,
    id: str | None,
    treated: str | None,
    p: str | float | None,
    covariates: Names,
    cluster: str | None,
) -> tuple[Trial, Outcomes]:
    """An experiment in which each unit, or cluster, was assigned independently."""
    everyone = np.ones(table.rows, bool)
    ids, sequence = read_ids(table, table.require(id, "--id") if id else table.find("id"))
    arm_column = table.require(treated or "treated", "--treated")
    arm = table.numbers(arm_column, missing_ok=True, booleans=True)
    refuse_missing(table, arm_column, np.isnan(arm), "assignment")
    if not np.isin(arm, (0, 1)).all():
        row = int(np.argmin(np.isin(arm, (0, 1))))
        raise table.error(arm_column, row, "is not 0 or 1", "Code the two arms as 0 and 1.")

    source = find_p(table) if p is None else column_or_probability(table, p)
    if source is None:
        raise InputError(
            f"{table.name} has no column of treatment probabilities. Give one with --p, or one "
            "number for everyone, such as --p 0.5."
        )
    is_column = isinstance(source, str)
    chance = read_probabilities(table, str(source), everyone) if is_column else everyone * source
    impossible = chance == 1 - arm
    if impossible.any():
        remedy = "Check --p and --treated."
        raise table.error(
            arm_column, int(impossible.argmax()), "had no chance of occurring", remedy
        )

    clusters = None
    if cluster is not None:
        labels = read_labels(table, table.require(cluster, "--cluster"), "cluster")
        for column, values in [(arm_column, arm), *([(str(source), chance)] if is_column else [])]:
            check_constant(table, column, values, labels, np.arange(table.rows))
        clusters = codes(labels)[0]
    rows = Rows.of(sequence[((chance > 0) & (chance < 1))[sequence]], clusters)
    if len(rows) == 0:
        raise InputError(f"{table.name}: every probability is 0 or 1, so nobody was randomised.")
    arms = Arms(chance[rows.heads], arm[rows.heads] == 1, rows.size)
    names = require_all(table, covariates, "--covariates")
    trial = Trial(rows, arms, [as_array(table.covariate(name)) for name in names])
    warnings = left_out(table.rows - len(rows.members))
    return trial, Outcomes(table, rows.members, ids, rows.members, warnings)
