"""Spares Typer converting text into the same text, for which it would load pydantic.

That takes a tenth of a large command's time, and our options check their own values.
"""

from functools import partial
from typing import Any


class Unconverted:
    """Mixed into a command, whose parameters must be switches or text."""

    get_params: Any

    def make_parser(self, ctx: Any) -> Any:
        for parameter in self.get_params(ctx):
            vars(parameter)["process_value"] = partial(_process_value, parameter)
        return super().make_parser(ctx)  # type: ignore[misc]


def _process_value(parameter: Any, ctx: Any, value: Any) -> Any:
    unset = value is None and not parameter.required
    if unset or (isinstance(value, str | list) and parameter.callback is None):
        return value
    return type(parameter).process_value(parameter, ctx, value)
