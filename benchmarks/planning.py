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


def standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def unrelated(rng: np.random.Generator, *others: np.ndarray) -> np.ndarray:
    """Normal noise with exactly unit variance, and no correlation with the others."""
    noise, x = rng.normal(size=len(others[0])), np.column_stack([np.ones(len(others[0])), *others])
    return standard(noise - x @ np.linalg.lstsq(x, noise)[0])


def people(rng: np.random.Generator, n: int, r2: float = 0, rate: float = 0) -> pd.DataFrame:
    """Units whose outcome is just as `plan` is told: its variance, r2 and rate are exact."""
    x, need = standard(rng.normal(size=n)), rng.uniform(1, 10, n)
    y = np.sqrt(r2) * x + np.sqrt(1 - r2) * unrelated(rng, x, need)
    if rate:
        y = 1.0 * (y.argsort().argsort() < round(rate * n))
    return pd.DataFrame(
        {"id": range(n), "x": x, "need": need, "y": y, "cost": rng.integers(1, 7, n)}
    )


def schools(rng: np.random.Generator, sizes: np.ndarray, icc: float) -> pd.DataFrame:
    """Clusters whose means have exactly the spread that the icc implies."""
    school = np.repeat(range(len(sizes)), sizes)
    spread = np.sqrt(icc + (1 - icc) / sizes)
    means = unrelated(rng, sizes * spread, 1.0 * sizes) * spread
    noise = rng.normal(size=len(school)) * np.sqrt(1 - icc)
    y = means[school] + noise - (np.bincount(school, noise) / sizes)[school]
    return pd.DataFrame({"id": range(len(y)), "school": school, "y": y})


def cases(rng: np.random.Generator) -> Iterator[tuple[str, pd.DataFrame, dict, dict]]:
    """A name, the units, the design with its effect, and what `plan` is told of the outcome."""
    sd, scored = {"sd": 1}, {"score": "need", "budget": 300}
    yield "Continuous, 200 of 400", people(rng, 400), {"budget": 200, "effect": 0.25}, sd
    yield "Continuous, 20 of 60", people(rng, 60), {"budget": 20, "effect": 0.7}, sd
    yield "By score, 300 of 1,000", people(rng, 1000), scored | {"effect": 0.2}, sd
    yield "Targeting 0.75", people(rng, 1000), scored | {"targeting": 0.75, "effect": 0.25}, sd
    design = {"budget": 200, "covariates": "x", "effect": 0.18}
    yield "r2 of 0.5, 200 of 400", people(rng, 400, r2=0.5), design, sd | {"r2": 0.5}
    yield "Three arms, 600", people(rng, 600), {"arms": "a=200,b=200", "effect": 0.25}, sd
    yield "A spend, 400", people(rng, 400), {"cost": "cost", "spend": 600, "effect": 0.25}, sd
    for name, n, rate, design in (
        ("10% to 18%, 200 of 400", 400, 0.1, {"budget": 200, "effect": 0.08}),
        ("40% to 30%, 200 of 600", 600, 0.4, {"budget": 200, "effect": -0.1}),
        ("30% to 40%, targeting 0.5", 1000, 0.3, scored | {"targeting": 0.5, "effect": 0.1}),
    ):
        yield name, people(rng, n, rate=rate), design, {"base_rate": rate}
    for name, sizes, icc, effect in (
        ("40 clusters of 20, icc 0.1", np.full(40, 20), 0.1, 0.3),
        ("16 clusters of 30, icc 0.05", np.full(16, 30), 0.05, 0.4),
        ("60 clusters of 5 to 40, icc 0.1", rng.integers(5, 41, 60), 0.1, 0.25),
    ):
        design = {"cluster": "school", "budget": len(sizes) // 2, "effect": effect}
        yield name, schools(rng, sizes, icc), design, sd | {"icc": icc}


def compared(name: str, units: pd.DataFrame, design: dict, outcome: dict, reps: int) -> list[str]:
    planned = swapdesign.plan(units, **design, **outcome)
    run = {"y0": "y", "methods": planned.estimator, "reps": reps, "seed": 1, "workers": 1}
    row = swapdesign.simulate(units, **design, **run).rows[0]
    return [
        name,
        *(f"{100 * power:.1f}" for power in (planned.power, row.power)),
        f"{100 * (planned.power - row.power):+.1f}",
        *(f"{abs(least):.3f}" for least in (planned.minimum_detectable_effect, row.mde)),
    ]


def cpu_seconds(*line: str) -> float:
    before = os.times()
    subprocess.run([sys.executable, "-m", "swapdesign", *line], check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def timings(rows: int, runs: int) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "units.csv")
        people(np.random.default_rng(0), rows).to_csv(table, index=False)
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
    options = arguments(__doc__, reps=4000, rows=1_000_000, runs=5)
    if options.reps:
        print_table(
            f"Power in percent, and the minimum detectable effect, from {options.reps:,} draws:",
            ["Case", "plan", "simulate", "Gap", "Effect: plan", "simulate"],
            (compared(*case, options.reps) for case in cases(np.random.default_rng(0))),
        )
    if options.runs:
        title = f"Median CPU seconds on {options.rows:,} rows:"
        print_table(title, ["Design", "plan", "assign"], timings(options.rows, options.runs))


if __name__ == "__main__":
    main()
