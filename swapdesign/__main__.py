"""The entry point: settings for a short-lived process, then the command line."""

import io
import os
import signal
import sys

from swapdesign.tuning import tune_process


def main() -> None:
    """Run `swapdesign`."""
    _prepare_streams()
    tune_process()
    for number in (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP")):
        # Leave by an exception, so that workers stop and anything half-written is removed.
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda caught, _: sys.exit(128 + caught))
    try:
        from swapdesign.cli.main import app

        app(prog_name="swapdesign")
    except KeyboardInterrupt:  # before a command has begun
        sys.exit(128 + signal.SIGINT)


def _prepare_streams() -> None:
    """Make sure that all three exist, and that a write to standard output is whole or fails."""
    # A closed descriptor's number would go to the next file opened. Standard output is opened for
    # reading, so that writing to it still fails.
    for name, access in (("stdin", os.O_RDONLY), ("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY)):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, access)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, "r" if name == "stdin" else "w"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        if isinstance(sys.stdout.buffer, io.RawIOBase):  # unbuffered: it ignores a short write
            buffered = io.BufferedWriter(sys.stdout.buffer)
            sys.stdout = io.TextIOWrapper(buffered, sys.stdout.encoding, line_buffering=True)
        sys.stdout.reconfigure(errors="backslashreplace")


if __name__ == "__main__":
    main()
