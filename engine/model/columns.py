"""Columns of property values, to and from plain Python values."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.loaders import Column

_NUMBER = re.compile(r"[-+]?(?:(?P<integer>[0-9]{1,18})|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)")


def as_column(values: Sequence[Any]) -> Column:
    """The narrowest column that keeps every value. None and NaN are missing."""
    kinds = set(map(type, values))
    if kinds == {bool}:
        return np.array(values, bool)
    if kinds == {int} and min(values) >= -(2**63) and max(values) < 2**63:
        return np.array(values, np.int64)
    if kinds == {float}:
        return np.array(values, np.float64)
    present = [None if value != value else value for value in values] if float in kinds else values
    kinds = set(map(type, present)) - {type(None)}
    if kinds == {float} or (
        kinds == {int, float} and all(abs(v) <= 2**53 for v in present if type(v) is int)
    ):
        return np.array(present, np.float64)
    return np.fromiter(present, object, len(present))


def as_values(column: Column) -> list[Any]:
    """Python values, with None for the missing."""
    values: list[Any] = column.tolist()
    if column.dtype.kind == "f" and np.isnan(column).any():
        return [None if value != value else value for value in values]
    return values


def concatenated(parts: Sequence[Column]) -> Column:
    """One column from several, which may differ in type."""
    parts = [part for part in parts if len(part)]
    if {part.dtype for part in parts} in ({np.dtype(np.int64)}, {np.dtype(np.float64)}):
        return np.concatenate(parts)
    return as_column(list(chain.from_iterable(map(as_values, parts))))


def number_in(text: str) -> int | float | None:
    """The number that the text spells, if it does."""
    if not (found := _NUMBER.fullmatch(text.strip())):
        return None
    return int(text) if found["integer"] else float(text)


def is_missing(column: Column) -> NDArray[np.bool_]:
    if column.dtype.kind == "O":
        return np.fromiter((value is None for value in column), bool, len(column))
    return np.isnan(column) if column.dtype.kind == "f" else np.zeros(len(column), bool)


def as_numbers(column: Column) -> NDArray[np.float64]:
    """Floats, with NaN for whatever is missing or is no number. Text that spells a number counts."""
    if column.dtype.kind in "if":
        return column.astype(np.float64, copy=False)
    values = [number_in(value) if isinstance(value, str) else value for value in column.tolist()]
    return np.array([value if type(value) in (int, float) else np.nan for value in values], np.float64)


def _iso_text(time: Any) -> str | None:
    """Python's own times, which `tolist` would give, stop at microseconds."""
    import pandas as pd

    if np.isnat(time):
        return None
    return (
        str(np.datetime_as_string(time, timezone="UTC"))
        if time.dtype.kind == "M"
        else pd.Timedelta(time).isoformat()
    )


def number_text(value: float) -> str:
    """To six digits, but in full where that would take an exponent for a mere million."""
    return f"{value:,.0f}" if 999_999 <= abs(value) < 1e15 else f"{value:,.6g}"


def as_plain(value: Any) -> Any:
    """Any value as one of JSON's kinds, which are also Cypher's."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "Mm":
            return list(map(_iso_text, np.ravel(value))) if value.ndim else _iso_text(value)
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_plain(item) for key, item in value.items()}
    if hasattr(value, "iso_format") or hasattr(value, "isoformat"):
        return value.iso_format() if hasattr(value, "iso_format") else value.isoformat()
    if isinstance(value, list | tuple | set | bytes | bytearray):
        return [item if type(item) is int else as_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | str | None) else str(value)
