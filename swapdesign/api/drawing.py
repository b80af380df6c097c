"""The step that a record and a batch share: from a checked roster to a drawn design."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from swapdesign import progress
from swapdesign.api import listings
from swapdesign.api.allocation import allocate
from swapdesign.api.design import Design, draw_problems, exact_sum
from swapdesign.api.replay import replay
from swapdesign.api.request import P_NAMES
from swapdesign.arrays import to_arrow, to_numpy, whole
from swapdesign.design import ordering
from swapdesign.design.grid import to_ticks
from swapdesign.storage import units as columns
from swapdesign.storage.manifest import Manifest
from swapdesign.storage.settings import Settings
from swapdesign.storage.study import Ledger, refuse_damaged
from swapdesign.tables.identity import look_alikes
from swapdesign.tables.table import Table
from swapdesign.tables.writing import neutralise_table
from swapdesign.wording import count, quote


def draw_roster(
    table: Table,
    roster: pa.Table,
    canonical: np.ndarray,
    settings: Settings,
    seed: int,
    study: Path | None = None,
    ledger: Ledger | None = None,
) -> Design:
    """Draw a roster by itself, or as the next batch of `study`. Returns the design so far."""
    sizes, seeds = (ledger.sizes, ledger.seeds) if ledger else ((), ())
    sizes, seeds = (*sizes, len(roster)), (*seeds, seed)
    number = 0 if study is None else len(sizes)
    earlier = ledger.units if ledger else None
    allocation = allocate(roster, canonical, settings, seed, number, earlier)

    with progress.step("Drawing"), ThreadPoolExecutor(1) as pool:
        units = pooled = allocation.units
        arranging = pool.submit(columns.in_sequence, units)
        if earlier:
            pooled = columns.stack([earlier.drop_columns([columns.TREATED]), units])
        draw = replay(pooled, sizes, seeds, settings, study is not None)
        if earlier and study:
            refuse_damaged(draw_problems(earlier, draw, study))
        pooled = pooled.append_column(columns.TREATED, to_arrow(draw.treated))
        units = pooled.slice(len(pooled) - len(units))
        treated = columns.in_sequence(units.select([columns.POSITION, columns.TREATED]))
        ordered = arranging.result().append_column(columns.TREATED, treated[0])
        previous = ledger.last.fingerprint if ledger else None
        manifest = Manifest.new(
            settings,
            seed,
            columns.digest(ordered),
            order={"rule": allocation.rule, "version": ordering.VERSION},
            counts=counts(units),
            batch={"number": number, "previous": previous} if number else None,
            input={"name": Path(table.name).name, "sha256": table.sha256},
        )
    warnings = allocation.warnings + _naming_warnings(table, units, settings)
    warnings += _spelling_warnings(pooled, settings)
    design = Design(Ledger(pooled, sizes, seeds, manifest), None, warnings, draw)
    if earlier is None and settings.cluster is None:
        design._row_names = whole(ordered[columns.ID])  # already at hand, and slow to gather again
    return design


def counts(units: pa.Table) -> dict[str, Any]:
    """The figures that a manifest repeats from its units."""
    return {
        "n": len(units),
        "treated": int(np.count_nonzero(to_numpy(units[columns.TREATED]))),
        "expected": exact_sum(to_ticks(to_numpy(units[columns.P]))),
    }


def certainty_warnings(design: Design) -> list[str]:
    """Says so if some units were not left to chance."""
    if not design.not_randomised:
        return []
    return [
        f"Not randomised: {count(design.not_randomised, 'unit')} at probability 0 or 1. They are "
        "assigned accordingly, and left out of estimates."
        + (" --min-p and --max-p give everyone a chance." if design._settings.score else "")
    ]


def _spelling_warnings(units: pa.Table, settings: Settings) -> list[str]:
    """Says so if a stratum, cluster or category seems to be spelt in two ways."""
    labelled = columns.with_role(units, columns.STRATUM) | columns.with_role(
        units, columns.COVARIATE
    )
    if settings.cluster is not None:
        labelled[settings.cluster] = whole(units[columns.CLUSTER])
    return [
        f"Column {quote(name)} has both {quote(pair[0])} and {quote(pair[1])}, which count as "
        "different groups. If they are one, spell them alike."
        for name, labels in labelled.items()
        if pa.types.is_string(labels.type) and (pair := look_alikes(labels))
    ]


def _naming_warnings(table: Table, units: pa.Table, settings: Settings) -> list[str]:
    """What the assignments do to the user's own names and text."""
    warnings = []
    if settings.id is None:
        warnings.append(
            f"{table.name} has no column named id, so row numbers from 1 serve as ids, and the "
            "draw depends on the order of the rows. Name an id column with --id."
        )
    renamed = {
        header.casefold().split("_input")[0]: header
        for header in listings.headers(settings).values()
        if header.endswith("_input") and header not in table.columns
    }
    for header in table.columns:
        name = header.casefold()
        if name in renamed:
            warnings.append(
                f"The assignments have their own {quote(name)} column, so yours appears there as "
                f"{quote(renamed[name])}."
            )
        elif name == "treated" or (name in P_NAMES and name != str(settings.p).casefold()):
            ours = "treated" if name == "treated" else "p"
            warnings.append(
                f"{table.name} has its own column {quote(header)}, which is not what {quote(ours)} "
                f"in the assignments holds. To carry it along, add it to --keep."
            )
    if not settings.raw_text:
        changed = neutralise_table(listings.assignments_table(units, settings))[1]
        if changed and settings.format == "csv":
            warnings.append(
                f"{count(changed, 'cell')} would run as a formula in a spreadsheet, so CSV output "
                "puts an apostrophe first. units.parquet keeps the exact text, and ids match in "
                "either spelling. --raw-text turns this off."
            )
    return warnings
