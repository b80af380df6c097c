"""The `swapdesign` command. Nothing here may import NumPy, pandas, pyarrow or SciPy."""

from typing import Annotated

import typer

from swapdesign.cli import assign, estimate, report, simulate, variance, verify
from swapdesign.cli.exits import guarded
from swapdesign.cli.flags import Panelled, with_flags
from swapdesign.version import __version__

app = typer.Typer(
    name="swapdesign",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # a traceback's locals would show users' data
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    assign.assign,
    estimate.estimate,
    variance.variance,
    simulate.simulate,
    verify.verify,
    report.report,
):
    app.command(cls=Panelled)(guarded(with_flags(command)))


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"swapdesign {__version__}")
        raise typer.Exit


@app.callback()
def _swapdesign(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Randomised experiments under a hard budget.

    Treat exactly as many units as you can afford, give each exactly its probability, pair similar
    units, and report the effect with an honest interval.

    \b
    Examples:
      swapdesign assign units.csv --score need --budget 400 --out trial
      swapdesign estimate trial outcomes.csv --outcome recovery

    Exit codes: 0 done, 1 the system failed, 2 bad input or usage, 3 a record failed verification.
    """
