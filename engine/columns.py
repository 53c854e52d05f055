"""Columns of property values, to and from plain Python values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.tables import Column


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
