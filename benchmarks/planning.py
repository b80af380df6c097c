"""`plan`'s power beside `simulate`'s, and its time beside `assign`'s."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from common import arguments, print_table

import swapdesign

DRAWS = 20


def people(n: int) -> pd.DataFrame:
    rng = np.random.default_rng(n)
    x, need, cost = rng.normal(size=n), rng.uniform(1, 10, n), rng.integers(1, 7, n)
    return pd.DataFrame({"id": range(n), "x": x / x.std(), "need": need, "cost": cost})


def schools(sizes: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"id": range(sizes.sum()), "school": np.repeat(range(len(sizes)), sizes)})


def outcomes(units: pd.DataFrame, told: dict, rng: np.random.Generator) -> np.ndarray:
    """Fresh outcomes, from the model that `plan` is told of."""
    if "base_rate" in told:
        return 1.0 * (rng.random(len(units)) < told["base_rate"])
    share, part = told.get("r2", 0), units.get("x")
    if "icc" in told:
        share, part = told["icc"], rng.normal(size=units["school"].nunique())[units["school"]]
    return np.sqrt(share) * part + np.sqrt(1 - share) * rng.normal(size=len(units))


def cases() -> Iterator[tuple[str, pd.DataFrame, dict, dict]]:
    """A name, the units, the design with its effect, and what `plan` is told of the outcome."""
    sd, scored = {"sd": 1}, {"score": "need", "budget": 300}
    yield "Continuous, 200 of 400", people(400), {"budget": 200, "effect": 0.25}, sd
    yield "Continuous, 20 of 60", people(60), {"budget": 20, "effect": 0.7}, sd
    yield "By score, 300 of 1,000", people(1000), scored | {"effect": 0.2}, sd
    yield "Targeting 0.75", people(1000), scored | {"targeting": 0.75, "effect": 0.25}, sd
    design = {"budget": 200, "covariates": "x", "effect": 0.18}
    yield "r2 of 0.5, 200 of 400", people(400), design, sd | {"r2": 0.5}
    yield "Three arms, 600", people(600), {"arms": "a=200,b=200", "effect": 0.25}, sd
    yield "A spend, 400", people(400), {"cost": "cost", "spend": 600, "effect": 0.25}, sd
    for name, n, rate, design in (
        ("10% to 18%, 200 of 400", 400, 0.1, {"budget": 200, "effect": 0.08}),
        ("40% to 30%, 200 of 600", 600, 0.4, {"budget": 200, "effect": -0.1}),
        ("30% to 40%, targeting 0.5", 1000, 0.3, scored | {"targeting": 0.5, "effect": 0.1}),
    ):
        yield name, people(n), design, {"base_rate": rate}
    for name, sizes, icc, effect in (
        ("40 clusters of 20, icc 0.1", np.full(40, 20), 0.1, 0.3),
        ("16 clusters of 30, icc 0.05", np.full(16, 30), 0.05, 0.4),
        ("60 clusters of 5 to 40, icc 0.1", np.linspace(5, 40, 60).astype(int), 0.1, 0.25),
    ):
        design = {"cluster": "school", "budget": len(sizes) // 2, "effect": effect}
        yield name, schools(sizes), design, sd | {"icc": icc}


def compared(name: str, units: pd.DataFrame, design: dict, told: dict, tables: int) -> list[str]:
    """One table's own spread moves its power by several points, so many tables are averaged."""
    planned, rng = swapdesign.plan(units, **design, **told), np.random.default_rng(0)
    run = design | {"y0": "y", "methods": planned.estimator, "reps": DRAWS, "workers": 1}
    found = [
        swapdesign.simulate(units.assign(y=outcomes(units, told, rng)), **run, seed=k).rows[0].power
        for k in range(tables)
    ]
    ours, theirs = 100 * planned.power, 100 * np.mean(found)
    margin = 200 * np.std(found, ddof=1) / np.sqrt(tables)
    return [name, f"{ours:.1f}", f"{theirs:.1f} ± {margin:.1f}", f"{ours - theirs:+.1f}"]


def cpu_seconds(*line: str) -> float:
    before = os.times()
    subprocess.run([sys.executable, "-m", "swapdesign", *line], check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def timings(rows: int, runs: int) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "units.csv")
        people(rows).to_csv(table, index=False)
        for case, more in enumerate(("", "--score need", "--score need --targeting 0.75")):
            line = [str(table), "--budget", str(rows * 3 // 10), *more.split()]
            seconds = [
                (
                    cpu_seconds("plan", *line, "--effect", "0.01", "--sd", "1"),
                    cpu_seconds("assign", *line, "--out", f"{folder}/{case}-{run}"),
                )
                for run in range(runs)
            ]
            yield [f"--budget {more}", *(f"{x:.2f}" for x in np.median(seconds, axis=0))]


def main() -> None:
    options = arguments(__doc__, tables=300, rows=1_000_000, runs=5)
    if options.tables:
        print_table(
            f"Power in percent, from {options.tables} tables of outcomes drawn {DRAWS} times each, "
            "with 95% Monte Carlo margins:",
            ["Case", "plan", "simulate", "Gap"],
            (compared(*case, options.tables) for case in cases()),
        )
    if options.runs:
        title = f"Median CPU seconds on {options.rows:,} rows:"
        print_table(title, ["Design", "plan", "assign"], timings(options.rows, options.runs))


if __name__ == "__main__":
    main()
