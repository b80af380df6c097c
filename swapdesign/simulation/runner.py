"""Spread replications over the cores. Each block has its own seed, so workers change nothing."""

import os
from collections import defaultdict

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from swapdesign import progress
from swapdesign.design import streams
from swapdesign.simulation.methods import Recipe
from swapdesign.simulation.population import Population
from swapdesign.simulation.replications import Replications, merge, replicate
from swapdesign.simulation.summary import BLOCK, Row, summarise
from swapdesign.simulation.workers import end_with_parent


def compare(
    label: str,
    populations: list[Population],
    recipes: dict[str, Recipe],
    reps: int,
    seed: int,
    workers: int | None = None,
    power: bool = False,
) -> list[Row]:
    """A row for each size, treatment and recipe, over the populations of that size."""
    tasks, seen = [], defaultdict[int, int](int)
    for index, population in enumerate(populations):
        n = len(population.roster)
        for start in range(0, reps, BLOCK):
            block_seed = streams.stream(seed, f"block/{n}/{seen[n]}", start).random_raw()
            tasks.append((index, min(BLOCK, reps - start), int(block_seed)))
        seen[n] += 1

    blocks: dict[tuple[int, str, int], list[Replications]] = defaultdict(list)
    pool = Parallel(
        min(workers or cpu_count(), len(tasks)),
        backend="loky",
        return_as="generator",
        initializer=end_with_parent,
        initargs=(os.getpid(),),
    )
    jobs = (delayed(_block)(populations[index], recipes, *rest, power) for index, *rest in tasks)
    with progress.step("Simulating", len(tasks)) as advance:
        for (index, _, _), results in zip(tasks, pool(jobs), strict=True):
            for (name, arm), result in results.items():
                blocks[index, name, arm].append(result)
            advance(1)

    rows, settings = [], populations[0].settings
    for n in seen:
        alike = [
            index for index, population in enumerate(populations) if len(population.roster) == n
        ]
        for arm, treatment in enumerate(settings.arm_names[1:], 1):
            contrast = f"{treatment}-{settings.control}" if settings.arms else None
            for name in recipes:
                runs = [merge(blocks[index, name, arm]) for index in alike]
                rows.append(summarise(label, n, name, contrast, runs, power))
    return rows


def _block(
    population: Population, recipes: dict[str, Recipe], reps: int, seed: int, power: bool
) -> dict[tuple[str, int], Replications]:
    # One BLAS thread, so that sums are added in one order however the work is spread.
    with threadpool_limits(1), progress.watched_by(None):
        return dict(replicate(population, recipes, reps, seed, power))
