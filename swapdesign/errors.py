"""The errors a user can meet, each with its exit code."""

PUT_BACK = (
    "Put back just what is damaged or missing, from a copy. Do not draw again, or go back to an "
    "older copy of a whole study: units would be randomised twice."
)
"""The remedy for a damaged record."""


class SwapdesignError(Exception):
    """Base of every error that carries a message meant for the user."""

    exit_code = 1


class SystemFailure(SwapdesignError, OSError):
    """The machine failed us: a full disk, a read-only folder, a lock that timed out."""

    exit_code = 1


class InputError(SwapdesignError, ValueError):
    """A file, column, value or option is wrong. Nothing has been written."""

    exit_code = 2


class SettingError(InputError):
    """One whose remedy may be another setting. A study under way gets the remedy `instead`."""

    def __init__(self, problem: object, remedy: str = "", instead: str = "") -> None:
        super().__init__(f"{problem} {remedy}".rstrip())
        self.once_settled = f"{problem} {instead}"


class VerificationError(SwapdesignError):
    """A record is not what its hashes, its seed or its fingerprint say it should be."""

    exit_code = 3

    def __init__(self, message: str, problems: list[str] | None = None, remedy: str = "") -> None:
        super().__init__(f"{message} {remedy}".rstrip())
        self.problems, self.remedy = problems or [message], remedy
