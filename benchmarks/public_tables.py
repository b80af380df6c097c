"""Real tables: each assigns as it is, and NSW gives the figures of R's estimatr."""

import sys
import tempfile
from pathlib import Path

from common import arguments, print_table

import swapdesign

# The id column, then numeric, text and gappy covariates.
TABLES = {
    "ACTG175.txt": ("pidnum", "age,wtkg,karnof,cd40,cd496,race"),
    "NMES1988.csv": ("rownames", "age,income,health,region,gender,medicaid"),
    "nsw_mixtape.csv": ("rownames", "data_id,age,educ,black,re74,re75"),
    "opt.csv": ("PID", "Clinic,Age,Hisp,Education,BMI,Use.Tob,BL.Cig.Day,BL.Diab.Type"),
    "thornton_hiv.csv": ("rownames", "villnum,distvct,age,hiv2004"),
}
ESTIMATR = 1794.342, 670.9965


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
    print_table("Assigned:", ["Table", "Units", "Treated", "Worst balance", "Verified"], rows)

    nsw = swapdesign.estimate(
        data / "nsw_mixtape.csv", outcome="re78", treated="treat", p="185/445", estimator="hajek"
    )
    print(f"\nNSW: {nsw.estimate:.3f} with SE {nsw.std_error:.4f}; estimatr gives {ESTIMATR}")
    assert (round(nsw.estimate, 3), round(nsw.std_error, 4)) == ESTIMATR


if __name__ == "__main__":
    main()
