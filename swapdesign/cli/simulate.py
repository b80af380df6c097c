"""swapdesign simulate"""

from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import swapdesign
from swapdesign import choices
from swapdesign.cli import options as o
from swapdesign.cli import output
from swapdesign.errors import InputError
from swapdesign.wording import figure, percent

if TYPE_CHECKING:
    from swapdesign.simulation.summary import Row


def simulate(
    table: Annotated[
        str | None, o.argument("Your own units, in place of a scenario.", "TABLE")
    ] = None,
    scenario: Annotated[
        choices.Scenario | None, o.option("How the paper's synthetic probabilities arise.")
    ] = None,
    sizes: Annotated[
        str | None, o.option("Numbers of units. Default: 50,100,200,500,1000.", "N,N")
    ] = None,
    scenarios: Annotated[
        int | None, o.option("Populations of each size. Default: 20.", "N")
    ] = None,
    reps: Annotated[
        int | None, o.option("Draws per population. Default: 100, or 1000 with a table.", "N")
    ] = None,
    methods: Annotated[
        list[str] | None,
        o.option(
            "Any of independent, budget-bernoulli, rerandomised, uniform, self-normalised, swap, "
            "covariate-swap, auto-ipw and auto-adjusted. Default: all.",
            "A,B",
        ),
    ] = None,
    y0: o.Y0 = None,
    y1: o.Y1 = None,
    effect: Annotated[
        float | None, o.option("An effect to add to --y0, in place of --y1.", "X")
    ] = None,
    id: o.Id = None,
    p: o.P = None,
    score: o.Score = None,
    budget: o.Budget = None,
    rescale: o.Rescale = False,
    min_p: o.MinP = None,
    max_p: o.MaxP = None,
    covariates: o.Covariates = None,
    categorical: o.Categorical = None,
    order: o.Order = None,
    strata: o.Strata = None,
    budgets: o.Budgets = None,
    cluster: o.Cluster = None,
    seed: o.Seed = None,
    seed_file: o.SeedFile = None,
    workers: Annotated[
        int | None, o.option("Processes to use. Default: one per core.", "N")
    ] = None,
    out: Annotated[str | None, o.option("Write the figures, as CSV or Parquet.", "FILE")] = None,
    plot: Annotated[str | None, o.option("Draw the variances, as PNG, SVG or PDF.", "FILE")] = None,
    json: o.Json = False,
    delimiter: o.Delimiter = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
) -> None:
    """Compare designs on the paper's scenarios, or on your units.

    With a table, it also gives each design's power, and the least effect that it detects four times
    in five.

    \b
    Examples:
      swapdesign simulate --scenario uniform --sizes 50,200 --plot variance.png
      swapdesign simulate units.csv --y0 bp --effect 2 --score need --budget 40
      swapdesign simulate units.csv --y0 y0 --y1 y1 --out results.csv
    """
    keywords = o.keywords(locals(), "table")
    if table is None and scenario is None:
        raise InputError(
            "Give --scenario uniform, gaussian or logistic, or a TABLE of your own units."
        )
    result = swapdesign.simulate(table, **keywords)
    output.warn(result.warnings)
    if seed is None and seed_file is None:
        output.tell(f"seed: {result.seed}")
    if json:
        for row in result.rows:
            output.print_json(row.to_dict() | {"warnings": result.warnings})
        return
    for n, rows in groupby(result.rows, lambda row: row.n):
        _print_size(n, list(rows))
    output.print_facts(
        "Key",
        [
            ("±", "the variance's 95% Monte Carlo margin"),
            ("Covers", "how often the 95% interval held the sample's own effect"),
            ("Off budget", "how often the count broke the budget"),
            ("Off p", "how far treatment rates strayed from their targets, beyond noise"),
        ],
    )


def _print_size(n: int, rows: list["Row"]) -> None:
    output.print_facts(f"{rows[0].scenario}, n = {n:,}", [])
    output.print_table(
        ["Method", "Bias", "Variance", "±", "MSE", "Covers", "Off\nbudget", "Off p"],
        [
            (
                row.method,
                figure(row.bias, 2),
                figure(row.variance, 3),
                percent(row.variance_high / row.variance - 1 if row.variance else None, 0),
                figure(row.mse, 3),
                percent(row.coverage),
                percent(row.budget_violations, 0),
                f"{row.rate_error:.3f}",
            )
            for row in rows
        ],
    )
    output.print_facts("", [])
    powered = [(r.method, percent(r.power), figure(r.mde, 3)) for r in rows if r.power is not None]
    if powered:
        output.print_table(["Method", "Power", "Minimum detectable effect"], powered)
        output.print_facts("", [])
