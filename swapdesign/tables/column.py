"""One column's stored values, read as ids, labels, numbers or a covariate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from swapdesign.arrays import text_bytes, to_arrow, to_numpy
from swapdesign.tables.grid import CellError
from swapdesign.tables.values import (
    cells,
    choices,
    covariates,
    durations,
    missing,
    numbers,
    spellings,
    words,
)
from swapdesign.tables.values.labelled import Labelled
from swapdesign.tables.values.numbers import Convention, Parsed

PROBE = 256


@dataclass(frozen=True)
class Column:
    """A column, and what its file, the user and any earlier record say about it."""

    header: str
    stored: cells.Column
    labels: dict[float, str]
    missing_codes: list[str]
    convention: Convention
    date_order: str | None
    warn: Callable[[str], None]
    known: cells.Column | None = None  # what a record holds for it
    former: cells.Column | None = None  # as in `Grid.former`

    def text(self, *, ids: bool = False) -> pa.Array:
        """Every cell as trimmed text, with '' for a gap."""
        cells.check_digits(self.stored)
        if self._labelled:
            return self._as_recorded(self._labelled.ids() if ids else self._labelled.text())
        return self._as_recorded(cells.spell(self.stored))

    def numbers(self, missing_ok: bool, outcome: bool) -> Parsed:
        """Finite numbers. An `outcome` may also be yes and no, dates or durations."""
        if self._labelled:
            answers = self._labelled.without(self.missing_codes)
            return self._accept(answers.numbers(outcome, self.convention), missing_ok)
        present = self._present
        if durations.is_stored(present.type):
            parsed = durations.from_stored(present)
            if not outcome:
                parsed = replace(parsed, note="its durations were read as numbers of days.")
        else:
            parsed = numbers.parse(present, self.convention)
        if outcome and parsed.bad.any() and parsed.unit is None:
            values = np.where(parsed.bad, words.truth(cells.spell(present)), parsed.values)
            parsed = replace(parsed, values=values, bad=parsed.bad & np.isnan(values))
            if parsed.bad.any():
                times = covariates.as_times(present, self.date_order, any_duration=True)
                parsed = min(parsed, times, key=lambda found: int(found.bad.sum()))
        if parsed.bad.any():
            problem = f"is not a {covariates.NOUNS[parsed.unit]}"
            remedy = "Mend the cell."
            if missing_ok:
                remedy = "Mend the cell or, if it means missing, name it in --missing-codes."
            if outcome and parsed.unit is None:
                problem += ", nor a yes or a no"
                remedy += " Write two categories as 1 and 0."
            raise CellError(int(np.argmax(parsed.bad)), problem, remedy)
        return self._accept(parsed, missing_ok)

    def quantities(self, forced: bool) -> np.ndarray | None:
        """A covariate's values, or None if it holds labels."""
        if self._labelled:
            return self._labelled_quantities(self._labelled.without(self.missing_codes), forced)
        parsed = covariates.as_values(self._present, forced, self.convention, self.date_order)
        if parsed is None:
            return None
        values = self._accept(parsed, missing_ok=True).values
        if parsed.unit == durations.UNIT and self.known is None:
            self.warn("its durations were read as numbers of days.")
        elif self.known is not None and cells.is_number(self.known.type):
            return spellings.in_recorded_unit(self._present, values, self.known)
        return values

    def categories(self) -> pa.Array:
        """A covariate's labels, with null for gaps."""
        present = self._present
        if self._labelled:
            present = to_arrow(self._labelled.without(self.missing_codes).codes)
        return covariates.as_labels(replace(self, stored=present).text())

    def spellings(self, raw: cells.Column | None) -> list[pa.Array]:
        """The text, then the codes and plainer forms. `raw` has the values declared missing."""
        found = [self.text()]
        if raw is not None and self._labelled and cells.is_number(raw.type):
            found.append(replace(self, stored=raw).text())
        if raw is not None or self._labelled:
            found.append(cells.spell(self.stored if raw is None else raw))
        return found + spellings.plainer(self.stored)

    def _labelled_quantities(self, answers: Labelled, forced: bool) -> np.ndarray | None:
        if answers.has_label.all() and not forced:
            try:
                said = covariates.as_values(answers.text(), False, self.convention, self.date_order)
            except CellError:  # mostly numbers, such as 1, 2 and '3 or more'
                pass
            else:
                if said is None:
                    return None
                if said.unit:
                    return self._accept(said, missing_ok=True).values
        return self._accept(answers.numbers(True, self.convention), missing_ok=True).values

    def _accept(self, parsed: Parsed, missing_ok: bool) -> Parsed:
        if parsed.doubt:
            raise parsed.doubt
        values = parsed.values
        if parsed.unit is None and not self._labelled:
            self._refuse_lists()
            if codes := missing.as_numbers(self.missing_codes):  # however they are written
                values = np.where(np.isin(values, codes), np.nan, values)
        if not np.isfinite(values).all():
            if (infinite := np.isinf(values)).any():
                raise CellError(int(np.argmax(infinite)), "is infinite", "Give a finite number.")
            if not missing_ok:
                row = int(np.argmax(np.isnan(values)))
                raise CellError(row, "is a missing value", "Give every row a number.")
        if parsed.note:
            self.warn(parsed.note)
        if missing_ok and not parsed.unit and (note := missing.sentinel_note(self.header, values)):
            self.warn(note)
        return replace(parsed, values=values)

    def _refuse_lists(self) -> None:
        if self.convention.decimal or self._present.type not in (pa.string(), cells.MIXED):
            return
        known = self.known
        if known is not None and cells.is_number(known.type) and np.nansum(to_numpy(known) % 1):
            return  # the record has fractions
        if choices.could_be_lists(cells.spell(self._present.slice(0, PROBE))):
            text = (
                self._present if self._present.type == pa.string() else cells.spell(self._present)
            )
            if any(ord(",") in text_bytes(piece)[1] for piece in getattr(text, "chunks", [text])):
                self.convention.refuse_lists(cells.spell(text))

    def _as_recorded(self, text: pa.Array) -> pa.Array:
        if self.known is None or self.known.type != pa.string():
            return text
        others = self._labelled.spellings() if self._labelled else spellings.plainer(self.stored)
        others += [] if self.former is None else [cells.spell(self.former)]
        return spellings.as_recorded(text, others, self.known)

    @cached_property
    def _labelled(self) -> Labelled | None:
        return Labelled(cells.floats(self.stored), self.labels) if self.labels else None

    @cached_property
    def _present(self) -> cells.Column:
        return missing.without_codes(self.stored, self.missing_codes)
