"""`estimate` on the public tables, against R's estimatr. It needs --data and Rscript."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import arguments, print_table

import swapdesign


class Comparison(NamedTuple):
    """A table with the columns y and z, an R call on it, and our keywords for the same question."""

    name: str
    table: pd.DataFrame
    call: str
    keywords: dict[str, Any]
    term: str = "z"


def comparisons(data: Path) -> Iterator[Comparison]:
    nsw = pd.read_csv(data / "nsw_mixtape.csv").rename(columns={"re78": "y", "treat": "z"})
    yield Comparison("NSW", nsw, "difference_in_means(y ~ z", {})
    yield lin("NSW", nsw, "age,educ,black,hisp,marr,nodegree,re74,re75")

    opt = pd.read_csv(data / "opt.csv", usecols=["Birthweight", "Group", "Clinic", "Age"]).dropna()
    opt = opt.assign(y=opt["Birthweight"], z=(opt["Group"] == "T") * 1)
    yield Comparison("OPT", opt, "difference_in_means(y ~ z", {})
    yield Comparison("OPT", opt, "difference_in_means(y ~ z, blocks = Clinic", {"strata": "Clinic"})
    yield lin("OPT", opt, "Age,Clinic")

    hiv = pd.read_csv(data / "thornton_hiv.csv").dropna().rename(columns={"got": "y", "any": "z"})
    yield lin("Malawi", hiv, "age,distvct")
    take_up = hiv.assign(d=hiv["y"], y=hiv["hiv2004"] + 0.0)
    yield Comparison("Malawi", take_up, "iv_robust(y ~ d | z", {"received": "d"}, "d")
    # Nothing was assigned by village, so these give each village a made-up arm and region.
    by_village = {"cluster": "villnum"}
    code = pd.factorize(hiv["villnum"], sort=True)[0]
    villages = hiv.assign(z=(code % 5 < 2) * 1, region=code // 40, d=hiv["z"] * (code % 5 < 2))
    for call, more, term in [
        ("lm_robust(y ~ z", {}, "z"),
        ("difference_in_means(y ~ z", {}, "z"),
        ("difference_in_means(y ~ z, blocks = region", {"strata": "region"}, "z"),
        (
            "lm_lin(y ~ z, ~ age + distvct",
            {"estimator": "linear", "covariates": "age,distvct"},
            "z",
        ),
        ("iv_robust(y ~ d | z", {"received": "d"}, "d"),
    ]:
        yield Comparison(
            "Villages", villages, f"{call}, clusters = villnum", by_village | more, term
        )

    actg = pd.read_csv(data / "ACTG175.txt", sep=" ").rename(columns={"cd420": "y"})
    actg = actg.assign(z=actg["arms"].astype(str).radd("arm"))
    for arm in ("arm1", "arm2", "arm3"):
        ours = {"control": "arm0", "contrast": f"{arm}-arm0"}
        yield Comparison(f"ACTG 175 {arm}", actg, "lm_robust(y ~ z", ours, f"z{arm}")
        two = (
            f'difference_in_means(y ~ z, blocks = strat, condition1 = "arm0", condition2 = "{arm}"'
        )
        yield Comparison(f"ACTG 175 {arm}", actg, two, ours | {"strata": "strat"}, f"z{arm}")


def lin(name: str, table: pd.DataFrame, covariates: str) -> Comparison:
    call = f"lm_lin(y ~ z, ~ {covariates.replace(',', ' + ')}"
    return Comparison(name, table, call, {"estimator": "linear", "covariates": covariates})


def theirs(asked: list[Comparison]) -> np.ndarray:
    """Each estimate, standard error and degrees of freedom, from one run of R."""
    with tempfile.TemporaryDirectory() as folder:
        lines = ["library(estimatr)"]
        for index, one in enumerate(asked):
            one.table.to_csv(Path(folder, f"{index}.csv"), index=False)
            lines += [
                f'found <- tidy({one.call}, data = read.csv("{index}.csv")))',
                f'row <- found[found$term == "{one.term}", c("estimate", "std.error", "df")]',
                'cat(sprintf("%.17g", unlist(row)), "\\n")',
            ]
        Path(folder, "all.R").write_text("\n".join(lines))
        printed = subprocess.check_output(["Rscript", "all.R"], cwd=folder, text=True)
    return np.loadtxt(printed.splitlines())


def ours(one: Comparison) -> tuple[float, float, float]:
    keywords = {"estimator": "hajek"} | one.keywords
    if not {"strata", "control"} & set(keywords):
        keywords["p"] = float(one.table["z"].mean())
    found = swapdesign.estimate(one.table, outcome="y", treated="z", **keywords)
    if "received" in keywords:
        return found.complier_effect, found.complier_std_error, found.df
    return found.estimate, found.std_error, found.df


def main() -> None:
    data = arguments(__doc__).data
    if data is None:
        raise SystemExit(__doc__)
    asked, rows = list(comparisons(data)), []
    for one, (estimate, error, df) in zip(asked, theirs(asked), strict=True):
        our_estimate, our_error, our_df = ours(one)
        gaps = (f"{our_estimate / estimate - 1:.0e}", f"{our_error / error - 1:.0e}")
        figures = f"{estimate:.7g}", f"{error:.7g}", *gaps, f"{our_df:.0f} / {df:.0f}"
        rows.append([one.name, f"`{one.call})`".replace("|", r"\|"), *figures])
    headers = ["Table", "Call", "Estimate", "SE", "Estimate's gap", "SE's gap", "df"]
    print_table("estimatr's figures, our relative gaps, and df as ours / theirs:", headers, rows)


if __name__ == "__main__":
    main()
