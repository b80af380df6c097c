"""Options that several commands share. A parameter's name is its keyword in the Python API."""

from typing import Annotated, Any

import typer

from swapdesign import choices


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    """An option whose help states its own default."""
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def argument(help: str, metavar: str) -> Any:
    """A positional argument."""
    return typer.Argument(help=help, metavar=metavar, show_default=False)


def keywords(parameters: dict[str, Any], *others: str) -> dict[str, Any]:
    """A command's parameters as keywords for the API, less `others` and those not given."""
    skipped = {"json", *others}
    return {k: v for k, v in parameters.items() if k not in skipped and v is not None}


DesignPath = Annotated[str, argument("A record, or a study's folder.", "DESIGN")]
Json = Annotated[bool, option("Print one JSON object per result.", None, "--json")]
RawText = Annotated[
    bool, option("In CSV, leave text that a spreadsheet would run as it is.", None, "--raw-text")
]

Id = Annotated[str | None, option("The id column. Default: id.", "COL", "--id")]
OutcomeId = Annotated[
    str | None,
    option(
        "The id column: the design's (default), or its cluster column, or one that it kept.",
        "COL",
        "--id",
    ),
]
P = Annotated[
    str | None,
    option(
        "A column of probabilities, or one number for everyone. Default: a column named p, "
        "propensity or probability.",
        "COL|X",
        "--p",
    ),
]
Score = Annotated[str | None, option("Make probabilities proportional to this column.", "COL")]
Budget = Annotated[str | None, option("Treat exactly this many units, or clusters.", "B")]
Budgets = Annotated[str | None, option("A table of the strata columns and `budget`.", "FILE")]
Rescale = Annotated[bool, option("Scale the odds of --p to meet the budget.", None, "--rescale")]
MinP = Annotated[float | None, option("The least probability a score can give. Default: 0.", "X")]
MaxP = Annotated[float | None, option("The most. Default: 1.", "X")]
Covariates = Annotated[list[str] | None, option("Pair units that are alike in these.", "A,B")]
Categorical = Annotated[list[str] | None, option("Covariates to read as categories.", "A,B")]
Order = Annotated[choices.Order | None, option("The order in which units meet. Default: auto.")]
Strata = Annotated[list[str] | None, option("Keep the count tight within these groups.", "A,B")]
Cluster = Annotated[str | None, option("Assign whole clusters, named by this column.", "COL")]
Seed = Annotated[str | None, option("A whole number. Default: one from the system.", "N", "--seed")]
SeedFile = Annotated[str | None, option("Read the seed from a file.", "FILE")]

Outcome = Annotated[list[str] | None, option("The outcome columns.", "A,B")]
Estimator = Annotated[choices.Estimator | None, option("The estimator. Default: ipw.")]
Baseline = Annotated[
    str | None, option("Subtract this column, measured before treatment, from the outcome.", "COL")
]
Target = Annotated[
    choices.Target | None,
    option("The effect in the population these units came from (default), or in them alone."),
]
Level = Annotated[float | None, option("The confidence level. Default: 0.95.", "X")]
Missing = Annotated[
    choices.Missing | None, option("What to do about missing outcomes. Default: refuse.")
]
OutcomeRange = Annotated[
    str | None, option("The least and most an outcome can be, for --missing bounds.", "LOW,HIGH")
]
Y0 = Annotated[str | None, option("The outcome without treatment.", "COL", "--y0")]
Y1 = Annotated[str | None, option("The outcome with treatment.", "COL", "--y1")]

Delimiter = Annotated[str | None, option("The column separator. Default: detected.", "CHAR")]
Encoding = Annotated[str | None, option("The text encoding. Default: detected.", "NAME")]
Decimal = Annotated[str | None, option("The decimal mark, . or , Default: detected.", "MARK")]
Sheet = Annotated[str | None, option("A workbook's sheet, by name or number.", "NAME")]
DateOrder = Annotated[str | None, option("Whether dates put the day or month first.", "dmy|mdy")]
