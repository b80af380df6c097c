"""Bad input gets exit 2 and one message with its place and remedy. Nothing is written."""

import os
from pathlib import Path

import pytest
from support import run

GOOD = (
    "id,p,need,site,name\na,0.5,1,n,Secret\nb,0.5,2,n,Secret\nc,0.5,3,s,Secret\nd,0.5,4,s,Secret\n"
)


def refused(line, *named):
    before = sorted(os.listdir())
    result = run(line, 2)
    assert result.stdout == "" and len(result.stderr.splitlines()) == 1
    assert "Secret" not in result.stderr and sorted(os.listdir()) == before
    for text in named:
        assert text in result.stderr


@pytest.mark.parametrize("where", ["--out trial", "--study trial"])
@pytest.mark.parametrize(
    "row, flags, named",
    [
        ("a,0.5,1,n", "", ["column 'id'", "'a' is also the id on line 2"]),
        (",0.5,1,n", "", ["column 'id'", "missing"]),
        ("e,,1,n", "", ["column 'p'", "missing"]),
        ("e,NA,1,n", "", ["column 'p'", "missing"]),
        ("e,inf,1,n", "", ["column 'p'", "'inf'"]),
        ("e,high,1,n", "", ["column 'p'", "'high'"]),
        ("e,25,1,n", "", ["column 'p'", "'25'", "percentages", "--score"]),
        ("e,-0.1,1,n", "", ["column 'p'", "'-0.1'"]),
        ("e,0.5,-3,n", "--score need --budget 2", ["column 'need'", "'-3' is a negative score"]),
        ("e,0.5,,n", "--score need --budget 2", ["column 'need'", "missing"]),
        ("e,0.5,1,", "--strata site", ["column 'site'", "1 row"]),
        ("Total,2,10,", "", ["'Total' looks like a row of totals"]),
        ("e,0.5", "", []),
    ],
)
def test_a_bad_cell(here, row, flags, named, where):
    Path("u.csv").write_text(f"{GOOD}{row},Secret\n")
    refused(f"assign u.csv {flags} {where}", "u.csv", "line 6", *named)


@pytest.mark.parametrize(
    "line, named",
    [
        ("assign absent.csv", "absent.csv"),
        ("assign u.csv --covariates ned", "Did you mean 'need'"),
        ("assign u.csv --p 1.5", "--p must be a number from 0 to 1"),
        ("assign u.csv --p nan", "--p must be a number from 0 to 1"),
        ("assign u.csv --p p --score need --budget 2", "not both"),
        ("assign u.csv --score need", "--budget"),
        ("assign u.csv --rescale", "--budget"),
        ("assign u.csv --budget -1", "whole number"),
        ("assign u.csv --budget 3", "--rescale"),
        ("assign u.csv --score need --budget 4 --max-p 0.9", "cannot be reached"),
        ("assign u.csv --score need --budget 2 --min-p 0.6 --max-p 0.4", "--min-p"),
        ("assign u.csv --order covariate", "--covariates"),
        ("assign u.csv --categorical site", "--covariates"),
        ("assign u.csv --budgets u.csv", "--strata"),
        ("assign u.csv --cap 3", "--study"),
        ("assign u.csv --out a --study b", "not both"),
        ("assign u.csv --study trial", "single record"),
        ("assign u.csv --format parquet", "--out"),
        ("assign u.csv --seed 1.5", "whole number"),
        ("assign u.csv --seed-file u.csv", "whole number"),
        ("assign u.csv --seed-file absent", "absent"),
        ("estimate trial --outcome need", "table of outcomes"),
        ("estimate absent u.csv --outcome need", "does not exist"),
        ("estimate u.csv u.csv --outcome need", "not a record"),
        ("estimate trial u.csv --outcome site", "holds words"),
        ("estimate trial u.csv --outcome need --level 95", "0.95"),
        ("estimate trial u.csv --outcome need --id site", "is also the id"),
        ("estimate trial u.csv --outcome need --id need", "no id in column 'need'"),
        ("estimate trial u.csv --outcome need --p p", "randomised elsewhere"),
        ("estimate trial u.csv --outcome need --variance paper --estimator hajek", "ipw"),
        ("estimate trial u.csv --outcome need --missing bounds --outcome-range 5", "0,100"),
        ("estimate u.csv --outcome need --treated need", "not 0 or 1"),
        ("estimate u.csv --outcome need --variance pairs", "pair log"),
        ("variance trial", "--rho"),
        ("variance trial u.csv --y0 need", "--y1"),
        ("variance trial u.csv --weights need --estimator hajek", "--outcome"),
        ("variance trial --rho trial/pairs.csv", "part of a record"),
        ("verify trial --fingerprint xyz", "hexadecimal"),
        ("report trial u.csv --out r.html", "--outcome"),
        ("report trial u.csv --outcome need --out u.csv", "overwrite an input"),
        ("simulate", "--scenario"),
        ("simulate --scenario uniform --methods best", "auto-ipw"),
        ("simulate --scenario uniform --plot a.gif", ".png"),
        ("simulate --scenario uniform --budget 3", "TABLE"),
        ("simulate u.csv --y0 need", "--effect"),
    ],
)
def test_bad_usage(here, line, named):
    Path("u.csv").write_text(GOOD)
    run("assign u.csv --out trial")
    refused(line, named)
