"""Tables of intervals: whose each is, and when it starts and ends."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import Any

import numpy as np

from coterie.loaders.arguments import parse_options
from coterie.loaders.errors import LoadError, option
from coterie.loaders.infer.headers import INTERVALS
from coterie.loaders.io.sources import TableSource
from coterie.loaders.reading import read_named
from coterie.loaders.tables import IntervalTable, TimeUnit
from coterie.loaders.values.ids import explain_text_ids, id_column, intern_column, intern_ids
from coterie.loaders.values.times.columns import ASSUMED_UTC, read_interval_times
from coterie.loaders.values.times.scalars import check_unit, lacks_zone, plain_ticks, to_datetime, to_instant


def read_intervals(
    source: "TableSource | Mapping[Any, Iterable[Any]]",
    *,
    time_unit: TimeUnit | None = None,
    columns: Sequence[str] | None = None,
    **format_options: Any,
) -> IntervalTable:
    """Reads a file or a data frame of id, start, end, or a mapping of id to a list of (start, end).

    Integers are taken as they are. Dates are converted to `time_unit`, or to seconds if that is None.
    """
    check_unit(time_unit)
    options = parse_options(format_options)
    if isinstance(source, Mapping):
        return _read_mapping(source, time_unit, options.tz)
    table = read_named(source, INTERVALS, options, columns)
    cells = id_column(table, "id")
    ids, owner = intern_column(cells)
    notes = [*table.notes, *explain_text_ids([(table, "id", cells)])]
    if unused := [name for name in table.names if name not in INTERVALS.keys]:
        notes.append(f"columns that were not read: {', '.join(unused)}")
    times, unit = read_interval_times(table, time_unit, options, notes)
    return IntervalTable(ids, owner, times["start"], times["end"], unit, tuple(notes))


def in_zone(value: Any, zone: tzinfo | None) -> Any:
    """A date that names no zone, as a time in this one. Anything else is left as it is."""
    if zone is None or plain_ticks(value) is not None or not lacks_zone(value):
        return value
    clock = to_datetime(to_instant(value, "us"), "us").replace(tzinfo=None)
    # pytz gives the right offset only through localize.
    return zone.localize(clock) if hasattr(zone, "localize") else clock.replace(tzinfo=zone)


def _read_mapping(
    intervals: Mapping[Any, Iterable[Any]], unit: TimeUnit | None, zone: tzinfo | None
) -> IntervalTable:
    ids, positions = intern_ids(intervals.keys())
    counts: list[int] = []
    ticks: list[int] = []
    dates: list[object] = []
    for owner, pairs in intervals.items():
        before = len(ticks)
        try:
            for start, end in _checked_pairs(pairs):
                if zone is not None:
                    start, end = in_zone(start, zone), in_zone(end, zone)
                ticks += to_instant(start, unit or "s"), to_instant(end, unit or "s")
                if ticks[-1] < ticks[-2]:
                    raise LoadError(f"the end {end} is before the start {start}")
                if type(start) is not int or type(end) is not int:
                    dates += (value for value in (start, end) if plain_ticks(value) is None)
        except LoadError as error:
            raise LoadError(f"the intervals of {owner!r}: {error}") from None
        counts.append((len(ticks) - before) // 2)
    if unit is None and 0 < len(dates) < len(ticks):
        raise LoadError(
            "the intervals mix dates with integers of no known unit; write them alike, or give "
            + option("time_unit", ...)
        )
    bounds = np.array(ticks, np.int64)
    return IntervalTable(
        ids,
        np.repeat(positions, np.array(counts, np.intp)),
        bounds[0::2].copy(),
        bounds[1::2].copy(),
        unit or ("s" if dates else None),
        (ASSUMED_UTC,) if any(map(lacks_zone, dates)) else (),
    )


def _checked_pairs(pairs: Iterable[Any]) -> list[Any]:
    try:
        listed = list(pairs)
        if all(len(pair) == 2 and not isinstance(pair, str | Mapping | set) for pair in listed):
            return listed
    except TypeError:
        pass
    raise LoadError("expected a list of (start, end) pairs, such as [(18, 22)]")
