"""Turns ticks, the integers in which a graph counts time, into dates and durations for `dates=True`.

A column of dates is a NumPy datetime64 array in UTC, and one of durations a timedelta64 array. Both keep the
graph's own unit, so nothing is rounded.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column, TimeUnit, option
from coterie.model.availability.intervals import Int64s

if TYPE_CHECKING:
    import pandas as pd

# Which fields hold times. A mapping describes a field whose values are lists of records.
TimeFields: TypeAlias = Mapping[str, "Literal['date', 'duration'] | TimeFields"]


def all_time(unit: TimeUnit | None) -> Int64s:
    """One interval that stands for "always". Both its ends are dates, and its length fits in 64 bits."""
    if unit is None:
        return np.array([[-(2**62), 2**62 - 1]])
    years = ["1900", "2190"] if unit == "ns" else ["0002", "9999"]
    return np.array([years], f"datetime64[{unit}]").view(np.int64)


def as_dates(ticks: Column | list[Any], unit: TimeUnit | None, kind: str = "date") -> Column:
    """A column of dates, or else of durations. None becomes NaT."""
    if unit is None:
        raise ArgumentError(
            option("dates")
            + ": the graph's times are plain numbers with no unit; load it, or define the view, with "
            + option("time_unit", ...)
        )
    return np.array(ticks, f"{'datetime64' if kind == 'date' else 'timedelta64'}[{unit}]")


def with_dates(record: Mapping[str, Any], times: TimeFields, unit: TimeUnit | None) -> dict[str, Any]:
    """A table or a single record, with its times converted."""

    def converted(value: Any, kind: "str | TimeFields") -> Any:
        if isinstance(kind, str):
            return None if value is None else as_dates(value, unit, kind)[()]
        if isinstance(value, list):
            return [converted(item, kind) for item in value]
        return value and with_dates(value, kind, unit)

    return {name: converted(value, times[name]) if name in times else value for name, value in record.items()}


def dated_frame(frame: "pd.DataFrame", times: TimeFields, unit: TimeUnit | None) -> "pd.DataFrame":
    """The frame with its columns of ticks as dates in UTC and as durations."""
    import pandas as pd

    for name in frame.columns.intersection(list(times)):
        column = as_dates(frame[name].to_numpy(), unit, str(times[name]))
        frame[name] = pd.to_datetime(column, utc=True) if times[name] == "date" else column
    return frame


def split_seconds(times: Column) -> tuple[Int64s, Int64s]:
    """Dates or durations as whole seconds, rounded down, and the nanoseconds beyond those."""
    seconds = times.astype(f"{times.dtype.kind}8[s]")
    return seconds.view(np.int64), (times - seconds).astype("m8[ns]").view(np.int64)
