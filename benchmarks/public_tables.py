"""Real tables: each assigns as it is, and NSW gives the figures of R's estimatr."""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from common import arguments, print_table

import swapdesign
from swapdesign.tables.reader import read_table

# The id column, then numeric, text and gappy covariates.
TABLES = {
    "ACTG175.txt": ("pidnum", "age,wtkg,karnof,cd40,cd496,race"),
    "NMES1988.csv": ("rownames", "age,income,health,region,gender,medicaid"),
    "nsw_mixtape.csv": ("rownames", "data_id,age,educ,black,re74,re75"),
    "opt.csv": ("PID", "Clinic,Age,Hisp,Education,BMI,Use.Tob,BL.Cig.Day,BL.Diab.Type"),
    "thornton_hiv.csv": ("rownames", "villnum,distvct,age,hiv2004"),
}
ESTIMATR = 1794.342, 670.9965


def reading_warnings(path: Path) -> list[str]:
    """What the reader says once every column has been read as a covariate."""
    table = read_table(path, wanted=["id"])
    for column in table.columns:
        with suppress(swapdesign.InputError):  # ids and free text
            table.covariate(column)
    return table.warnings


def main() -> None:
    data = arguments(__doc__).data or sys.exit("Give --data, the folder of public tables.")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (id, covariates) in TABLES.items():
            out = Path(folder, name)
            design = swapdesign.assign(
                data / name, id=id, budget=200, covariates=covariates, seed=1, out=out
            )
            worst = max(abs(row.difference) for row in design.balance)
            verified = swapdesign.verify(out, data / name).ok
            rows.append([name, design.n, design.treated, f"{worst:.3f}", verified])
            rows[-1].append(len(reading_warnings(data / name)))
    headers = ["Table", "Units", "Treated", "Worst balance", "Verified", "Reading warnings"]
    print_table("Assigned:", headers, rows)
    for path in sorted(data.glob("ihdp/*.csv")):  # these come without a header
        names = ["treated", "y", "y_other", "mu0", "mu1", *(f"x{k}" for k in range(1, 26))]
        with tempfile.TemporaryDirectory() as folder:
            headed = Path(folder, path.name)
            headed.write_text(",".join(names) + "\n" + path.read_text())
            print(f"{path.name}, given a header: {len(reading_warnings(headed))} reading warnings")

    nsw = swapdesign.estimate(
        data / "nsw_mixtape.csv", outcome="re78", treated="treat", p="185/445", estimator="hajek"
    )
    print(f"\nNSW: {nsw.estimate:.3f} with SE {nsw.std_error:.4f}; estimatr gives {ESTIMATR}")
    assert (round(nsw.estimate, 3), round(nsw.std_error, 4)) == ESTIMATR


if __name__ == "__main__":
    main()
