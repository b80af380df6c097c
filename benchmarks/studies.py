"""Studies under abuse: kills at random moments, simultaneous callers, and a year of batches."""

import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import arguments, medians

import swapdesign

PER_BATCH = 20


def roster(path: Path, batches: int) -> Path:
    """The first so many batches of one growing roster."""
    n = PER_BATCH * batches
    k = np.arange(n)
    columns = {"id": [f"P{i:06d}" for i in k], "p": (k * 37 % 80 + 10) / 100, "age": k * 13 % 60}
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def call(units: Path, study: Path) -> subprocess.Popen:
    command = [sys.executable, "-m", "swapdesign", "assign", units, "--study", study]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([*command, "--covariates", "age", "--json"], **options)


def finish(process: subprocess.Popen) -> dict:
    printed, _ = process.communicate()
    assert process.returncode == 0
    return json.loads(printed)


def check(study: Path, units: Path, published: dict) -> None:
    """The study is whole, holds each id once, and has changed nothing that was ever visible."""
    swapdesign.verify(study, units)
    design = swapdesign.load(study)
    assert list(design.assignments["id"]) == list(pd.read_csv(units)["id"])
    assert abs(design.treated - design.expected) < 1
    assert published.items() <= visible(study).items()


def visible(study: Path) -> dict:
    return {path.parent.name: path.read_bytes() for path in study.glob("[0-9]*/assignments.csv")}


def kills(folder: Path, wanted: int) -> None:
    """Half the kills fall anywhere in a call; half once it has begun to write, the risky part."""
    rng, study, units = random.Random(1), folder / "killed", folder / "units.csv"
    start = time.perf_counter()
    finish(call(roster(units, 1), study))
    duration = time.perf_counter() - start
    landed = {"before writing": 0, "while writing": 0, "after the batch was in place": 0}
    published, batches = {}, 1
    while sum(landed.values()) < wanted:
        batches += 1
        process = call(roster(units, batches), study)
        if batches % 2:
            time.sleep(rng.uniform(0, duration))
        else:
            while process.poll() is None and not any(study.glob(".*.partial-*")):
                time.sleep(0.0005)
            time.sleep(rng.uniform(0, 0.06))
        process.kill()
        process.communicate()
        published |= visible(study)
        if process.returncode < 0:
            done, begun = len(published) == batches, any(study.glob(".*.partial-*"))
            landed[list(landed)[2 if done else int(begun)]] += 1
        # The study must open as the kill left it, and the next call must succeed.
        if batches % 20 == 0:
            swapdesign.verify(study)
        swapdesign.assign(units, study=study)
    check(study, units, published)
    print(f"{wanted} kills lost and repeated nothing: {landed}")


def rivals(folder: Path, callers: int, rounds: int) -> None:
    study = folder / "rivals"
    for turn in range(rounds):
        published = visible(study)
        files = [roster(folder / f"{k}.csv", turn * callers + k + 1) for k in range(callers)]
        results = [finish(process) for process in [call(file, study) for file in files]]
        assert sum(result["n"] for result in results) == callers * PER_BATCH
        check(study, files[-1], published)
    print(f"{rounds} rounds of {callers} simultaneous callers lost and repeated nothing")


def year(folder: Path) -> None:
    study, first, last = folder / "year", folder / "first.csv", folder / "last.csv"
    for day in range(1, 365):
        swapdesign.assign(roster(last, day), covariates="age", study=study)
    roster(first, 1), roster(last, 365)
    runs = 7
    copies = [shutil.copytree(study, folder / f"copy{k}") for k in range(runs)]
    jobs = [
        lambda: finish(call(first, folder / str(time.time_ns()))),
        lambda: finish(call(last, copies.pop())),
    ]
    early, late = medians(jobs, runs)
    print(f"Batch 1 takes {early:.2f} s and batch 365 {late:.2f} s: {late / early:.2f} times")


def main() -> None:
    options = arguments(__doc__, kills=200)
    with tempfile.TemporaryDirectory() as name:
        year(Path(name))
        rivals(Path(name), callers=8, rounds=5)
        kills(Path(name), options.kills)


if __name__ == "__main__":
    main()
