"""Peers, each beside the part of swapdesign that is nearest to its job. Absent ones are skipped.

They come from Debian's r-cran-sampling, and `pip install svy stochatreat`. Data are in memory.
"""

import importlib.util
import shutil
import subprocess
from importlib.metadata import version

import numpy as np
import pandas as pd
from common import medians

import swapdesign

R_SCRIPT = """
if (!requireNamespace("sampling", quietly = TRUE)) quit(status = 1)
p <- runif({n}, 0.05, 0.95); p <- p * round(sum(p)) / sum(p)
seconds <- replicate({runs}, system.time(sampling::UPpivotal(p))[["elapsed"]])
cat(format(packageVersion("sampling")), median(seconds))
"""
N = 1_000_000


def pivotal(units: pd.DataFrame, runs: int) -> tuple[str, str, float, float] | None:
    script = R_SCRIPT.format(n=N, runs=runs)
    done = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", script], capture_output=True
    )
    if not done or done.returncode:
        return None
    release, seconds = done.stdout.decode().split()
    (ours,) = medians([lambda: swapdesign.swap_round(units["p"], 1)], runs)
    return "`swap_round`", f"R sampling {release}", ours, float(seconds)


def systematic(units: pd.DataFrame, runs: int) -> tuple[str, str, float, float] | None:
    if not importlib.util.find_spec("svy"):
        return None
    import polars
    import svy

    frame, budget = polars.from_pandas(units[["id", "p"]]), N // 4
    jobs = [
        lambda: svy.Sample(frame, svy.Design(mos="p")).sampling.pps_sys(budget, order_by="p"),
        lambda: swapdesign.assign(units, score="p", budget=budget, order="propensity"),
    ]
    return "`assign` by score, in memory", f"svy {version('svy')}", *medians(jobs, runs)[::-1]


def blocked(units: pd.DataFrame, runs: int) -> tuple[str, str, float, float] | None:
    if not importlib.util.find_spec("stochatreat"):
        return None
    from stochatreat import stochatreat

    jobs = [
        lambda: stochatreat(units, "site", 2, probs=[0.6, 0.4], idx_col="id"),
        lambda: swapdesign.assign(units, p=0.4, strata="site"),
    ]
    peer = f"stochatreat {version('stochatreat')}"
    return "`assign` in 100 strata, in memory", peer, *medians(jobs, runs)[::-1]


def rows(runs: int) -> list[tuple[str, str, float, float]]:
    """For each peer present: our work, the peer, our seconds and theirs."""
    rng = np.random.default_rng(0)
    units = pd.DataFrame(
        {"id": np.arange(N), "p": rng.uniform(0.05, 0.95, N), "site": rng.integers(0, 100, N)}
    )
    return list(filter(None, (peer(units, runs) for peer in (pivotal, systematic, blocked))))
