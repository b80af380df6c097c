"""Speed against yardsticks. Each figure is a ratio of medians, with the two sides taking turns."""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from common import arguments, medians, print_table
from scipy.spatial import cKDTree
from threadpoolctl import threadpool_limits

import swapdesign
from swapdesign.design import features, ordering, streams
from swapdesign.design.draw import draw_many
from swapdesign.design.grid import to_ticks
from swapdesign.design.plan import make_plan

SAMPLE = Path(__file__).parent.parent / "sample_data" / "units.csv"
PANDAS_SCRIPT = """
import sys, numpy as np, pandas as pd
units = pd.read_csv(sys.argv[1])
units["treated"] = (np.random.default_rng(1).random(len(units)) < units["p"]).astype(int)
units.to_csv(sys.argv[2], index=False)
"""


def python(*args: object) -> Callable[[], int]:
    """A job that runs Python afresh, and returns its peak memory in bytes."""

    def job() -> int:
        process = subprocess.Popen(
            [sys.executable, *map(str, args)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        assert process.returncode == 0, args
        return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    return job


def assign(units: Path, out: Path, *flags: str) -> Callable[[], int]:
    """A job that writes a new record under `out`."""
    out.mkdir(exist_ok=True)
    return lambda: python(
        "-m", "swapdesign", "assign", units, "--seed", 1, "--out", out / str(time.time_ns()), *flags
    )()


def write_units(path: Path, n: int, covariates: int) -> pd.DataFrame:
    rng = np.random.default_rng(n)
    units = pd.DataFrame({"id": "U" + pd.Series(rng.permutation(n)).astype(str).str.zfill(8)})
    units["p"] = rng.uniform(0.05, 0.95, n).round(6)
    for name in "abc"[:covariates]:
        units[name] = rng.normal(size=n).round(4)
    units.to_csv(path, index=False)
    return units


def order_and_draw(p: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    ticks, n = to_ticks(p), len(p)
    units = ordering.Units(ticks, features.encode(list(covariates.T), n), np.zeros(n, np.int64))
    order, _ = ordering.choose_order("auto", units, streams.shuffle(streams.stream(1, "order"), n))
    return next(draw_many(make_plan(ticks, order), streams.stream(1, "draw"), 1))


def main() -> None:
    runs = arguments(__doc__, runs=5).runs
    compileall.compile_dir(Path(swapdesign.__file__).parent, quiet=1)  # as pip does on installing
    rng, rows = np.random.default_rng(0), []

    def compare(
        work: str, ours: Callable, yardstick: Callable, target: float, times: int = 1
    ) -> None:
        mine, theirs = medians([ours, yardstick], runs * times)
        rows.append([work, f"{mine:.3f}", f"{theirs:.3f}", f"{mine / theirs:.2f}", target])
        print(*rows[-1], file=sys.stderr)

    p = rng.uniform(0.05, 0.95, 10**7)
    p *= round(p.sum()) / p.sum()
    compare(
        "`swap_round`, 10 million",
        lambda: swapdesign.swap_round(p, 1),
        lambda: rng.random(len(p)) < p,
        6,
        3,
    )
    for n, width, target in ((10**6, 3, 0.6), (20_000, 25, 0.5)):
        x = rng.normal(size=(n, width))
        with threadpool_limits(1):
            compare(
                f"`auto` and draw, {n:,} units, {width} covariates",
                lambda n=n, x=x: order_and_draw(p[:n], x),
                lambda x=x: cKDTree(x).query(x, 2),
                target,
            )

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        million, outcomes, records = folder / "u.csv", folder / "o.csv", folder / "records"
        script = python("-c", PANDAS_SCRIPT, million, folder / "out.csv")
        scaling = []
        for width, target in ((0, 0.6), (3, 1.0)):
            flags = ["--covariates", "a,b,c"] if width else []
            units = write_units(million, 10**6, width)
            ours = assign(million, records, *flags)
            compare(f"`assign`, 1 million rows, {width} covariates", ours, script, target)
            observed = units[["id"]].assign(y=rng.normal(5, 1, len(units)).round(3))
            observed.sample(frac=1, random_state=1).to_csv(outcomes, index=False)
            estimate = python(
                "-m", "swapdesign", "estimate", next(records.iterdir()), outcomes, "--outcome", "y"
            )
            compare("`estimate` on that record, rows shuffled", estimate, script, 1.0)

            write_units(folder / "big.csv", 10**7, width)
            big, peaks = assign(folder / "big.csv", records, *flags), []
            large, small = medians(
                [lambda big=big, peaks=peaks: peaks.append(big()), ours], min(runs, 3)
            )
            scaling.append(
                [width, f"{large:.1f}", f"{large / small:.1f}", f"{max(peaks) / 1e9:.1f}"]
            )
            print(*scaling[-1], file=sys.stderr)
            shutil.rmtree(records)
        demo = [
            "--score",
            "need",
            "--budget",
            "400",
            "--min-p",
            "0.1",
            "--max-p",
            "0.9",
            "--covariates",
            "age,sex,bp",
        ]
        compare(
            "`assign` on the sample",
            assign(SAMPLE, records, *demo),
            python("-c", "import pandas, typer"),
            1.5,
            3,
        )

    print_table("Speed:", ["Work", "Ours (s)", "Yardstick (s)", "Ratio", "Target"], rows)
    headers = ["Covariates", "Seconds", "Times one million (target 13)", "Peak GB (target 6)"]
    print_table("`assign` on ten million rows:", headers, scaling)


if __name__ == "__main__":
    main()
