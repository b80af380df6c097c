"""Every draw of a tiny plan, with its probability."""

import numpy as np

from swapdesign.design.grid import ONE
from swapdesign.design.plan import Chains, Plan


def every_draw(plan: Plan, most: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The arms along each path through the swaps, and its chance; None beyond `most` paths.

    Several paths may end in the same draw.
    """
    top = plan.chains if plan.links is None else plan.links
    link_odds = np.empty(0) if plan.links is None else plan.links.takeover
    odds = np.concatenate([plan.chains.takeover, link_odds, top.left[top.ends] / ONE])
    open_ = np.flatnonzero((odds > 0) & (odds < 1))
    if len(open_) >= most.bit_length():
        return None
    happened = np.tile(odds == 1, (1 << len(open_), 1))
    happened[:, open_] = np.arange(len(happened))[:, None] >> np.arange(len(open_)) & 1
    chances = np.prod(np.where(happened, odds, 1 - odds), axis=1)

    steps = len(plan.chains)
    takes, link_takes, final = np.split(happened, [steps, steps + len(link_odds)], axis=1)
    if plan.links is not None:
        carriers = _settled(plan.links, link_takes, final)
        final = np.zeros((len(happened), len(plan.chains.starts)), bool)
        final[:, plan.open_chains] = carriers
    arms = np.tile((plan.ticks == ONE).view(np.int8), (len(happened), 1))
    arms[:, plan.units] = _settled(plan.chains, takes, final)
    return arms, chances


def _settled(chains: Chains, takes: np.ndarray, final: np.ndarray) -> np.ndarray:
    """Whether each newcomer is treated, given who took over and the fate of each last carrier."""
    treated = np.empty(takes.shape, bool)
    for start, end, carrier in zip(chains.starts, chains.ends, final.T, strict=True):
        for step in range(end, start - 1, -1):
            treated[:, step] = np.where(takes[:, step], carrier, chains.crossed[step])
            carrier = np.where(takes[:, step], chains.crossed[step], carrier)
    return treated
