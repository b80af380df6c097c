"""The options of an `assign` call, as a record stores them."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from swapdesign.options.declare import flag_name


@dataclass(frozen=True)
class Settings:
    """Columns go by their headers. `p` is a column or a number; `id` is None for row numbers."""

    id: str | None = None
    p: str | float | None = None
    score: str | None = None
    budget: int | None = None
    budgets: bool = False
    rescale: bool = False
    min_p: float = 0.0
    max_p: float = 1.0
    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    order: str = "auto"
    strata: tuple[str, ...] = ()
    cluster: str | None = None
    keep: tuple[str, ...] = ()
    cap: int | None = None
    format: str = "csv"
    raw_text: bool = False

    @property
    def budgeted(self) -> bool:
        """Whether the number to treat was given, overall or by stratum."""
        return self.budget is not None or self.budgets

    @property
    def row_name(self) -> str:
        """What is randomised, and what a budget counts."""
        return "unit" if self.cluster is None else "cluster"

    @property
    def columns(self) -> list[str]:
        """The headers of the user's table that the design uses."""
        named = self.id, self.p, self.score, self.cluster, *self.strata, *self.covariates
        return [name for name in (*named, *self.keep) if isinstance(name, str)]

    def to_json(self) -> dict[str, Any]:
        """Plain values for design.json."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Settings":
        """The reverse. Settings that an older record lacks take their defaults."""
        values: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in stored.items()
        }
        settings = cls(**values)
        for field in fields(cls):
            value, names = getattr(settings, field.name), isinstance(field.default, tuple)
            if names != isinstance(value, tuple) or not (
                all(isinstance(name, str) for name in value)
                if names
                else isinstance(value, field.type)  # type: ignore[arg-type]
            ):
                raise TypeError(f"the setting {field.name} has the wrong type")
        return settings

    def differences(self, other: "Settings") -> list[str]:
        """The settings in which the two differ. Headers match in any case."""
        return [
            field.name
            for field in fields(self)
            if _folded(getattr(self, field.name)) != _folded(getattr(other, field.name))
        ]

    def describe(self, name: str) -> str:
        """One setting as it would be typed."""
        flag, value = flag_name(name), getattr(self, name)
        if value is None or value is False or value == ():
            return f"no {flag}"
        if value is True:
            return flag
        return f"{flag} {','.join(value) if isinstance(value, tuple) else value}"


def _folded(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_folded, value))
    return value.casefold() if isinstance(value, str) else value
