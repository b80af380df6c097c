"""How often 95% intervals hold the true effect, and how well the variance is estimated.

A cell is a number of fresh populations, each put in order by `assign`'s code and drawn five times
with fresh outcome noise, then analysed by `estimate`'s code with its defaults.
"""

import tempfile
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from common import PROBABILITIES, arguments, ihdp, print_table, probabilities
from joblib import Parallel, delayed
from scipy import special

import swapdesign
from swapdesign.analysis.trial import Trial
from swapdesign.design import moments, streams
from swapdesign.inference import estimators
from swapdesign.inference.effect import Method, estimate_effect
from swapdesign.simulation.scenarios import normal, with_whole_budget

SIZES = (50, 200, 1000)
OUTCOMES = ("linear", "non-linear", "binary", "skewed", "heteroskedastic")
FLOORS = {"ipw": 0.935, "hajek": 0.935, "adjusted": 0.92}
DESIGN_FLOOR = 0.93
DRAWS = 5
Outcomes = tuple[np.ndarray, np.ndarray, float]


def outcomes(kind: str, v: np.ndarray, bits: np.random.PCG64, shock: np.ndarray) -> Outcomes:
    """Y(0) and Y(1), with a row per draw, and the population effect.

    `shock` is standard normal noise that strata, clusters or batches may share.
    """
    beta = normal(bits, 3)
    e0, e1 = shock, normal(bits, shock.shape)
    if kind == "binary":
        latent = 0.8 * v @ beta / np.linalg.norm(beta) + e0
        return (latent > 0.5) * 1.0, (latent > 0) * 1.0, 0.5 - special.ndtr(-0.5 / np.sqrt(1.64))
    if kind == "skewed":
        y0 = np.exp(0.5 * v[:, 0] + 0.75 * e0)
        return y0, 1.5 * y0, 0.5 * np.exp((0.5**2 + 0.75**2) / 2)
    if kind == "linear":  # the paper's
        y0 = v @ beta + 0 * e0
        y1 = y0 + 2 + e0
    elif kind == "non-linear":
        y0 = 2 * np.sin(2 * v[:, 0]) + v[:, 1] ** 2 + v[:, 0] * v[:, 2] + 0.5 * e0
        y1 = y0 + 1 + v[:, 0] ** 2 + 0.5 * e1
    else:
        y0 = v @ beta + (0.5 + 0.5 * np.abs(v[:, 1])) * e0
        y1 = v @ beta + 2 + (0.5 + np.abs(v[:, 0])) * e1
    lowest = np.minimum(y0, y1).min(axis=1, keepdims=True)
    return y0 - lowest, y1 - lowest, 2.0


