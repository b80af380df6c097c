"""What the benchmark scripts share: public data, made-up outcomes, and printing."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from swapdesign.simulation import scenarios

PROBABILITIES = ("uniform", "gaussian", "logistic", "equal")
EQUAL_P = 0.3


def arguments(description: str, **defaults: int) -> argparse.Namespace:
    """Parse --data, and an integer option for each default."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="folder of public tables (docs/benchmarks.md)")
    for name, value in defaults.items():
        parser.add_argument(
            "--" + name.replace("_", "-"), type=int, default=value, help=f"default {value}"
        )
    return parser.parse_args()


def probabilities(kind: str, covariates: np.ndarray, bits: np.random.PCG64) -> np.ndarray:
    """The paper's three kinds of probability, or equal ones."""
    if kind == "equal":
        return np.full(len(covariates), EQUAL_P)
    return scenarios.probabilities(kind, covariates, bits)


def ihdp(data: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Covariates, logistic-regression propensities clipped to 0.01 and 0.99, y0 and y1."""
    from sklearn.linear_model import LogisticRegression

    table = pd.read_csv(data / "ihdp" / "ihdp_npci_1.csv", header=None).to_numpy()
    treated, factual, counterfactual, covariates = table[:, 0] == 1, *table.T[1:3], table[:, 5:]
    model = LogisticRegression(max_iter=5000).fit(covariates, treated)
    p = np.clip(model.predict_proba(covariates)[:, 1], 0.01, 0.99)
    y0, y1 = np.where(treated, counterfactual, factual), np.where(treated, factual, counterfactual)
    return covariates, p, y0, y1


def medians(jobs: Sequence[Callable[[], object]], runs: int) -> list[float]:
    """Median seconds for each job. They take turns, so all meet the same noise."""
    seconds = np.empty((runs, len(jobs)))
    rng = np.random.default_rng(0)
    for run in range(runs):
        for index in rng.permutation(len(jobs)):
            start = time.perf_counter()
            jobs[index]()
            seconds[run, index] = time.perf_counter() - start
    return np.median(seconds, axis=0).tolist()


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, ready for the docs."""
    print(f"\n{title}\n")
    for row in [headers, ["---"] * len(headers), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
