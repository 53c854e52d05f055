"""A query's settings as JSON values that the query takes again."""

import math
from collections.abc import Mapping, Sized
from datetime import date, timedelta
from typing import Any

import numpy as np

from coterie.loaders import is_frame
from coterie.model.columns import as_plain
from coterie.model.times import span_text

MOST_VALUES = 100_000  # in one setting
UNLIMITED = 1e300  # JSON has no infinity


class Described(str):
    """A description of a setting that is too large for JSON, or has no form there. It keeps the value."""

    value: Any


class _NoJsonError(Exception):
    pass


def as_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _as_setting(value) for name, value in settings.items()}


def _as_setting(value: Any) -> Any:
    try:
        return _as_json(value)
    except _NoJsonError:
        is_large = isinstance(value, Mapping | list | np.ndarray) or is_frame(value)
        described = Described(f"<{len(value):,} values>" if is_large else f"<{value!r:.200}>")
        described.value = value
        return described


def _as_json(value: Any) -> Any:
    """The value of an option that has a class of its own says, by `as_given`, how a user could give it."""
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float):
        return math.copysign(UNLIMITED, value) if math.isinf(value) else as_plain(value)
    if isinstance(value, timedelta):
        return span_text(value // timedelta(microseconds=1) * 1000 + getattr(value, "nanoseconds", 0), "ns")
    if isinstance(value, np.timedelta64):
        return span_text(int(value // np.timedelta64(1, "ns")), "ns")
    if isinstance(value, date | np.generic):
        return as_plain(value)
    if _count_values(value) > MOST_VALUES:
        raise _NoJsonError
    if hasattr(value, "as_given"):
        return _as_json(value.as_given())
    if not (isinstance(value, Mapping | list | tuple | set | np.ndarray) or is_frame(value)):
        raise _NoJsonError
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value.astype(object), value.astype(str)).tolist()
    if is_frame(value):
        return _as_json(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {_as_json(key): _as_json(item) for key, item in value.items()}
    return [_as_json(item) for item in value]


def _count_values(value: Any) -> int:
    if isinstance(value, np.ndarray) or is_frame(value):
        return int(value.size)
    return len(value) if isinstance(value, Sized) else 1
