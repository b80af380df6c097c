"""`simulate`: compare designs before spending a budget."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from swapdesign.analysis.outcomes import left_out, read_outcome
from swapdesign.assignment.allocation import allocate
from swapdesign.assignment.seeds import given_seed
from swapdesign.assignment.settings import hints
from swapdesign.assignment.stratum_budgets import read_budgets
from swapdesign.design import streams
from swapdesign.errors import InputError
from swapdesign.options.assigning import DesignOptions, Format
from swapdesign.options.declare import Names, PathLike, flag_name, takes
from swapdesign.options.parsing import split_names, whole_number
from swapdesign.options.reading import ReadOptions
from swapdesign.options.simulating import SimulateOptions
from swapdesign.simulation import plot as plots
from swapdesign.simulation.methods import METHODS, NEED_COVARIATES, Recipe
from swapdesign.simulation.population import Population
from swapdesign.simulation.runner import compare
from swapdesign.simulation.scenarios import synthetic
from swapdesign.simulation.summary import Row
from swapdesign.storage.atomic import check_output, replace_file
from swapdesign.tables.reader import explaining, read_table
from swapdesign.tables.table import Table
from swapdesign.tables.values.identity import refuse_missing
from swapdesign.tables.writing import encode, format_of
from swapdesign.wording import count, quote

if TYPE_CHECKING:
    import pandas as pd

SIZES = (50, 100, 200, 500, 1000)


@dataclass(frozen=True)
class Simulation:
    """A row of figures for each size and method. `seed` reproduces them."""

    rows: list[Row]
    seed: int
    warnings: list[str]

    @property
    def table(self) -> "pd.DataFrame":
        """The rows as a tidy DataFrame."""
        return _tidy(self.rows).to_pandas()

    def save(self, path: PathLike) -> None:
        """Write the rows as CSV, or as Parquet if the name ends so."""
        replace_file(Path(path), encode(_tidy(self.rows), format_of(Path(path))))

    def plot(self, path: PathLike, title: str | None = None) -> None:
        """Draw variance against n, as PNG, SVG or PDF."""
        replace_file(Path(path), [plots.draw(self.rows, plots.format_for(Path(path)), title)])


@takes(SimulateOptions)
@explaining()
def simulate(options: SimulateOptions) -> Simulation:
    """Compare designs on a synthetic `scenario`, or on a `table` with `y0` and `y1` or `effect`.

    With a table, it takes the keywords of `assign` that shape a design or read a file.
    """
    table, out, plot = options.table, options.out, options.plot
    chosen = streams.checked_seed(given_seed(options))
    reps = options.reps or (100 if table is None else 1000)
    if out is not None:
        check_output(Path(out), "--out", list(Format), table, options.budgets)
    if plot is not None:
        plots.format_for(Path(plot))
        check_output(Path(plot), "--plot", plots.FORMATS, table, options.budgets)

    warnings: list[str] = []
    if table is None:
        own = ["y0", "y1", "effect", *DesignOptions.flags(), *ReadOptions.flags()]
        _refuse(options, own, "needs a TABLE of your own units")
        label = options.scenario or "uniform"
        populations = _synthetic(label, options, chosen)
    else:
        unused = ["scenario", "sizes", "scenarios"]
        _refuse(options, unused, "is for the synthetic scenarios, so leave it out with a TABLE")
        label, population = _from_table(options, warnings)
        populations = [population]
    recipes = _recipes(options.methods, populations[0], warnings)

    rows = compare(
        label, populations, recipes, reps, chosen, options.workers, power=table is not None
    )
    planned = reps * len(populations) // len({row.n for row in rows})
    warnings += [
        f"{row.method} at n = {row.n}: {count(planned - row.replications, 'draw')} had too few "
        "units in an arm to give an estimate, and are left out of its figures."
        for row in rows
        if row.replications < planned
    ]
    result = Simulation(rows, chosen, warnings)
    if out is not None:
        result.save(out)
    if plot is not None:
        result.plot(plot)
    return result


def _refuse(options: SimulateOptions, names: list[str], why: str) -> None:
    for name in names:
        if name in options.given():
            raise InputError(f"{flag_name(name)} {why}.")


def _synthetic(scenario: str, options: SimulateOptions, seed: int) -> list[Population]:
    ns = sorted({whole_number(8)(size, "--sizes") for size in split_names(options.sizes) or SIZES})
    return [
        synthetic(scenario, n, streams.stream(seed, f"scenario/{scenario}/{n}", index))
        for n in ns
        for index in range(options.scenarios or 20)
    ]


def _from_table(options: SimulateOptions, warnings: list[str]) -> tuple[str, Population]:
    y0, y1, effect = options.y0, options.y1, options.effect
    if y0 is None or (y1 is None) == (effect is None):
        raise InputError(
            "Give --y0, the outcome without treatment, and either --y1, the outcome with it, or "
            "--effect, a number to add."
        )
    table = read_table(options.table, options, wanted=hints(options), name="the table of units")
    control = _outcome(table, y0, "--y0")
    treated = control + (effect or 0) if y1 is None else _outcome(table, y1, "--y1")
    population = Population.read(table, control, treated, options, read_budgets(options, options))

    randomised = population.trial("input", 0).rows
    if len(randomised) < 4:
        raise InputError(
            f"{table.name} has {count(len(randomised), population.settings.row_name)} with a "
            "probability between 0 and 1. A simulation needs at least 4."
        )
    warnings += table.warnings + [
        f"{quote(name)} is both an outcome and a covariate, so designs and models know it "
        "beforehand and their figures are far too good. Leave it out of --covariates."
        for name in population.settings.covariates
        if name in (table.find(y0), y1 and table.find(y1))
    ]
    warnings += allocate(population.roster, population.canonical, population.settings, 0).warnings
    warnings += left_out(table.rows - len(randomised.members))
    return Path(table.name).name, population


def _outcome(table: Table, name: str, flag: str) -> np.ndarray:
    column = table.require(name, flag)
    values = read_outcome(table, column)
    refuse_missing(table, column, np.isnan(values), "outcome")
    return values


def _recipes(methods: Names, population: Population, warnings: list[str]) -> dict[str, Recipe]:
    """The methods to run. With --order, ours take that order and its name in place of auto."""
    order, has_covariates = population.settings.order, bool(population.settings.covariates)
    known = {
        name.replace("auto", order): recipe._replace(design=recipe.design.replace("auto", order))
        for name, recipe in METHODS.items()
    }
    asked = [
        name.lower().replace("_", "-").replace("ized", "ised") for name in split_names(methods)
    ]
    for name in asked:
        if name not in known:
            raise InputError(f"--methods cannot be {quote(name)}. Choose from {', '.join(known)}.")
        if name in NEED_COVARIATES and not has_covariates:
            raise InputError(f"The method {name} needs --covariates.")
    if not asked and not has_covariates:
        warnings.append(f"Left out {' and '.join(NEED_COVARIATES)}, which need --covariates.")
    names = asked or [name for name in known if has_covariates or name not in NEED_COVARIATES]
    return {name: known[name] for name in names}


def _tidy(rows: list[Row]) -> pa.Table:
    types = {str: pa.string(), int: pa.int64()}
    schema = pa.schema([(f.name, types.get(f.type, pa.float64())) for f in fields(Row)])  # type: ignore[arg-type]
    return pa.Table.from_pylist([row.to_dict() for row in rows], schema)
