"""One table that was randomised elsewhere, as a trial."""

import numpy as np

from swapdesign.analysis.outcomes import Outcomes, left_out
from swapdesign.analysis.trial import Trial
from swapdesign.assignment.randomised_rows import Rows, as_array
from swapdesign.assignment.roster import check_constant, read_probabilities
from swapdesign.assignment.settings import column_or_probability, find_p
from swapdesign.design.laws import Assignment, Independent
from swapdesign.errors import InputError
from swapdesign.inference.experiment import Experiment
from swapdesign.options.analysing import EstimateOptions
from swapdesign.tables.table import Table
from swapdesign.tables.values.identity import codes, read_ids, read_labels, refuse_missing


def from_table(table: Table, options: EstimateOptions) -> tuple[Trial, Outcomes]:
    """An experiment in which each unit, or cluster, was assigned independently."""
    id, treated, p, cluster = options.id, options.treated, options.p, options.cluster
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
    law, drawn = Independent(chance[None, rows.heads]), Assignment(arm[rows.heads].astype(np.int8))
    experiment = Experiment(law, drawn, rows.size)
    names = table.require_all(options.covariates, "--covariates")
    trial = Trial(rows, experiment, [as_array(table.covariate(name)) for name in names])
    warnings = left_out(table.rows - len(rows.members))
    return trial, Outcomes(table, rows.members, ids, rows.members, warnings)
