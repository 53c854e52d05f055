"""Free time laid out for the page. Bars are shares of the chart's width, so no time passes as a number."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise
from time import time_ns
from typing import Any

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import NANOSECONDS, TimeUnit, find_zone, to_datetime
from coterie.model.availability.intervals import Availability, Int64s, common_stretches
from coterie.model.dates import all_time
from coterie.model.derived import derived
from coterie.model.snapshot import Snapshot
from coterie.model.times import span_text

MOST_BARS = 200  # in a row
N_DAYS = 7
_MINUTES = 15, 30, 45, 60, 90, 120, 150, 180, 240, 300, 360, 480, 720, 1440, 2880, 4320, 10080


def zone_named(name: str) -> tzinfo:
    if (zone := find_zone(name)) is None:
        raise ArgumentError(f'zone must be a time zone such as "Europe/Paris", not {name!r:.80}')
    return zone


def planning_window(snapshot: Snapshot) -> list[int] | None:
    """The days that the calendars mention, if some free time has no beginning, as with busy slots."""

    def find() -> list[int] | None:
        free, unit = snapshot.availability, snapshot.time_unit
        ((beginning, end),) = all_time(unit)
        if free is None or not (free.intervals == beginning).any():
            return None
        known = free.intervals[(free.intervals > beginning) & (free.intervals < end)]
        day = 1 if unit is None else 86400 * NANOSECONDS["s"] // NANOSECONDS[unit]
        if not len(known):
            known = np.array([0 if unit is None else time_ns() // NANOSECONDS[unit]])
        return [int(known.min()) // day * day, (int(known.max()) // day + 1) * day]

    return derived(snapshot, "planning window", find)


def shown_free_time(snapshot: Snapshot) -> Availability | None:
    free, window = snapshot.availability, planning_window(snapshot)
    if free is None or window is None:
        return free
    return derived(
        snapshot,
        "shown free time",
        lambda: free.intersection(Availability.alike(free.n_people, np.array([window]))),
    )


def describe_free_time(snapshot: Snapshot, zone: tzinfo) -> dict[str, Any] | None:
    """The stops of the duration slider, and the first and last day on which anyone is free."""
    free, unit = shown_free_time(snapshot), snapshot.time_unit
    if free is None or not len(free.intervals):
        return None
    longest = int((free.intervals[:, 1] - free.intervals[:, 0]).view(np.uint64).max())
    stops = (
        [] if unit is None else [minutes * 60 * NANOSECONDS["s"] // NANOSECONDS[unit] for minutes in _MINUTES]
    )
    stops = [ticks for ticks in stops if ticks <= longest]
    if len(stops) < 4:
        stops = sorted({round(float(x)) for x in np.geomspace(1, min(longest, 2**53), 24)})
    durations, days = [span_text(ticks, unit) for ticks in stops], None
    if unit is not None:
        with suppress(ValueError, OverflowError):
            ends = int(free.intervals.min()), int(free.intervals.max()) - 1
            days = [_local(ticks, unit, zone).date().isoformat() for ticks in ends]
    is_common = np.count_nonzero(np.diff(free.ptr)) > free.n_people / 2
    return {
        "durations": durations,
        "duration": "2h" if is_common and "2h" in durations else None,
        "days": days,
    }


def when_text(start: int, end: int, unit: TimeUnit | None, zone: tzinfo) -> str:
    if unit is not None:
        with suppress(ValueError, OverflowError):
            first, last = _local(start, unit, zone), _local(end, unit, zone)
            day = "" if last.date() == first.date() else f"{last:%a} {last.day} {last:%b}, "
            return f"{first:%A} {first.day} {first:%b %Y, %H:%M} to {day}{last:%H:%M %Z}"
    return f"{start} to {end}"


def chart(
    free: Availability,
    members: Sequence[int],
    meeting: tuple[int, int] | None,
    unit: TimeUnit | None,
    zone: tzinfo,
) -> dict[str, Any] | None:
    """`rows` has each member's bars, then those of their common time, and last that of the meeting."""
    calendars = [free.of(member) for member in members]
    common = common_stretches(calendars)
    rows = [*calendars, common, np.array([meeting] if meeting else [], np.int64).reshape(-1, 2)]
    anchor = next((row for row in (rows[-1], common, *calendars) if len(row)), None)
    if anchor is None:
        return None
    focus = int(anchor[0, 0])
    if unit is not None:
        with suppress(ValueError, OverflowError):  # times beyond the calendar are drawn as numbers
            return _by_day(rows, min(int(row[0, 0]) for row in rows if len(row)), focus, unit, zone)
    return _by_number(rows, focus)


