"""Dates, lengths and offsets. A clock time is seconds since 1970 as if the clock showed UTC."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from coterie.loaders.calendars.components import Property
from coterie.loaders.cells import quoted

DAY = 86400
_EPOCH = datetime(1970, 1, 1)
_SECOND = timedelta(seconds=1)
# Two days short of what a datetime holds, so that any zone's offset can be added.
FIRST, LAST = (datetime(1, 1, 3) - _EPOCH) // _SECOND, (datetime(9999, 12, 29) - _EPOCH) // _SECOND
CALENDAR_SECONDS = range(FIRST - 3 * DAY, LAST + 3 * DAY + 1)  # where a window may start and end

_STAMP = re.compile(r"(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)([0-5]\d|60)(Z)?)?", re.ASCII)
_OFFSET = re.compile(r"([-+])([01]\d|2[0-3])([0-5]\d)([0-5]\d)?", re.ASCII)


class Stamp(NamedTuple):
    clock: int
    is_date: bool
    is_utc: bool


class Length(NamedTuple):
    """Days follow the clock across a change of summer time, and seconds do not."""

    days: int
    seconds: int

    @property
    def nominal(self) -> int:
        return self.days * DAY + self.seconds


def as_datetime(clock: int) -> datetime:
    return _EPOCH + timedelta(seconds=min(max(clock, FIRST), LAST))


def as_clock(time: datetime) -> int:
    return (time.replace(tzinfo=None) - _EPOCH) // _SECOND


def parse_stamp(text: str, source: Property) -> Stamp:
    if found := _STAMP.fullmatch(text.strip().upper()):
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
        try:
            clock = as_clock(datetime(year, month, day, hour, minute)) + second
            return Stamp(clock, found[4] is None, found[7] is not None)
        except ValueError:
            pass
    raise source.error(f"{source.name} has {quoted(text)}, not a date such as 20250314 or 20250314T193000")


def parse_length(text: str, source: Property) -> Length:
    from icalendar import vDuration

    parse: Callable[[str], timedelta] = vDuration.from_ical
    text = text.strip().upper()
    try:
        whole, days = parse(text), parse(text.partition("T")[0])
    except (ValueError, OverflowError):
        whole = days = -_SECOND
    if whole < timedelta() or text.endswith(("P", "T")):
        raise source.error(f"{source.name} has {quoted(text)}, not a length such as PT1H30M or P2D")
    return Length(days.days, (whole - days) // _SECOND)


def parse_offset(source: Property) -> int:
    if (found := _OFFSET.fullmatch(source.value)) is None:
        raise source.error(f"{source.name} has {quoted(source.value)}, not an offset such as +0100")
    return int(found[1] + "1") * (3600 * int(found[2]) + 60 * int(found[3]) + int(found[4] or 0))


def listed(source: Property) -> list[str]:
    return [text for text in source.value.split(",") if text.strip()]
