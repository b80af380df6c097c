"""Swap rounding written out plainly, in fractions. It shares no code with the package."""

from collections import defaultdict
from fractions import Fraction
from itertools import pairwise, product

import numpy as np


def fractions(p):
    return [Fraction(str(x)) for x in p]


def histories(p, strata=None, linked=True):
    """Every run of the swaps, as (probability, assignment, log of (i, j, a, b))."""
    p = fractions(p)
    strata = strata or [0] * len(p)
    chains = [[i for i in range(len(p)) if strata[i] == s] for s in dict.fromkeys(strata)]
    runs = [(Fraction(1), dict(enumerate(p)), ())]
    for chain in chains:
        runs = [after for run in runs for after in _chain(run, chain)]
    everyone = [i for chain in chains for i in chain]
    for chain in [everyone] if linked else chains:
        runs = [last for run in runs for then in _chain(run, chain) for last in _close(then, chain)]
    return [(chance, tuple(int(v[i]) for i in range(len(p))), log) for chance, v, log in runs]


def law(p, strata=None, linked=True):
    total = defaultdict(Fraction)
    for chance, assignment, _ in histories(p, strata, linked):
        total[assignment] += chance
    return dict(total)


def mean(distribution, statistic):
    return sum(chance * statistic(a) for a, chance in distribution.items())


def variance(distribution, statistic):
    return mean(distribution, lambda a: statistic(a) ** 2) - mean(distribution, statistic) ** 2


def covariance(distribution, i, j):
    both = mean(distribution, lambda a: a[i] * a[j])
    return both - mean(distribution, lambda a: a[i]) * mean(distribution, lambda a: a[j])


def coin_cells(steps, carriers=True):
    """Boxes of coin values in which a correct engine's draw is constant.

    `steps` holds each step's (a, b). Returns their volumes, and two opposite corners of each.
    """
    intervals = []
    for a, b in steps:
        take = b / (a + b) if a + b < 1 else (1 - b) / (2 - a - b)
        sets = b / (1 - a) if a + b < 1 else (1 - b) / a
        cuts = sorted({0, 1, sets} | ({take, sets + (1 - sets) * take} if carriers else set()))
        intervals.append(list(pairwise(cuts)))
    boxes = list(product(*intervals))
    volumes = [np.prod([Fraction(high - low) for low, high in box]) for box in boxes]
    corners = np.array(boxes, float).reshape(len(boxes), len(steps), 2)
    return volumes, corners[:, :, 0] + 1e-14, corners[:, :, 1] - 1e-14


def _chain(run, chain):
    chance, values, log = run
    open_units = [i for i in chain if 0 < values[i] < 1]
    if len(open_units) < 2:
        yield run
        return
    i, j = open_units[:2]
    a, b = values[i], values[j]
    settled = int(a + b >= 1)
    take = (1 - b) / (2 - a - b) if settled else b / (a + b)
    for odds, done, carrier in ((take, i, j), (1 - take, j, i)):
        changed = values | {done: settled, carrier: a + b - settled}
        yield from _chain((chance * odds, changed, (*log, (i, j, a, b))), chain)


def _close(run, chain):
    chance, values, log = run
    left = [i for i in chain if 0 < values[i] < 1]
    if not left:
        yield run
        return
    (i,) = left
    for odds, value in ((values[i], 1), (1 - values[i], 0)):
        yield chance * odds, values | {i: value}, (*log, (i, -1, values[i], 1 - values[i]))
