"""Exact IPW variance under each order, and the length of the covariate path."""

import numpy as np
from common import PROBABILITIES, arguments, ihdp, print_table, probabilities
from scipy.spatial.distance import cdist

from swapdesign.design import moments, streams
from swapdesign.simulation.population import Population
from swapdesign.simulation.scenarios import linear_outcomes, normal, with_whole_budget

TARGETS = {"uniform": 0.35, "gaussian": 0.35, "logistic": 0.6, "equal": 1.1, "IHDP": 0.4}
ORDERS = ("random", "covariate", "auto")


def variances(population: Population, seed: int) -> np.ndarray:
    """Independent assignment's variance, then each order's; as given, and centred on zero."""
    found = np.empty((2, 1 + len(ORDERS)))
    for column, order in enumerate(ORDERS, 1):
        trial = population.trial(order, seed)
        y0, y1 = population.totals(trial)
        for row, shift in enumerate((0, (y0.mean() + y1.mean()) / 2)):
            loadings = moments.ipw_loadings(trial.arms.p, y0 - shift, y1 - shift)
            found[row, 0] = trial.experiment.as_independent().swaps(loadings[None])
            found[row, column] = trial.experiment.law.variance(loadings[None])
    return found


def synthetic(kind: str, n: int, index: int) -> Population:
    bits = streams.stream(index, f"precision/{kind}/{n}")
    covariates = normal(bits, (n, 3))
    p = probabilities(kind, covariates, bits)
    return with_whole_budget(covariates, p, *linear_outcomes(covariates, bits))


def summary(kind: str, runs: np.ndarray) -> list[str]:
    """Means of each population's own ratios, and the worst population."""
    shares = (runs[:, 1:] / runs[:, :1]).mean(axis=0)
    ratios = runs[:, 3] / runs[:, 2]
    return [kind, *(f"{x:.3f}" for x in shares), f"{ratios.mean():.2f}", f"{ratios.max():.2f}"]


def reference_length(points: np.ndarray) -> float:
    """Nearest neighbour, then 2-opt over all pairs until no reversal helps: written plainly."""
    n = len(points)
    distance = np.zeros((n + 1, n + 1))  # point n is nowhere, and leaves the ends free
    distance[:n, :n] = cdist(points, points)
    path, left = [0], set(range(1, n))
    while left:
        path.append(min(left, key=distance[path[-1]].__getitem__))
        left.remove(path[-1])
    tour, improved = np.array([n, *path, n]), True
    while improved:
        improved = False
        for i in range(n - 1):
            a, b, c, d = tour[i], tour[i + 1], tour[i + 2 : -1], tour[i + 3 :]
            gain = distance[a, b] + distance[c, d] - distance[a, c] - distance[b, d]
            if gain.max() > 1e-12:
                j = i + 2 + gain.argmax()
                tour[i + 1 : j + 1], improved = tour[j:i:-1].copy(), True
    return distance[tour[:-1], tour[1:]].sum()


def path_ratio(index: int) -> float:
    population = synthetic("equal", 1000, index)
    trial = population.trial("covariate", index)
    points = np.column_stack(trial.covariates)
    points /= points.std(axis=0)
    ours = np.linalg.norm(np.diff(points[trial.rows.heads], axis=0), axis=1).sum()
    return ours / reference_length(points)


def main() -> None:
    options = arguments(__doc__, populations=100, large=20)
    headers = ["Probabilities", *ORDERS, "auto / covariate", "worst population"]
    for n, count in ((1000, options.populations), (100_000, options.large)):
        runs = {
            kind: np.array([variances(synthetic(kind, n, k), k) for k in range(count)])
            for kind in PROBABILITIES
        }
        if options.data and n == 1000:
            population = with_whole_budget(*ihdp(options.data))
            runs["IHDP"] = np.array([variances(population, k) for k in range(count)])
        print_table(
            f"n = {n:,}, {count} populations, non-negative outcomes. "
            "Share of independent variance:",
            [*headers, "target"],
            [[*summary(kind, found[:, 0]), TARGETS[kind]] for kind, found in runs.items()],
        )
        rows = [summary(kind, found[:, 1]) for kind, found in runs.items()]
        print_table("The same, with outcomes centred on zero:", headers, rows)
    ratios = [path_ratio(index) for index in range(20)]
    print(
        "\nPath length over nearest neighbour plus full 2-opt, 20 populations of 1,000: "
        f"mean {np.mean(ratios):.3f}, worst {max(ratios):.3f} (target 1.05)"
    )


if __name__ == "__main__":
    main()