def _by_day(rows: list[Int64s], earliest: int, focus: int, unit: TimeUnit, zone: tzinfo) -> dict[str, Any]:
    """The week of `focus`, without the hours in which nobody is ever free."""
    first, day = (_local(ticks, unit, zone).date() for ticks in (earliest, focus))
    if (day - first).days >= N_DAYS:
        first = day - timedelta(day.weekday())
    days = [first + timedelta(offset) for offset in range(N_DAYS + 1)]
    second = NANOSECONDS["s"] // NANOSECONDS[unit]
    midnights = [int(datetime.combine(day, time(), zone).timestamp()) * second for day in days]

    def hours(row: Int64s) -> list[tuple[int, float, float]]:
        stretches = _clipped(row, midnights[0], midnights[-1])
        return [
            (column, _hour(max(start, opens), unit, zone), 24 if end >= closes else _hour(end, unit, zone))
            for column, (opens, closes) in enumerate(pairwise(midnights))
            for start, end in stretches
            if start < closes and end > opens
        ]

    pieces = [hours(row) for row in rows]
    low = 3 * math.floor(min((start for row in pieces for _, start, _ in row), default=0) / 3)
    high = max(low + 3, 3 * math.ceil(max((end for row in pieces for _, _, end in row), default=24) / 3))

    def share(column: int, hour: float) -> float:
        return round((column + (hour - low) / (high - low)) / N_DAYS, 5)

    return {
        "columns": [f"{day:%a} {day.day}" for day in days[:-1]],
        "caption": f"From {first.day} {first:%b %Y}. Each day shows {low:02}:00 to {high:02}:00, {zone}.",
        "rows": [[(share(day, start), share(day, end)) for day, start, end in row] for row in pieces],
    }


def _by_number(rows: list[Int64s], focus: int) -> dict[str, Any]:
    """A dozen of each member's stretches on either side of `focus`."""
    places = [int(row[:, 0].searchsorted(focus)) for row in rows]
    near = np.concatenate([row[max(0, at - 12) : at + 12] for row, at in zip(rows, places, strict=True)])
    low = int(near.min())
    step = -((low - int(near.max())) // N_DAYS)
    width = step * N_DAYS
    return {
        "columns": [str(low + step * column) for column in range(N_DAYS)],
        "caption": f"From {low} to {low + width}, in the graph's own time.",
        "rows": [
            [((start - low) / width, (end - low) / width) for start, end in _clipped(row, low, low + width)]
            for row in rows
        ],
    }


def _clipped(row: Int64s, low: int, high: int) -> list[tuple[int, int]]:
    inside = row[(row[:, 1] > low) & (row[:, 0] < high)][:MOST_BARS]
    return [(max(start, low), min(end, high)) for start, end in inside.tolist()]


def _local(ticks: int, unit: TimeUnit, zone: tzinfo) -> datetime:
    return to_datetime(ticks, unit).astimezone(zone)


def _hour(ticks: int, unit: TimeUnit, zone: tzinfo) -> float:
    clock = _local(ticks, unit, zone)
    return clock.hour + clock.minute / 60 + clock.second / 3600