def analyse(trial: Trial, cases: list[Outcomes], bits: np.random.PCG64, target: str) -> dict:
    """Figures by case and draw. A draw with no interval counts as a miss."""
    members, law = trial.rows.members, trial.experiment.law
    y0, y1 = (
        np.array([trial.rows.totals(row[members]) for case in cases for row in case[arm]])
        for arm in (0, 1)
    )
    truth = np.repeat([case[2] for case in cases], len(y0) // len(cases))
    experiment = replace(trial.experiment, assignment=law.sample(bits, len(y0)))
    arms = experiment.arms
    y = np.where(arms.treated, y1, y0)
    assert (arms.smaller >= 2).all()
    fit = estimators.fit_totals(trial.basis(), y, arms)

    found = {}
    for name in FLOORS:
        effect = estimate_effect(y, experiment, fit, Method(name, target=target))
        found[name] = np.abs(effect.estimate - truth) <= effect.half_width(0.95)
        if name == "ipw":
            found["estimated"] = effect.variance
    found["paper"] = estimators.paper_variance(y, arms, experiment.assignment.log)
    loadings = moments.ipw_loadings(arms.p, y0, y1) / arms.units
    exact = law.variance(loadings[:, None])
    found["true"] = exact + ((y1 - y0).sum(axis=1) / arms.units - truth) ** 2
    return {name: values.reshape(len(cases), -1) for name, values in found.items()}


def synthetic(kind: str, n: int, seed: int) -> dict:
    bits = streams.stream(seed, f"coverage/{kind}/{n}")
    v = normal(bits, (n, 3))
    trial = with_whole_budget(v, probabilities(kind, v, bits), v, v).trial("auto", seed)
    cases = [outcomes(name, v, bits, normal(bits, (DRAWS, n))) for name in OUTCOMES]
    return analyse(trial, cases, bits, "population")


def real(data: tuple, seed: int) -> dict:
    *_, y0, y1 = data
    case = np.tile(y0, (DRAWS, 1)), np.tile(y1, (DRAWS, 1)), (y1 - y0).mean()
    trial = with_whole_budget(*data).trial("auto", seed)
    return analyse(trial, [case], streams.stream(seed, "coverage/ihdp"), "sample")


def structured(kind: str, seed: int) -> dict:
    """20 strata or 40 clusters of 3 to about 80 units, or 12 batches, with p from 0.1 to 0.9."""
    bits = streams.stream(seed, f"coverage/{kind}")
    count = {"strata": 20, "clusters": 40, "batches": 12}[kind]
    group = np.repeat(np.arange(count), (3 * 27 ** streams.coins(bits, count)).astype(int))
    n = len(group)
    v = normal(bits, (n, 3))
    p = 0.1 + 0.8 * (
        streams.coins(bits, count)[group] if kind == "clusters" else streams.coins(bits, n)
    )
    units = {"id": np.arange(n), "p": p, "group": group, "a": v[:, 0], "b": v[:, 1], "c": v[:, 2]}
    if kind == "batches":
        with tempfile.TemporaryDirectory() as study:
            for batch in range(count):
                so_far = {name: column[group <= batch] for name, column in units.items()}
                design = swapdesign.assign(so_far, covariates="a,b,c", study=study, seed=seed)
    else:
        flag = {"strata" if kind == "strata" else "cluster": "group"}
        design = swapdesign.assign(units, covariates="a,b,c", seed=seed, **flag)

    def shock() -> np.ndarray:
        """A fifth of the noise is shared within a group.

        Strata and batches are fixed, not sampled, so their shares are balanced to a mean of 0.
        """
        shared = normal(bits, (DRAWS, count))[:, group]
        if kind != "clusters":
            shared = (shared - shared.mean(axis=1, keepdims=True)) / shared.std(
                axis=1, keepdims=True
            )
        return np.sqrt(0.2) * shared + np.sqrt(0.8) * normal(bits, (DRAWS, n))

    cases = [outcomes(name, v, bits, shock()) for name in OUTCOMES]
    return analyse(Trial.of(design.replay, design.ledger.units, seed), cases, bits, "population")


def cell(run: Callable[..., dict], *args: object, seeds: range) -> dict:
    """Each figure's mean by case."""
    runs = Parallel(-1)(delayed(run)(*args, seed) for seed in seeds)
    return {name: np.hstack([one[name] for one in runs]).mean(axis=1) for name in runs[0]}


def coverage_row(found: dict) -> list[str]:
    by_case = zip(*(found[name] for name in FLOORS), strict=True)
    return [" / ".join(f"{100 * share:.1f}" for share in case) for case in by_case]


def main() -> None:
    options = arguments(__doc__, draws=2000, first_seed=0)
    seeds = range(options.first_seed, options.first_seed + options.draws // DRAWS)
    cells = {(k, n): cell(synthetic, k, n, seeds=seeds) for k in PROBABILITIES for n in SIZES}
    title = f"Coverage in percent over {options.draws:,} draws a cell, as ipw / hajek / adjusted:"
    rows = [[*key, *coverage_row(found)] for key, found in cells.items()]
    print_table(title, ["Probabilities", "n", *OUTCOMES], rows)
    print_table(
        "Mean estimated variance of ipw over the true one: ours, then the paper's estimator.",
        ["Probabilities", "n", *OUTCOMES],
        [
            [
                *key,
                *(
                    f"{a:.2f} / {b:.2f}"
                    for a, b in zip(
                        *(f[k] / f["true"] for k in ("estimated", "paper")), strict=True
                    )
                ),
            ]
            for key, f in cells.items()
        ],
    )
    misses = [
        f"{kind}, n = {n}, {outcome}, {name}: {share:.1%}"
        for (kind, n), found in cells.items()
        for name, floor in FLOORS.items()
        for outcome, share in zip(OUTCOMES, found[name], strict=True)
        if share < floor
    ]
    if options.data:
        found = cell(real, ihdp(options.data), seeds=seeds)
        print(f"\nIHDP, sample effect: {coverage_row(found)[0]}")
        misses += [f"IHDP, {name}" for name, floor in FLOORS.items() if found[name][0] < floor]

    designs = {
        kind: cell(structured, kind, seeds=seeds) for kind in ("strata", "clusters", "batches")
    }
    rows = [[kind, *coverage_row(found)] for kind, found in designs.items()]
    print_table(
        "20 unequal strata, 40 unequal clusters and 12 batches:", ["Design", *OUTCOMES], rows
    )
    misses += [
        f"{kind}, {outcome}, {name}: {share:.1%}"
        for kind, found in designs.items()
        for name in FLOORS
        for outcome, share in zip(OUTCOMES, found[name], strict=True)
        if share < DESIGN_FLOOR
    ]
    print("\nBelow the floor:", *(misses or ["none"]), sep="\n  ")


if __name__ == "__main__":
    main()
