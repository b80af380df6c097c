"""Generated tables survive every combination of dialect, encoding and decoration."""

import csv
import datetime
import gzip
import io
import random
from decimal import Decimal

import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from reading_tools import read

PIECES = ["007", "NA", "é", "€", ",", ";", "|", "\t", " ", '"', "\n", "#", "=1", "9" * 20, "p"]
DATE_STYLES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y"]


def generate(rng):
    rows = rng.choice([1, 2, 5, 30, 150])
    return {
        "id": [
            "".join(rng.choices(PIECES, k=rng.randrange(4))).lstrip() + str(i) for i in range(rows)
        ],
        "p": [rng.random() for _ in range(rows)],
        "cost": [rng.choice([nan, rng.randrange(-(10**9), 10**9) / 100]) for _ in range(rows)],
        "seen": [19_753] + [rng.randrange(-9000, 25_000) for _ in range(rows - 1)],  # 31 January
    }


def spell(rng, truth, delimiter):
    marks = str.maketrans(".,", rng.choice([".,", ",.", ", "]))
    gap = rng.choice(["NA", "n/a", "."] + ([] if delimiter == " " else [""]))
    percent, style = rng.random() < 0.5, rng.choice(DATE_STYLES)
    epoch = datetime.date(1970, 1, 1)
    return {
        "id": truth["id"],
        "p": [
            (f"{Decimal(repr(p)).scaleb(2):f}%" if percent else repr(p)).translate(marks)
            for p in truth["p"]
        ],
        "cost": [f"{c:,.2f}".translate(marks) if c == c else gap for c in truth["cost"]],
        "seen": [(epoch + datetime.timedelta(day)).strftime(style) for day in truth["seen"]],
    }


def write(rng, truth):
    """A file's bytes, and the line on which each of its rows starts."""
    delimiter, ending = rng.choice(",;\t| "), rng.choice(["\n", "\r\n", "\r"])
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    spare = [] if delimiter == " " else [""] * rng.randrange(3)
    columns = spell(rng, truth, delimiter)
    order = rng.sample(list(columns), len(columns))

    def record(cells):
        out = io.StringIO()
        csv.writer(out, delimiter=delimiter, quoting=quoting).writerow([*cells, *spare])
        return out.getvalue().removesuffix("\r\n") + ending

    text = rng.choice(["", f"sep={delimiter}{ending}"])
    text += rng.choice(["", ending, f"Roster{ending}", f"Spring roster{ending * 2}"])
    text += record(rng.choice([name, name.upper()]) for name in order)
    lines = []
    for row in zip(*(columns[name] for name in order), strict=True):
        if rng.random() < 0.1:
            text += rng.choice(["", "  ", delimiter * 2]) + ending
        lines.append(len(text.splitlines()) + 1)
        text += record(row)
    if rng.random() < 0.3:
        text = text.removesuffix(ending)
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return (gzip.compress(data) if rng.random() < 0.2 else data), lines


@pytest.mark.parametrize("seed", range(150))
def test_round_trip(seed):
    rng = random.Random(seed)
    truth = generate(rng)
    data, lines = write(rng, truth)
    table = read(data)
    assert table.text("id").to_pylist() == truth["id"]
    assert_array_equal(table.numbers("p"), truth["p"])
    assert_array_equal(table.covariate("cost"), truth["cost"])
    assert_array_equal(table.covariate("seen"), truth["seen"])
    row = rng.randrange(table.rows)
    assert table.where(row) == f"line {lines[row]}"
