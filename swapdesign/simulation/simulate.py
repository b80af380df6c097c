"""`simulate`: compare designs before spending a budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from swapdesign.api.allocation import allocate
from swapdesign.api.budgets import read_budgets
from swapdesign.api.outcomes import left_out, read_outcome
from swapdesign.api.request import Names, PathLike, Request, given_seed, split_names
from swapdesign.choices import Format, Scenario, choose, whole_number
from swapdesign.design import streams
from swapdesign.errors import InputError
from swapdesign.simulation import plot as plots
from swapdesign.simulation.methods import METHODS, NEED_COVARIATES, Recipe
from swapdesign.simulation.population import Population
from swapdesign.simulation.runner import compare
from swapdesign.simulation.scenarios import synthetic
from swapdesign.simulation.summary import Row
from swapdesign.storage.atomic import check_output, replace_file
from swapdesign.tables.identity import refuse_missing
from swapdesign.tables.options import ReadOptions
from swapdesign.tables.reader import explaining, read_table
from swapdesign.tables.table import Table
from swapdesign.tables.writing import encode, format_of
from swapdesign.wording import count, quote

if TYPE_CHECKING:
    import pandas as pd

SIZES = (50, 100, 200, 500, 1000)
_DESIGN_OPTIONS = (
    *("id", "p", "score", "budget", "rescale", "min_p", "max_p", "covariates", "categorical"),
    *("order", "strata", "budgets", "cluster"),
)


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


@explaining()
def simulate(
    table: Any = None,
    *,
    scenario: str | None = None,
    sizes: str | Sequence[int] | None = None,
    scenarios: int | None = None,
    reps: int | None = None,
    methods: Names = None,
    y0: str | None = None,
    y1: str | None = None,
    effect: float | None = None,
    seed: int | str | None = None,
    seed_file: PathLike | None = None,
    workers: int | None = None,
    out: PathLike | None = None,
    plot: PathLike | None = None,
    **options: Any,
) -> Simulation:
    """Compare designs on a synthetic `scenario`, or on a `table` with `y0` and `y1` or `effect`.

    With a table, `options` takes the keywords of `assign` that shape a design or read a file.
    """
    options = {
        key: value for key, value in options.items() if value is not None and value is not False
    }
    chosen = streams.checked_seed(given_seed(seed, seed_file))
    default_reps = 100 if table is None else 1000
    reps = whole_number(default_reps if reps is None else reps, "--reps", least=2)
    workers = None if workers is None else whole_number(workers, "--workers", least=1)
    if out is not None:
        check_output(Path(out), "--out", list(Format), table, options.get("budgets"))
    if plot is not None:
        plots.format_for(Path(plot))
        check_output(Path(plot), "--plot", plots.FORMATS, table, options.get("budgets"))

    warnings: list[str] = []
    if table is None:
        _refuse(
            {"y0": y0, "y1": y1, "effect": effect, **options}, "needs a TABLE of your own units"
        )
        label = choose(Scenario, scenario, "--scenario")
        populations = _synthetic(label, sizes, scenarios, chosen)
    else:
        unused = {"scenario": scenario, "sizes": sizes, "scenarios": scenarios}
        _refuse(unused, "is for the synthetic scenarios, so leave it out with a TABLE")
        label, population = _from_table(table, y0, y1, effect, options, warnings)
        populations = [population]
    recipes = _recipes(methods, populations[0], warnings)

    rows = compare(label, populations, recipes, reps, chosen, workers, power=table is not None)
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


def _refuse(options: dict[str, Any], why: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} {why}.")


def _synthetic(scenario: str, sizes: object, scenarios: int | None, seed: int) -> list[Population]:
    each = whole_number(20 if scenarios is None else scenarios, "--scenarios", least=1)
    ns = sorted({whole_number(size, "--sizes", least=8) for size in split_names(sizes) or SIZES})
    return [
        synthetic(scenario, n, streams.stream(seed, f"scenario/{scenario}/{n}", index))
        for n in ns
        for index in range(each)
    ]


def _from_table(
    source: Any,
    y0: str | None,
    y1: str | None,
    effect: float | None,
    options: dict[str, Any],
    warnings: list[str],
) -> tuple[str, Population]:
    if y0 is None or (y1 is None) == (effect is None) or not math.isfinite(effect or 0):
        raise InputError(
            "Give --y0, the outcome without treatment, and either --y1, the outcome with it, or "
            "--effect, a number to add."
        )
    design = {name: options.pop(name) for name in _DESIGN_OPTIONS if name in options}
    wanted = [*split_names([y0, y1 or ""]), *Request(design).hints()]
    reading = ReadOptions(**options)
    table = read_table(source, reading, wanted=wanted, name="the table of units")
    budgets = read_budgets(design.pop("budgets", None), design.get("strata"), reading)
    control = _outcome(table, y0, "--y0")
    treated = control + (effect or 0) if y1 is None else _outcome(table, y1, "--y1")
    population = Population.of(table, control, treated, budgets, **design)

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
