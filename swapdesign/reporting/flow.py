"""The numbers in a participant flow diagram, as far as a record and its outcomes show them."""

from dataclasses import dataclass

import numpy as np

from swapdesign.analysis.result import Estimate
from swapdesign.assignment.design import Design
from swapdesign.reporting.counts import SMALLEST, tells
from swapdesign.reporting.prose import series


@dataclass(frozen=True)
class Branch:
    """One arm's randomised units. What is None is withheld, or was not asked for."""

    name: str
    allocated: int | None
    clusters: int | None
    withdrawn: int | None
    take_up: float | None
    analysed: dict[str, int]
    """How many have each outcome."""


@dataclass(frozen=True)
class Flow:
    """Everyone in the record, and what became of them."""

    listed: int
    certain: int
    withdrawn: int
    branches: list[Branch]
    pooled: dict[tuple[str, str], int]
    """How many have an outcome, by outcome and by arms that were analysed as one."""


def flow(design: Design, estimates: list[Estimate]) -> Flow:
    """Treatments come first, and control last."""
    draw, names = design.replay.randomised, design.settings.arm_names
    arm, gone = draw.rows.spread(draw.assignment.arm), design.ledger.withdrawn[draw.rows.members]
    rows, units, left = (
        np.bincount(x, minlength=len(names)) for x in (draw.assignment.arm, arm, arm[gone])
    )
    told = not tells(rows)
    # Those who run a trial know who withdrew, so a few withdrawals by arm would unblind them.
    leavers = np.bincount(draw.assignment.arm[draw.rows.totals(gone) > 0], minlength=len(names))
    by_arm = told and gone.any() and not tells(leavers)

    analysed: dict[str, dict[str, int]] = {name: {} for name in names}
    take_up: dict[str, float | None] = {}
    pooled = {}
    for r in estimates:
        for arms, total, share in (
            (r.arms_treated, r.total_treated, r.take_up_treated),
            (r.arms_control, r.total_control, r.take_up_control),
        ):
            if told and len(arms) == 1:
                analysed[arms[0]][r.outcome] = total
                take_up[arms[0]] = share if total >= SMALLEST else None
            elif told:
                pooled[r.outcome, series(list(arms))] = total
    branches = [
        Branch(
            name,
            int(units[k]) if told else None,
            int(rows[k]) if told and design.settings.cluster else None,
            int(left[k]) if by_arm else None,
            take_up.get(name),
            analysed[name],
        )
        for k, name in enumerate(names)
    ]
    branches.append(branches.pop(0))
    return Flow(design.n, design.n - len(arm), int(gone.sum()), branches, pooled)
