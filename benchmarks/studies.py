"""Studies under abuse: kills at random moments, simultaneous callers, and a year of batches."""

import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import chain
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


def start(*words: object) -> subprocess.Popen:
    command = [sys.executable, "-m", "swapdesign", *map(str, words), "--json"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def call(units: Path, study: Path) -> subprocess.Popen:
    return start("assign", units, "--study", study, "--covariates", "age")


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


class Killer:
    """Half its kills fall anywhere in a call; half once that has begun to write, the risky part."""

    def __init__(self, rehearsal: subprocess.Popen, writing_seconds: float) -> None:
        began = time.perf_counter()
        finish(rehearsal)
        self.rng = random.Random(1)
        self.whole, self.writing = time.perf_counter() - began, writing_seconds
        self.landed = {"before writing": 0, "while writing": 0, "afterwards": 0}

    @property
    def kills(self) -> int:
        return sum(self.landed.values())

    def strike(
        self, process: subprocess.Popen, places: list[Path], done: Callable[[], bool]
    ) -> None:
        """Kill a call that writes in `places`, and count what it had got to."""

        def begun() -> bool:
            return any(any(place.glob(".*.partial-*")) for place in places)

        if self.kills % 2:
            time.sleep(self.rng.uniform(0, self.whole))
        else:
            while process.poll() is None and not begun():
                time.sleep(0.0002)
            time.sleep(self.rng.uniform(0, self.writing))
        process.kill()
        process.communicate()
        if process.returncode < 0:
            self.landed[list(self.landed)[2 if done() else int(begun())]] += 1


def kills(folder: Path, wanted: int) -> None:
    study, units = folder / "killed", folder / "units.csv"
    killer = Killer(call(roster(units, 1), study), 0.06)
    published, batches = {}, 1
    while killer.kills < wanted:
        batches += 1
        batch = study / f"{batches:04d}"
        killer.strike(call(roster(units, batches), study), [study], batch.exists)
        published |= visible(study)
        # The study must open as the kill left it, and the next call must succeed.
        if batches % 20 == 0:
            swapdesign.verify(study)
        swapdesign.assign(units, study=study)
    check(study, units, published)
    print(f"{wanted} kills of assign lost and repeated nothing: {killer.landed}")


def withdraw(study: Path, k: int) -> subprocess.Popen:
    return start("amend", study, "--withdraw", f"P{k:06d}", "--reason", "Moved away")


def withdrawals(study: Path) -> list[int]:
    """Who has withdrawn, by the amendments' own files."""
    swapdesign.verify(study)
    files = sorted(study.glob("amendments/[0-9]*.json"))
    return [int(unit[1:]) for file in files for unit in json.loads(file.read_text())["withdrawn"]]


def amend_kills(folder: Path, wanted: int) -> None:
    study = folder / "amended"
    swapdesign.assign(roster(folder / "units.csv", wanted), study=study)
    killer, k = Killer(withdraw(study, 0), 0.003), 0
    published = visible(study)
    while killer.kills < wanted:
        k += 1
        file = study / "amendments" / f"{k + 1:04d}.json"
        killer.strike(withdraw(study, k), [file.parent], file.exists)
        assert withdrawals(study) in (list(range(k)), list(range(k + 1)))
        swapdesign.amend(study, withdraw=f"P{k:06d}", reason="Moved away")
    assert withdrawals(study) == list(range(k + 1)) and visible(study) == published
    print(f"{wanted} kills of amend lost and repeated nothing: {killer.landed}")


def spoil(study: Path, edits: list[bytes]) -> None:
    """Save every batch's assignments again, each in its own way."""
    for file in study.glob("[0-9]*/assignments.csv"):
        edits.append(file.read_bytes() + b"\n" * (len(edits) + 1))
        file.write_bytes(edits[-1])


def check_restored(study: Path, published: dict, edits: list[bytes]) -> None:
    swapdesign.verify(study)
    assert published.items() <= visible(study).items()
    assert sorted(file.read_bytes() for file in study.glob("*/edited-*")) == sorted(edits)


def restore_kills(folder: Path, wanted: int) -> None:
    study, edits = folder / "restored", []
    for batches in (1, 2, 3):
        swapdesign.assign(roster(folder / "units.csv", batches), study=study)
    published = visible(study)
    spoil(study, edits)
    killer = Killer(start("export", study, "--restore"), 0.01)
    while killer.kills < wanted:
        spoil(study, edits)
        process = start("export", study, "--restore")
        killer.strike(process, list(study.glob("[0-9]*")), lambda: visible(study) == published)
        swapdesign.export(study, restore=True)
        check_restored(study, published, edits)
    print(f"{wanted} kills of export --restore lost no edited copy: {killer.landed}")


def mixed_rivals(folder: Path, callers: int, rounds: int) -> None:
    """Restorers race each other; then amenders race each other and new batches."""
    study, edits, half = folder / "mixed", [], callers // 2
    finish(call(roster(folder / "units.csv", rounds), study))
    for turn in range(rounds):
        published = visible(study)
        spoil(study, edits)
        for process in [start("export", study, "--restore") for _ in range(callers)]:
            finish(process)
        check_restored(study, published, edits)
        numbers = range(turn * half, (turn + 1) * half)
        files = [roster(folder / f"{k}.csv", rounds + k + 1) for k in numbers]
        racing = [(withdraw(study, k), call(x, study)) for k, x in zip(numbers, files, strict=True)]
        for process in chain(*racing):
            finish(process)
        check(study, files[-1], published)
        assert sorted(withdrawals(study)) == list(range(numbers.stop))
    print(f"{rounds} rounds of {callers} restoring, then amending or assigning, lost nothing")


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
        mixed_rivals(Path(name), callers=8, rounds=5)
        for killing in (kills, amend_kills, restore_kills):
            killing(Path(name), options.kills)


if __name__ == "__main__":
    main()
