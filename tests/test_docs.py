"""The docs' commands run, and print what the docs show."""

import os
import re
import runpy
import shutil
from dataclasses import fields

import pytest
from support import ROOT, SAMPLE, contents, run

import swapdesign

REFRESH = runpy.run_path(str(ROOT / "docs" / "refresh.py"))
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the examples are shell commands")


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def block(name, language):
    return re.search(f"(?s)```{language}\n(.*?)```", page(name))[1]


@pytest.mark.parametrize("name", REFRESH["PAGES"])
def test_the_output_shown_is_real(name):
    assert "$ swapdesign estimate" in page(name)
    assert REFRESH["rerun"](page(name)) == page(name), "run `make docs`"


def test_the_reference_has_every_flag():
    sections = page("docs/commands.md").split("\n## ")[1:]
    for command, section in zip(REFRESH["COMMANDS"], sections, strict=True):
        shown, real = (
            set(re.findall(r"(?m)^  (--[\w-]+)", x))
            for x in (section, run(f"{command} --help").stdout)
        )
        assert shown == real, "run `make docs`"


def test_the_python_example_runs_and_results_are_listed(here):
    shutil.copytree(SAMPLE, "sample_data")
    names = {}
    exec(block("docs/python.md", "python"), names)
    results = (swapdesign.Estimate, swapdesign.Variance, swapdesign.Verification, swapdesign.Report)
    keys = [
        *names["design"].to_dict(),
        *(field.name for result in results for field in fields(result)),
    ]
    assert [key for key in keys if f"`{key}`" not in page("docs/python.md")] == []


def test_the_sample_is_what_its_script_makes(here):
    runpy.run_path(str(SAMPLE / "make.py"))["make"](here)
    assert contents(here) == {path.name: path.read_bytes() for path in SAMPLE.glob("*.csv")}


def test_links_lead_somewhere():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(
            r"\]\(([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")
        ):
            target = path.parent / file if file else path
            assert target.exists(), (path, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
                assert anchor in [
                    re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
                ]
