"""The zone of each time in a calendar. icalendar's lookup would let one file's zones leak into others."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import partial
from operator import add
from typing import NamedTuple, Protocol

from coterie.loaders.calendars.components import Component, Property
from coterie.loaders.calendars.rules import Budget, Rule
from coterie.loaders.calendars.values import (
    DAY,
    FIRST,
    Length,
    as_clock,
    as_datetime,
    listed,
    parse_offset,
    parse_stamp,
)
from coterie.loaders.cells import quoted
from coterie.loaders.errors import hint, option
from coterie.loaders.values.times.zones import find_zone

ASSUMED_UTC = "all-day events and times with no zone were read as UTC" + hint("tz", "names another zone")
_YEAR = 366 * DAY


class Zone(Protocol):
    def to_utc(self, clock: int) -> int:
        """A time that the clock skips or repeats takes the offset before the change."""

    def to_clock(self, utc: int) -> int: ...


@dataclass(frozen=True)
class KnownZone:
    zone: tzinfo

    def to_utc(self, clock: int) -> int:
        time = as_datetime(clock)
        # pytz gives the right offset only through localize.
        local = self.zone.localize(time) if hasattr(self.zone, "localize") else time.replace(tzinfo=self.zone)
        return clock - int((local.utcoffset() or time - time).total_seconds())

    def to_clock(self, utc: int) -> int:
        return as_clock(as_datetime(utc).replace(tzinfo=UTC).astimezone(self.zone))


class DefinedZone:
    """A VTIMEZONE, with its changes up to a year after the window."""

    def __init__(self, definition: Component, setting: "CalendarWindow", budget: Budget) -> None:
        changes: list[tuple[int, int, int]] = []
        for part in definition.children:
            before, after = (parse_offset(part.required(name)) for name in ("TZOFFSETFROM", "TZOFFSETTO"))
            start = parse_stamp(part.required("DTSTART").value, part.required("DTSTART"))
            onsets = [start.clock]
            onsets += (parse_stamp(text, each).clock for each in part.all("RDATE") for text in listed(each))
            for rule in part.all("RRULE"):
                # Outlook's endless rules start in 1601.
                is_endless = not any(word in rule.value.upper() for word in ("UNTIL", "COUNT"))
                low = min(0, setting.start - _YEAR) if is_endless else FIRST
                onsets += Rule(rule, start, budget).between(low, setting.end + _YEAR, partial(add, -before))
            changes += ((onset - before, before, after) for onset in onsets)
        if not changes:
            raise definition.begin.error("this VTIMEZONE has no STANDARD or DAYLIGHT part")
        changes.sort()
        self._instants = [instant for instant, _, _ in changes]
        self._clocks = [instant + max(before, after) for instant, before, after in changes]
        self._offsets = [changes[0][1], *(after for _, _, after in changes)]

    def to_utc(self, clock: int) -> int:
        return clock - self._offsets[bisect_right(self._clocks, clock)]

    def to_clock(self, utc: int) -> int:
        return utc + self._offsets[bisect_right(self._instants, utc)]


class Time(NamedTuple):
    clock: int
    zone: Zone
    is_date: bool = False

    @property
    def utc(self) -> int:
        return self.zone.to_utc(self.clock)

    def clock_in(self, zone: Zone) -> int:
        return self.clock if self.is_date or zone == self.zone else zone.to_clock(self.utc)

    def lasting(self, length: Length) -> tuple[int, int]:
        return self.utc, self.zone.to_utc(self.clock + length.days * DAY) + length.seconds


@dataclass(frozen=True)
class CalendarWindow:
    """What the caller says about time."""

    start: int  # the window, in seconds since 1970
    end: int
    stated_zone: tzinfo | None
    window_zone: tzinfo | None


class Zones:
    """Reads the times of one VCALENDAR."""

    def __init__(self, calendar: Component, setting: CalendarWindow, budget: Budget) -> None:
        self.notes: list[str] = []
        self._calendar, self._setting, self._budget = calendar, setting, budget
        self._definitions = {
            child.text("TZID").replace("\\", ""): child
            for child in calendar.children
            if child.name == "VTIMEZONE"
        }
        self._named: dict[str, Zone] = {}
        self._floating: Zone | None = None

    def time(self, text: str, source: Property, floating: Zone | None = None) -> Time:
        """`floating` is the zone for a time that names none, where that is not the calendar's."""
        clock, is_date, is_utc = parse_stamp(text, source)
        if is_utc:
            return Time(clock, KnownZone(UTC))
        if name := source.parameters.get("TZID"):
            return Time(clock, self._zone(name, source), is_date)
        return Time(clock, floating or _Floating(self), is_date)

    def floating(self) -> Zone:
        if self._floating is None:
            setting, own = self._setting, self._calendar.get("X-WR-TIMEZONE")
            if setting.stated_zone is None and own is not None and own.value:
                self._floating, origin = self._zone(own.value, own), f"{own.value:.60}, from X-WR-TIMEZONE"
            else:
                zone = setting.stated_zone or setting.window_zone
                self._floating, origin = KnownZone(zone or UTC), str(zone or "")
            self.notes.append(
                f"all-day events and times with no zone were read in {origin}" if origin else ASSUMED_UTC
            )
        return self._floating

    def _zone(self, name: str, source: Property) -> Zone:
        if name not in self._named:
            self._budget.step(100, source)  # a name is looked for on disk
            self._named[name] = self._find(name, source)
        return self._named[name]

    def _find(self, name: str, source: Property) -> Zone:
        from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

        known = find_zone(WINDOWS_TO_OLSON.get(name, name))
        definition = self._definitions.get(name.replace("\\", ""))
        # Programs define a place's zone only in part. A name such as EST, though, may mean anything.
        if definition is not None and not (known and "/" in name):
            return DefinedZone(definition, self._setting, self._budget)
        for n_parts in 3, 2:  # as in /mozilla.org/20050126_1/Europe/Paris
            known = known or find_zone("/".join(name.split("/")[-n_parts:]))
        if known is not None:
            return KnownZone(known)
        if (stated := self._setting.stated_zone) is None:
            raise source.error(
                f"the time zone {quoted(name)} is unknown, and the file does not define it; say what it "
                "means, such as " + option("tz", '"Europe/Paris"')
            )
        self.notes.append(f"the unknown time zone {quoted(name)} was read as {stated}")
        return KnownZone(stated)


@dataclass(frozen=True)
class _Floating:
    """Chooses the zone on first use, so that events which make nobody busy cause no warning."""

    zones: Zones

    def to_utc(self, clock: int) -> int:
        return self.zones.floating().to_utc(clock)

    def to_clock(self, utc: int) -> int:
        return self.zones.floating().to_clock(utc)
