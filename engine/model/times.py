"""Times as users give them: instants, lengths, intervals and daily hours."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import (
    NANOSECONDS,
    LoadError,
    TimeUnit,
    find_zone,
    in_zone,
    literal,
    option,
    to_datetime,
    to_instant,
    to_span,
)
from coterie.model.availability.intervals import Int64s, merge_intervals
from coterie.runtime.data_warnings import warn

Instant: TypeAlias = int | str | datetime
Span: TypeAlias = int | str | timedelta
Interval: TypeAlias = tuple[Instant, Instant]
Intervals: TypeAlias = Interval | Iterable[Interval]

T = TypeVar("T")

MOST_DAYS = 100_000  # of `daily`, which is over 270 years


def daily(
    start: str | time, end: str | time, first: str | date, last: str | date, tz: str | tzinfo
) -> list[tuple[datetime, datetime]]:
    """The same hours on each day from `first` to `last`, by the clock of the zone `tz`, for `within`.

    An `end` that is not after `start` is on the next day.

    >>> daily("18:00", "22:00", "2025-03-29", "2025-03-30", "Europe/Paris")[1][0].isoformat()
    '2025-03-30T18:00:00+02:00'
    """
    opens, closes = _clock_time(start, "start"), _clock_time(end, "end")
    first_day, last_day, zone = _day(first, "first"), _day(last, "last"), _zone(tz)
    if last_day < first_day:
        raise ArgumentError(f"last ({last_day}) is before first ({first_day})")
    if (last_day - first_day).days >= MOST_DAYS:
        raise ArgumentError(f"daily takes at most {MOST_DAYS:,} days, and {first_day} to {last_day} is more")
    days = [first_day + timedelta(offset) for offset in range((last_day - first_day).days + 1)]
    overnight = timedelta(closes <= opens)

    def at(day: date, clock: time) -> datetime:
        return datetime.combine(day, clock, zone).astimezone(UTC).astimezone(zone)

    intervals = [(at(day, opens), at(day + overnight, closes)) for day in days]
    # Hours that summer time skips can leave a day with nothing.
    return [(start, end) for start, end in intervals if start.timestamp() < end.timestamp()]


def _clock_time(value: str | time, argument: str) -> time:
    try:
        text = "00:00" if (value, argument) == ("24:00", "end") else value
        if isinstance(text, str) and text.startswith("24"):
            raise ValueError  # from Python 3.14 on it would be read as 00:00, which is a day early
        clock = text if isinstance(text, time) else time.fromisoformat(text.zfill(5))
    except (ValueError, AttributeError):
        clock = None
    if clock is None or clock.tzinfo is not None:
        raise ArgumentError(
            option(argument) + ' must be a time of day such as "18:30", with no zone, not ' + literal(value)
        )
    return clock


def _day(value: str | date, argument: str) -> date:
    if isinstance(value, date):
        return date(value.year, value.month, value.day)
    try:
        return date.fromisoformat(value)
    except (ValueError, TypeError):
        raise ArgumentError(
            option(argument) + ' must be a date such as "2025-03-14", not ' + literal(value)
        ) from None


def _zone(value: str | tzinfo) -> tzinfo:
    if (zone := find_zone(value)) is None:
        raise ArgumentError(
            option("tz") + ' must be a time zone such as "Europe/Paris" or "UTC", not ' + literal(value)
        )
    return zone


def as_pairs(value: Any, argument: str) -> list[tuple[Any, Any]]:
    """One interval or several, as a list."""
    is_long_range = isinstance(value, range) and bool(value[2:])  # which might not fit in memory
    items = list(value) if _is_collection(value) and not is_long_range else [value]
    if len(items) == 2 and not any(map(_is_collection, items)):
        return [(items[0], items[1])]
    pairs = [tuple(islice(item, 3)) if _is_collection(item) else () for item in items]
    if any(len(pair) != 2 for pair in pairs):
        raise ArgumentError(
            option(argument) + " must be a (start, end) pair or a list of them, not " + literal(value)
        )
    return pairs


def as_pair(value: Any, argument: str) -> tuple[Any, Any]:
    pairs = as_pairs(value, argument)
    if len(pairs) != 1:
        raise ArgumentError(option(argument) + " must be one (from, to) pair, not " + literal(value))
    return pairs[0]


def as_range(value: Any, argument: str) -> tuple[Any, Any]:
    """One closed range. A bare date is its midnight, so one at both ends is hardly what was meant."""
    first, last = as_pair(value, argument)
    if str(first) == str(last) and (day := re.fullmatch(r"\d{4}-\d\d-\d\d", str(first).strip())):
        warn(
            option(argument) + f": a bare date is its midnight, so this holds one instant and not the day; "
            f'end it at "{day[0]} 23:59:59.999999999"'
        )
    return first, last


def pairs_in_zone(value: Intervals, zone: tzinfo | None, argument: str) -> list[tuple[Any, Any]]:
    """As `as_pairs`, with dates that name no zone placed in this one."""
    try:
        return [(in_zone(start, zone), in_zone(end, zone)) for start, end in as_pairs(value, argument)]
    except LoadError as error:
        raise ArgumentError(option(argument) + ": " + str(error)) from None


def zone_of(pairs: Sequence[Interval] | None) -> tzinfo | None:
    """The zone that the first time names, if it does."""
    first = pairs[0][0] if pairs else None
    if isinstance(first, str):
        with suppress(ValueError):
            first = datetime.fromisoformat(first.strip())
    return first.tzinfo if isinstance(first, datetime) else None


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def as_intervals(value: Intervals, unit: TimeUnit | None, argument: str) -> Int64s:
    """Rows of (start, end) in ticks, merged."""
    rows = [as_interval(pair, unit, argument) for pair in as_pairs(value, argument)]
    return merge_intervals(
        np.array([(start, end) for start, end in rows if start < end], np.int64).reshape(-1, 2)
    )


def as_interval(pair: Interval, unit: TimeUnit | None, argument: str) -> tuple[int, int]:
    """Ends that fall between two ticks are rounded inward, which leaves out no tick."""
    (start, late_start), (early_end, end) = (_ticks_around(value, unit, argument) for value in pair)
    if end < start:
        raise ArgumentError(
            option(argument) + f": the interval from {pair[0]} to {pair[1]} ends before it starts"
        )
    return late_start, early_end


def _ticks_around(value: Instant, unit: TimeUnit | None, argument: str) -> tuple[int, int]:
    try:
        return (_converted(to_instant, value, unit, argument),) * 2
    except ArgumentError:
        if unit is None:
            raise
    before = _converted(to_instant, value, "ns", argument) // NANOSECONDS[unit]
    return before, before + 1


def span_text(ticks: int, unit: TimeUnit | None, *, is_rough: bool = False) -> str:
    """A length of time as a user would type it: exact, or else to three digits."""
    if unit is None or not ticks:
        return str(ticks)
    second, nanoseconds = NANOSECONDS["s"], ticks * NANOSECONDS[unit]
    sizes = [("d", 86400 * second), ("h", 3600 * second), ("min", 60 * second), *NANOSECONDS.items()]
    if is_rough:
        return next(f"{nanoseconds / size:.3g}{word}" for word, size in sizes if nanoseconds >= size)
    return next(f"{nanoseconds // size}{word}" for word, size in sizes if nanoseconds % size == 0)


def instant_text(ticks: int, unit: TimeUnit | None) -> str:
    """A time as a user would type it: a date in UTC, to its last digit, if it has a unit."""
    if unit is None:
        return str(ticks)
    seconds, billionths = divmod(ticks * NANOSECONDS[unit], NANOSECONDS["s"])
    try:
        clock = to_datetime(seconds, "s").replace(tzinfo=None).isoformat(" ")
    except LoadError:
        return str(ticks)
    return clock + f".{billionths:09}".rstrip("0").rstrip(".") + "Z"


def as_instant(value: Instant, unit: TimeUnit | None, argument: str) -> int:
    return _converted(to_instant, value, unit, argument)


def as_wait(value: Span, unit: TimeUnit | None, argument: str) -> int:
    is_negative_text = isinstance(value, str) and value.lstrip().startswith("-")
    if is_negative_text or (ticks := _converted(to_span, value, unit, argument)) < 0:
        raise ArgumentError(option(argument) + " must not be negative, and is " + literal(value))
    return ticks


def as_duration(value: Span, unit: TimeUnit | None, argument: str) -> int:
    ticks = _converted(to_span, value, unit, argument)
    if ticks <= 0:
        raise ArgumentError(option(argument) + " must be positive, not " + literal(value))
    return ticks


def _converted(
    convert: Callable[[object, TimeUnit | None], T], value: object, unit: TimeUnit | None, argument: str
) -> T:
    try:
        return convert(value, unit)
    except LoadError as error:
        raise ArgumentError(option(argument) + ": " + str(error)) from None
