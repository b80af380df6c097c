"""The entry point: settings for a short-lived process, then the command line."""

import atexit
import gc
import io
import os
import signal
import sys


def main() -> None:
    """Run `swapdesign`."""
    # Much of a command's time is imports. These spare it collecting garbage among them, at start
    # and at exit, and starting BLAS threads that would only compete with ours.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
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
