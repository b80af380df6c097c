"""Warnings about a design that has just been drawn."""

import pyarrow as pa

from swapdesign.arrays import whole
from swapdesign.assignment.design import Design
from swapdesign.assignment.settings import P_NAMES
from swapdesign.storage import listings
from swapdesign.storage import units as columns
from swapdesign.storage.settings import Settings
from swapdesign.tables.table import Table
from swapdesign.tables.values.identity import look_alikes
from swapdesign.tables.writing import neutralise_table
from swapdesign.wording import count, quote


def certainty_warnings(design: Design) -> list[str]:
    """Says so if some units were not left to chance."""
    if not design.not_randomised:
        return []
    return [
        f"Not randomised: {count(design.not_randomised, 'unit')} at probability 0 or 1. They are "
        "assigned accordingly, and left out of estimates."
        + (" --min-p and --max-p give everyone a chance." if design.settings.score else "")
    ]


def spelling_warnings(units: pa.Table, settings: Settings) -> list[str]:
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


def naming_warnings(table: Table, units: pa.Table, settings: Settings) -> list[str]:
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
