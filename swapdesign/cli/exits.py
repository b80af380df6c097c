"""How a command ends: one message and an exit code, never a traceback."""

import functools
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import typer

from swapdesign import progress
from swapdesign.cli.output import tell, warn
from swapdesign.errors import SwapdesignError

INTERRUPTED, CLOSED_PIPE = 130, 141


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with progress on a terminal and its errors turned into exit codes."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        try:
            with progress.watched_by(_watcher()):
                command(**options)
            sys.stdout.flush()
        except SwapdesignError as error:
            warn(getattr(error, "__notes__", []))
            tell(str(error), "error")
            raise typer.Exit(error.exit_code) from None
        except KeyboardInterrupt:
            tell("Interrupted. Nothing was left half-written.")
            raise typer.Exit(INTERRUPTED) from None
        except BrokenPipeError:
            _abandon_stdout()
            raise typer.Exit(CLOSED_PIPE) from None
        except MemoryError:
            tell("Out of memory. Use fewer covariates, or a larger machine.", "error")
            raise typer.Exit(1) from None
        except OSError as error:
            _abandon_stdout()
            where = error.filename or "the output"
            tell(f"Could not use {where}: {error.strerror or error}.", "error")
            raise typer.Exit(1) from None

    return run


def _watcher() -> progress.Watcher | None:
    if not sys.stderr.isatty():
        return None
    from swapdesign.cli.bars import Bars

    return Bars()


def _abandon_stdout() -> None:
    """Python would try to flush it again on the way out, and complain."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
