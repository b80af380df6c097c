"""Make the sample study: 1,000 invented patients with high blood pressure, and 400 places on a
nurse-led coaching programme.

    python sample_data/make.py [FOLDER]

Outcomes depend on who was treated, so this runs the README's `assign` to find out.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import swapdesign

N = 1000


def make(folder: Path) -> None:
    """Write units.csv, outcomes.csv and potential_outcomes.csv."""
    # RandomState's streams are frozen, so the files are the same under every NumPy.
    rng = np.random.RandomState(2025)
    age = np.clip(rng.normal(61, 12, N), 25, 92).round()
    smoker = rng.rand(N) < 0.22
    bmi = rng.lognormal(np.log(28), 0.16, N).round(1)
    bp = (148 + 0.35 * (age - 61) + 0.6 * (bmi - 28) + 4 * smoker + rng.normal(0, 10, N)).round()
    risk = 0.045 * (bp - 148) + 0.025 * (age - 61) + 0.4 * smoker + rng.normal(0, 0.3, N)
    units = pd.DataFrame(
        {
            "id": [f"P{number:04d}" for number in range(1, N + 1)],
            "clinic": rng.choice(["East", "Harbour", "North", "West"], N, p=[0.2, 0.1, 0.4, 0.3]),
            "age": age.astype(int),
            "sex": rng.choice(["female", "male"], N),
            "smoker": np.where(smoker, "yes", "no"),
            "bmi": np.where(rng.rand(N) < 0.04, np.nan, bmi),
            "bp": bp.astype(int),
            "need": (100 / (1 + np.exp(0.8 - risk))).round().astype(int),
        }
    )

    # Coaching lowers pressure by about 5 mmHg, and by more in those who start higher.
    without = (147 + 0.8 * (bp - 148) + 0.05 * (age - 61) + rng.normal(0, 6, N)).round().astype(int)
    with_it = (without - 5 - 0.12 * (bp - 148) + rng.normal(0, 2, N)).round().astype(int)
    potential = pd.DataFrame({"id": units["id"], "without": without, "with": with_it})

    design = swapdesign.assign(
        units, score="need", budget=400, min_p=0.1, max_p=0.9, covariates="age,sex,bp", seed=7
    )
    after = np.where(design.assignments["treated"] == 1, with_it, without)
    outcomes = pd.DataFrame(
        {
            "id": units["id"],
            "bp_before": units["bp"],
            "bp_after": after,
            "bp_change": after - units["bp"],
            "controlled": np.where(after < 140, "yes", "no"),
        }
    )
    for name, table in (
        ("units", units),
        ("outcomes", outcomes),
        ("potential_outcomes", potential),
    ):
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    make(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
