"""Columns of property values, to and from plain Python values."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.loaders import Column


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


def is_missing(column: Column) -> NDArray[np.bool_]:
    if column.dtype.kind == "O":
        return np.fromiter((value is None for value in column), bool, len(column))
    return np.isnan(column) if column.dtype.kind == "f" else np.zeros(len(column), bool)


def as_numbers(column: Column) -> NDArray[np.float64]:
    """Floats, with NaN for whatever is missing or is no number."""
    if column.dtype.kind in "if":
        return column.astype(np.float64, copy=False)
    return np.array(
        [value if type(value) in (int, float) else np.nan for value in column.tolist()], np.float64
    )


def as_plain(value: Any) -> Any:
    """Any value as one of JSON's kinds, which are also Cypher's."""
    if isinstance(value, np.ndarray | np.generic):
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
