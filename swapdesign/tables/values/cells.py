"""Arrow columns of any type as trimmed text or as floats."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swapdesign.arrays import text_scalar, to_arrow, to_numpy, whole
from swapdesign.tables import limits
from swapdesign.tables.grid import CellError
from swapdesign.tables.headers import PADDING

Column: TypeAlias = pa.Array | pa.ChunkedArray

# A column of a workbook or DataFrame in which some cells are numbers and others are not. Every
# cell has its text; `number` is null unless the cell was stored as one, and `rounded` marks the
# floats that are too large to have kept their digits.
MIXED = pa.struct([("text", pa.string()), ("number", pa.float64()), ("rounded", pa.bool_())])
EMPTY = text_scalar("")


def plain(column: Column) -> Column:
    """The same values without dictionaries or unusual string layouts."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if isinstance(column.type, pa.BaseExtensionType):
        if column.type.extension_name == "arrow.uuid":
            return _uuids(whole(column).storage)
        column = whole(column).storage
    kind = str(column.type)
    if kind == "null" or kind.startswith(("large_string", "string_view")) or "binary" in kind[:17]:
        return column.cast(pa.string())
    return column


def _uuids(storage: pa.Array) -> pa.Array:
    codes = np.frombuffer(storage.buffers()[1], np.uint8, 16 * len(storage), 16 * storage.offset)
    digits = np.frombuffer(codes.tobytes().hex().encode(), np.uint8).reshape(-1, 32)
    spelled = pa.py_buffer(np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1).ravel())
    text = pa.Array.from_buffers(pa.binary(36), len(storage), [None, spelled]).cast(pa.string())
    return pc.if_else(pc.is_valid(storage), text, EMPTY)


def is_number(kind: pa.DataType) -> bool:
    """Whether a type holds numbers as such."""
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def is_date(kind: pa.DataType) -> bool:
    """Whether a type holds dates, with or without a time."""
    return pa.types.is_date(kind) or pa.types.is_timestamp(kind)


def matches(text: Column, pattern: str) -> np.ndarray:
    """Which cells match a regular expression in full."""
    return to_numpy(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def may_be_padded(text: Column) -> bool:
    """False if every byte is visible ASCII, which is much quicker to see than to trim."""
    for chunk in getattr(text, "chunks", [text]):
        _, offsets, data = chunk.buffers()
        if data is not None and len(chunk):
            ends = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
            if np.frombuffer(data, np.int8)[ends[0] : ends[-1]].min(initial=127) <= ord(" "):
                return True
    return False


def trim(text: Column) -> Column:
    """Strings without padding, and with '' for null."""
    if text.null_count:
        text = pc.coalesce(text, EMPTY)
    return pc.utf8_trim(text, PADDING) if may_be_padded(text) else text


def is_blank(text: Column) -> np.ndarray:
    """Which strings hold nothing but padding."""
    lengths = pc.binary_length(trim(text))
    return np.zeros(len(text), bool) if pc.min(lengths).as_py() else to_numpy(lengths) == 0


def check_size(text: Column, name: str) -> None:
    """Refuse a column of strings with an enormous cell."""
    if (pc.max(pc.binary_length(text)).as_py() or 0) > limits.CELL_BYTES:
        raise limits.cell_too_large(name)


def check_dictionary(column: Column, name: str) -> None:
    """Refuse a few long strings that are repeated until they would fill the memory."""
    if not pa.types.is_dictionary(column.type):
        return
    total = 0
    for chunk in getattr(column, "chunks", [column]):
        if (entries := plain(chunk.dictionary)).type == pa.string():
            total += pc.sum(pc.binary_length(entries).take(chunk.indices)).as_py() or 0
    if total > limits.FILE_BYTES:
        raise limits.exceeded(name, f"{limits.size(limits.FILE_BYTES)} once decompressed")


def floats(column: Column) -> np.ndarray:
    """A numeric column as float64, the same as if its values had been written out and parsed."""
    if pa.types.is_float16(column.type):
        return to_numpy(column).astype(str).astype(np.float64)
    if pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        column = column.cast(pa.string())
    return to_numpy(column.cast(pa.float64(), safe=False))


def spell(column: Column) -> pa.Array:
    """Any column as trimmed text, with '' for a gap."""
    kind = column.type
    if kind == MIXED:
        column = whole(column).field("text")
    elif pa.types.is_floating(kind):
        return _spell_floats(floats(column))
    elif pa.types.is_decimal(kind):
        column = pc.replace_substring_regex(column.cast(pa.string()), r"\.0*$|(\.\d*?)0+$", r"\1")
        column = pc.replace_substring_regex(column, r"^0\.?E.*", "0")
    elif pa.types.is_timestamp(kind):
        column = column.cast(pa.timestamp(kind.unit)).cast(pa.string())
        column = pc.replace_substring_regex(column, r"( 00:00:00)?(\.0+)?$", "")
    elif pa.types.is_time(kind):
        column = pc.replace_substring_regex(column.cast(pa.string()), r"\.0+$", "")
    elif not pa.types.is_string(kind):
        column = column.cast(pa.string())
    return whole(trim(column))


def _spell_floats(values: np.ndarray) -> pa.Array:
    present = ~np.isnan(values)
    integral = (np.abs(values) <= 2**53) & (values == np.floor(values))
    text = to_arrow(np.where(integral, values, 0).astype(np.int64), integral).cast(pa.string())
    rest = to_arrow(values, present & ~integral).cast(pa.string())
    return pc.coalesce(text, rest, EMPTY)


def check_digits(column: Column) -> None:
    """Refuse floats so large that neighbouring whole numbers share one value."""
    if column.type == MIXED:
        rounded = to_numpy(whole(column).field("rounded"))
    elif pa.types.is_floating(column.type):
        values = to_numpy(column)
        rounded = np.abs(values) > 2.0 ** (np.finfo(values.dtype).nmant + 1)
    else:
        return
    if rounded.any():
        raise CellError(
            int(np.argmax(rounded)),
            "is stored as a floating-point number too large to keep all its digits",
            "Export the column again from its source, as text.",
        )
