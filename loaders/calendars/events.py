"""A VEVENT, with every value that bears on its times checked."""

from dataclasses import dataclass
from typing import TypeAlias

from coterie.loaders.calendars.budget import Budget
from coterie.loaders.calendars.components import Component, Property
from coterie.loaders.calendars.rules import Rule
from coterie.loaders.calendars.values import DAY, Length, Stamp, listed, parse_length
from coterie.loaders.calendars.zones import Time, Zone, Zones
from coterie.loaders.cells import quoted

Period: TypeAlias = tuple[int, int]


@dataclass(frozen=True)
class Event:
    source: Property
    uid: str
    sequence: int
    is_busy: bool
    start: Time
    length: Length
    rules: list[Rule]
    added: list[tuple[Time, Length]]
    removed: list[Time]
    replaces: Time | None
    replaces_later_ones: bool


def read_event(component: Component, zones: Zones, budget: Budget) -> Event:
    if exception := component.get("EXRULE"):
        raise exception.error("EXRULE is obsolete and is not read; list the dates in EXDATE")
    replaced = component.get("RECURRENCE-ID")
    first = component.get("DTSTART") or replaced or component.required("DTSTART")
    start = zones.time(first.value, first)
    length = _length_of(component, start, zones)
    sequence = component.get("SEQUENCE")
    if sequence and sequence.value and not (sequence.value.isdecimal() and len(sequence.value) < 20):
        raise sequence.error(f"SEQUENCE has {quoted(sequence.value)}, not a whole number")
    is_free = component.text("TRANSP").upper() == "TRANSPARENT"
    stamp = Stamp(start.clock, start.is_date, False)
    return Event(
        component.begin,
        component.text("UID"),
        int(component.text("SEQUENCE") or 0),
        not is_free and component.text("STATUS").upper() != "CANCELLED",
        start,
        length,
        [Rule(rule, stamp, budget) for rule in component.all("RRULE") if rule.value],
        [
            read_period(text, each, zones, start.zone)
            if "/" in text
            else (zones.time(text, each, start.zone), length)
            for each in component.all("RDATE")
            for text in listed(each)
        ],
        [zones.time(text, each, start.zone) for each in component.all("EXDATE") for text in listed(each)],
        zones.time(replaced.value, replaced, start.zone) if replaced else None,
        replaced is not None and replaced.parameters.get("RANGE", "").upper() == "THISANDFUTURE",
    )


def _length_of(component: Component, start: Time, zones: Zones) -> Length:
    if end := component.get("DTEND"):
        length = _length_to(zones.time(end.value, end, start.zone), start, end)
    elif duration := component.get("DURATION"):
        length = parse_length(duration.value, duration)
    else:
        length = Length(0, 0)
    # Some programs end a whole day on the day itself.
    return Length(1, 0) if start.is_date and not length.nominal else length


def read_period(text: str, source: Property, zones: Zones, floating: Zone | None) -> tuple[Time, Length]:
    first, slash, last = text.partition("/")
    if not slash:
        raise source.error(f"{source.name} has {quoted(text)}, not a period such as 20250314T193000Z/PT1H")
    start = zones.time(first, source, floating)
    if "P" in last.upper():
        return start, parse_length(last, source)
    return start, _length_to(zones.time(last, source, start.zone), start, source)


def _length_to(end: Time, start: Time, source: Property) -> Length:
    if start.is_date and end.is_date:
        length = Length((end.clock - start.clock) // DAY, 0)
    else:
        length = Length(0, end.utc - start.utc)
        if length.seconds <= 0 and end.zone == start.zone:  # it starts in the hour that summer time skips
            length = Length(0, end.clock - start.clock)
    if length.nominal < 0:
        raise source.error("this ends before it starts")
    return length
