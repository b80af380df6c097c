"""Peers, each beside the part of swapdesign that is nearest to its job. Absent ones are skipped.

They come from Debian's r-cran-sampling, and `pip install svy stochatreat`. Data are in memory.
"""

import importlib.util
import shutil
import subprocess
from importlib.metadata import version

import numpy as np
import pandas as pd
from common import arguments, medians, print_table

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
    return f"R sampling {release}, `UPpivotal`", "`swap_round`", float(seconds), ours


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
    return f"svy {version('svy')}, `pps_sys`", "`assign` by score", *medians(jobs, runs)


def blocked(units: pd.DataFrame, runs: int) -> tuple[str, str, float, float] | None:
    if not importlib.util.find_spec("stochatreat"):
        return None
    from stochatreat import stochatreat

    jobs = [
        lambda: stochatreat(units, "site", 2, probs=[0.6, 0.4], idx_col="id"),
        lambda: swapdesign.assign(units, p=0.4, strata="site"),
    ]
    return f"stochatreat {version('stochatreat')}", "`assign` in 100 strata", *medians(jobs, runs)


def main() -> None:
    runs, rng = arguments(__doc__, runs=5).runs, np.random.default_rng(0)
    units = pd.DataFrame(
        {"id": np.arange(N), "p": rng.uniform(0.05, 0.95, N), "site": rng.integers(0, 100, N)}
    )
    found = filter(None, (peer(units, runs) for peer in (pivotal, systematic, blocked)))
    rows = [
        [peer, job, f"{theirs:.3f}", f"{ours:.3f}", f"{ours / theirs:.3f}"]
        for peer, job, theirs, ours in found
    ]
    print_table(
        f"Peers present, {N:,} units:", ["Peer", "Ours", "Peer (s)", "Ours (s)", "Ratio"], rows
    )


if __name__ == "__main__":
    main()
