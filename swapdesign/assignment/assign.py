"""`assign`: draw a design from a table of units."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from swapdesign import progress
from swapdesign.arrays import whole
from swapdesign.assignment.batches import add_batch, last_settings
from swapdesign.assignment.cautions import about_covariates, about_ipw
from swapdesign.assignment.design import Design, is_record, load
from swapdesign.assignment.draw_roster import draw_roster
from swapdesign.assignment.roster import changes, follow_record, read_roster
from swapdesign.assignment.seeds import given_seed
from swapdesign.assignment.settings import first_settings
from swapdesign.assignment.stratum_budgets import with_budgets
from swapdesign.assignment.units_table import Origin, read_units
from swapdesign.design.streams import checked_seed
from swapdesign.errors import InputError
from swapdesign.options.assigning import AssignOptions
from swapdesign.options.declare import takes
from swapdesign.storage import units as columns
from swapdesign.storage.atomic import AlreadyExists, promised_format
from swapdesign.storage.settings import Settings
from swapdesign.tables.reader import explaining
from swapdesign.tables.table import Table
from swapdesign.tables.values.identity import read_ids
from swapdesign.tables.values.matching import match_ids

_MANY_ROWS = 1 << 21


@takes(AssignOptions)
@explaining()
def assign(options: AssignOptions) -> Design:
    """Randomise `units`: a DataFrame, an Arrow table or a path. Keywords mirror the flags.

    With `out` the record is written at once, and repeating the call returns it unchanged. With
    `study` the result is a `Batch`.
    """
    seed, study = given_seed(options), options.study
    if study is None:
        return _record(options, seed)
    table, budgets, options = read_units(options.units, options, last_settings(Path(study)))
    return add_batch(Path(study), table, options, budgets, seed)


def checked_roster(
    table: Table, settings: Settings, budgets: Table | None
) -> tuple[pa.Table, np.ndarray]:
    """The roster of a record on its own, and its canonical order."""
    with progress.step("Checking"):
        ids, canonical = read_ids(table, settings.id)
        roster = read_roster(table, settings, ids)
        if budgets is not None:
            roster, unused = with_budgets(roster, budgets)
            if unused:
                raise InputError(f"{unused} Check its spelling, or remove the row.")
    return roster, canonical


def _record(options: AssignOptions, seed: int | None) -> Design:
    table, budgets, options = read_units(options.units, options)
    settings, out = (
        first_settings(options, table),
        None if options.out is None else Path(options.out),
    )
    if out is not None and is_record(out):
        stored = load(out)
        follow_record(table, settings, stored.ledger.units)
        return _existing(stored, checked_roster(table, settings, budgets)[0], settings, seed)

    roster, canonical = checked_roster(table, settings, budgets)
    origin, reading = Origin.of(table), table.warnings + (budgets.warnings if budgets else [])
    del table  # it takes more memory than the draw
    if len(roster) > _MANY_ROWS:
        pa.default_memory_pool().release_unused()
    design = draw_roster(origin, roster, canonical, settings, checked_seed(seed))
    design.warnings = reading + design.warnings + about_covariates(design) + about_ipw(design)
    if out is not None:
        if promised_format(out):
            design.warnings.append(f"{out} is a folder, whatever its name. It holds the record.")
        try:
            design.save(out)
        except AlreadyExists:
            if not is_record(out):
                raise
            return _existing(load(out), roster, settings, seed)  # another call got there first
    return design


def _existing(design: Design, roster: pa.Table, settings: Settings, seed: int | None) -> Design:
    """The stored record, if this call would only repeat the one that made it."""
    stored = design.ledger.units
    differences = [
        f"it has {design.settings.describe(name)}, and this call {settings.describe(name)}"
        for name in settings.differences(design.settings)
    ]
    if design.ledger.last.batch:
        differences.append("it is a batch of a study")
    if seed is not None and seed != design.seed:
        differences.append("it has another seed")
    rows = match_ids(whole(roster[columns.ID]), whole(stored[columns.ID]))
    if len(roster) != len(stored) or (rows < 0).any():
        differences.append("it has other units")
    elif settings.order == "input" and (rows != np.arange(len(rows))).any():
        differences.append("its rows came in another order")
    differences += changes(settings, stored, roster, rows)
    if differences:
        raise AlreadyExists(
            f"{design.path} already exists and holds a different design: {differences[0]}. A "
            "record is never overwritten. If anyone has been told their allocation it must stand, "
            "so draw only units that are not in it, into a new folder. If it was only a trial "
            "run, choose a new folder for --out."
        )
    design.existing = True
    return design
