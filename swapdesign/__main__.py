"""The entry point: settings for a short-lived process, then the command line."""

import io
import signal
import sys

from swapdesign.tuning import tune_process


def main() -> None:
    """Run `swapdesign`."""
    tune_process()
    # Leave by an exception, so that anything half-written is removed.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from swapdesign.cli.main import app

        app(prog_name="swapdesign")
    except KeyboardInterrupt:  # before a command has begun
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    main()
