"""What every result object can do."""

import math
from dataclasses import asdict
from typing import Any


class Result:
    """Base of the result dataclasses, whose attributes are their JSON keys."""

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return without_nan(asdict(self))  # type: ignore[call-overload]


def without_nan(value: Any) -> Any:
    """Nested values with None for every number that JSON cannot hold."""
    if isinstance(value, dict):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
