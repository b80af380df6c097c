"""The report says what the record says, and gives nobody away."""

import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from support import observe, run

import swapdesign

pytestmark = pytest.mark.usefixtures("here")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.rows, self.cell = set(), set(), [], False
        self.source = Path(path).read_text(encoding="utf-8")
        self.feed(self.source)
        self.rows = {row[0].strip(): [cell.strip() for cell in row[1:]] for row in self.rows}

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self.cell = True

    def handle_endtag(self, tag):
        self.cell = self.cell and tag not in ("td", "th")

    def handle_data(self, data):
        if self.cell:
            self.rows[-1][-1] += data


def test_a_studys_page(units):
    for stop in (50, 120):
        swapdesign.assign(units[:stop], strata="site", covariates="x", study="s", seed=987654321)
    study = swapdesign.load("s")
    observe(study, units).to_csv("o.csv", index=False)
    run("report s o.csv --outcome y --estimator hajek --out r.html")
    page, rows = Page("r.html"), study.assignments
    for label, part in [
        *rows.groupby("site"),
        ("Batch 1", rows[:50]),
        ("Batch 2", rows[50:]),
        ("All", rows),
    ]:
        expected = len(part), part["p"].sum(), part["treated"].sum(), (1 - part["treated"]).sum()
        assert [float(cell) for cell in page.rows[label]] == pytest.approx(expected)
    result = swapdesign.estimate(study, "o.csv", outcome="y", estimator="hajek")
    shown = result.mean_treated, result.mean_control, result.estimate
    assert [float(cell) for cell in page.rows["y"][:3]] == pytest.approx(shown, rel=1e-3)
    assert float(page.rows["x"][2]) == pytest.approx(study.balance[0].difference, abs=1e-3)
    assert study.fingerprint in page.source and "stratified by site" in page.source
    assert "987654321" not in page.source and not re.search(r"u0\d{3}", page.source)
    assert not page.attributes & {"src", "href"} and "script" not in page.tags


def test_users_text_is_escaped(units):
    nasty = "<script>alert(1)</script>{{7*7}}"
    units = units.assign(**{nasty: np.where(units["x"] > 0, "<img src=x>", "<b>")})
    design = swapdesign.assign(units, strata=[nasty], covariates=[nasty], seed=1)
    outcomes = observe(design, units).rename(columns={"y": "<i>"})
    swapdesign.report(design, outcomes, outcome="<i>", title=nasty, out="r.html")
    page = Page("r.html")
    assert not page.tags & {"script", "img", "b", "i"} and "{{7*7}}" in page.source
    assert {"<img src=x>", "<i>", f"{nasty}: <b>"} <= set(page.rows)


def test_no_figure_singles_anyone_out(units):
    units.loc[0, ["site", "colour"]] = "lonely", "mauve"
    for stop in (60, 119, 120):
        swapdesign.assign(units[:stop], strata="site", covariates="colour", study="s", seed=1)
    run("report s --out r.html")
    page = Page("r.html")
    assert "lonely" not in page.source and "mauve" not in page.source and "Batch 3" not in page.rows
    # Pooling the one small group with another keeps it from being worked out from the total.
    assert {"2 strata, pooled", "2 batches, pooled"} <= set(page.rows)


def test_a_design_too_small_to_describe_withholds_its_count():
    swapdesign.report(
        swapdesign.assign({"id": ["a"], "x": [1]}, p=0.5, covariates="x"), out="r.html"
    )
    assert Page("r.html").rows["All"] == ["1", "0.50", "withheld", "withheld"]


def test_certain_units_and_outliers_give_nobody_away(units):
    units.loc[:5, "site"], units.loc[:5, "p"] = "certain", [0, 0, 0, 0, 1, 0.5]
    units.loc[9, "need"] = 9000
    design = swapdesign.assign(units, strata="site", covariates="x,need", seed=42)
    result, page = swapdesign.report(design, out="r.html"), Page("r.html")
    assert "x" in page.rows and not {"certain", "need"} & set(page.rows)
    assert "seed is short" in result.warnings[0]
