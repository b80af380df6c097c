"""How much longer the reader takes than plain pyarrow on a clean CSV file.

    python benchmarks/reading.py [--rows 1000000] [--runs 41]

Each contender ends with the same two arrays: the ids as one string array, and `p` as float64.
The yardstick is `pyarrow.csv.read_csv` with `id` declared as text and no other column converted.
The reader also hashes the file, so the yardstick is timed both without a SHA-256 and with one in
a background thread.
"""

import argparse
import hashlib
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
from common import medians

from swapdesign.arrays import to_numpy, whole
from swapdesign.tables.reader import read_table

Arrays = tuple[pa.Array, np.ndarray]


def write_sample(path: Path, rows: int, covariates: bool) -> None:
    """A clean file with ids and probabilities, and perhaps four more columns."""
    rng = np.random.default_rng(0)
    numbers = pa.array(rng.permutation(rows)).cast(pa.string())
    columns = {
        "id": pc.binary_join_element_wise("U", pc.ascii_lpad(numbers, 8, "0"), ""),
        "p": rng.uniform(0.05, 0.95, rows).round(6),
    }
    if covariates:
        columns["age"] = rng.integers(18, 90, rows)
        columns["income"] = rng.lognormal(10, 1, rows).round(2)
        columns["risk"] = rng.normal(size=rows).round(4)
        columns["site"] = pa.array(["north", "south", "east"]).take(rng.integers(0, 3, rows))
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        style = arrow_csv.WriteOptions(include_header=False, quoting_style="none")
        arrow_csv.write_csv(pa.table(columns), file, style)


def plain(source: Path | pa.BufferReader) -> Arrays:
    """The yardstick."""
    types = arrow_csv.ConvertOptions(column_types={"id": pa.string()}, include_columns=["id", "p"])
    table = arrow_csv.read_csv(source, convert_options=types)
    return whole(table["id"]), to_numpy(table["p"])


def plain_with_hash(path: Path) -> Arrays:
    """The yardstick, with the bytes hashed meanwhile."""
    data = path.read_bytes()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(hashlib.sha256, data)
        return plain(pa.BufferReader(data))


def reader(path: Path) -> Arrays:
    """What `assign` asks of the reader."""
    table = read_table(path, wanted=["id", "p"])
    arrays = table.text("id"), table.numbers("p")
    assert table.sha256
    return arrays


def timings(path: Path, runs: int) -> list[float]:
    """Median seconds for each contender, taking turns so that all meet the same noise."""
    contenders: list[Callable[[Path], Arrays]] = [plain, plain_with_hash, reader]
    ids, p = plain(path)
    for contender in contenders:
        found = contender(path)
        assert found[0].equals(ids) and np.array_equal(found[1], p)
    return medians([partial(contender, path) for contender in contenders], runs)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the reader against plain pyarrow.")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=41)
    arguments = parser.parse_args()
    print(f"{arguments.rows:,} rows, median of {arguments.runs}, pyarrow {pa.__version__}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "units.csv")
        for label, covariates in (("2 columns", False), ("6 columns", True)):
            write_sample(path, arguments.rows, covariates)
            bare, hashed, ours = timings(path, arguments.runs)
            print(
                f"{label}, {path.stat().st_size / 1e6:.0f} MB: reader {ours * 1e3:.0f} ms; "
                f"pyarrow with SHA-256 {hashed * 1e3:.0f} ms ({ours / hashed - 1:+.0%}); "
                f"pyarrow alone {bare * 1e3:.0f} ms ({ours / bare - 1:+.0%})"
            )


if __name__ == "__main__":
    main()
