"""Stata .dta files, read by pandas."""

import io
import warnings as python_warnings
from dataclasses import replace
from typing import Any

from swapdesign.arrays import to_arrow
from swapdesign.errors import InputError
from swapdesign.tables.formats.frames import from_columns
from swapdesign.tables.formats.sources import corrupt
from swapdesign.tables.grid import Grid
from swapdesign.wording import listing


def read_stata(data: bytes, name: str, warnings: list[str]) -> Grid:
    """The table in a .dta file. A variable whose values all have labels is read as its labels."""
    import pandas as pd

    if data.startswith(b"<stata_dta>") and b"</stata_dta>" not in data[-64:]:
        raise corrupt(name, "Stata")
    try:
        with python_warnings.catch_warnings(record=True) as caught:
            python_warnings.simplefilter("always")
            with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
                frame = reader.read(convert_categoricals=False)
                sets = reader.value_labels()
                # pandas has no public way to say which variable uses which set of labels.
                labels = [sets.get(key) for key in reader._lbllist]
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged file can fail anywhere inside pandas
        raise corrupt(name, "Stata") from None
    if any(issubclass(warning.category, UnicodeWarning) for warning in caught):
        warnings.append(f"{name} holds text that is not UTF-8, which was read as Latin-1.")

    columns: list[tuple[Any, Any]] = []
    partly, codes, named = [], {}, {}
    for (header, values), names in zip(frame.items(), labels, strict=True):
        if names and values.dtype.kind in "iuf":
            named[len(columns)] = {float(code): label for code, label in names.items()}
            labelled = values.isin(list(names))
            if (labelled | values.isna()).all():
                codes[len(columns)] = to_arrow(values.to_numpy(float))
                values = values.map({float(code): label for code, label in names.items()})
            elif labelled.any():
                partly.append(header)
        columns.append((header, values))
    if partly:
        warnings.append(
            f"{name}: only some values of {listing(partly)} have labels, so the numbers were "
            "used. If a labelled code stands for a missing value, recode it."
        )
    return replace(from_columns(columns, name), codes=codes, labels=named)
