"""Reads a VEVENT, and expands it and the changes to its single occurrences into busy periods."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC
from typing import TypeAlias

from coterie.loaders.calendars.components import Component, Property
from coterie.loaders.calendars.rules import Budget, Rule
from coterie.loaders.calendars.values import DAY, Length, Stamp, as_clock, as_datetime, listed, parse_length
from coterie.loaders.calendars.zones import CalendarWindow, KnownZone, Time, Zone, Zones
from coterie.loaders.cells import quoted

Period: TypeAlias = tuple[int, int]

_PLACE = "X-COTERIE-PLACE"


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


def busy_periods(
    main: Event, changes: list[Event], setting: CalendarWindow, budget: Budget
) -> Iterator[Period]:
    """All that touch the window, and perhaps a few near it. Work is done by the clock of the event's zone."""
    events, zone = [main, *changes], main.start.zone
    if not any(event.is_busy for event in events):
        return
    budget.step(len(changes), main.source)
    # No zone is a day away from UTC.
    low, high = setting.start - max(event.length.nominal for event in events) - DAY, setting.end + DAY
    shifts = [
        change.start.clock_in(zone) - _occurrence(change.replaces, main)
        for change in changes
        if change.replaces and change.replaces_later_ones
    ]
    lengths = _starts(main, low - max([0, *shifts]), high - min([0, *shifts]), budget)
    budget.step(len(shifts) * len(lengths), main.source)
    found = [(0, clock) for clock in lengths]
    if not lengths:
        found = [(place, change.start.clock_in(zone)) for place, change in enumerate(changes, 1)]
    elif changes or main.removed:
        found = _with_exceptions(events, list(lengths), min(low, *lengths), high)
    for place, clock in found:
        if (event := events[place]).is_busy:
            is_own = clock == event.start.clock_in(zone)
            length = event.length if place else lengths.get(clock, main.length)
            yield (event.start if is_own else Time(clock, zone)).lasting(length)


def _starts(main: Event, low: int, high: int, budget: Budget) -> dict[int, Length]:
    lengths = {main.start.clock: main.length} if low <= main.start.clock <= high else {}
    for rule in main.rules:
        for clock in rule.between(low, high, main.start.zone.to_utc):
            budget.occur(main.source)
            lengths[clock] = main.length
    for time, length in main.added:
        clock = _occurrence(time, main) if length == main.length else time.clock_in(main.start.zone)
        if low - length.nominal <= clock <= high:
            budget.occur(main.source)
            lengths[clock] = length
    days = {time.clock // DAY for time in main.removed if time.is_date}
    return {clock: length for clock, length in lengths.items() if clock // DAY not in days}


def _occurrence(time: Time, main: Event) -> int:
    """The start that a time names. Programs name whole days by times, and times by days."""
    if time.is_date:
        return time.clock + main.start.clock % DAY
    if not main.start.is_date:
        return time.clock_in(main.start.zone)
    is_converted = time.clock % DAY and time.zone == KnownZone(UTC)
    return (time.clock_in(main.start.zone) if is_converted else time.clock) // DAY * DAY


def _with_exceptions(events: list[Event], starts: list[int], low: int, high: int) -> list[tuple[int, int]]:
    """Applies EXDATE and RECURRENCE-ID. Gives each start, after the place of the event that describes it.

    The library sees only checked starts, with no rules or zones, so it can neither hang nor skip.
    """
    import icalendar
    import recurring_ical_events

    main, calendar, wanted = events[0], icalendar.Calendar(), set(starts)
    for place, event in enumerate(events):
        start, entry = event.start.clock_in(main.start.zone), icalendar.Event()
        if event.replaces is None:
            start = min(starts)  # DTSTART is an occurrence, so it must be one of ours
            removed = {_occurrence(time, main) for time in main.removed}
            for name, clocks in ("RDATE", starts), ("EXDATE", removed):
                if clocks:
                    entry.add(name, [as_datetime(clock) for clock in clocks])
        else:
            replaced = _occurrence(event.replaces, main)
            if not (event.replaces_later_ones or replaced in wanted or low <= start <= high):
                continue
            reach = {"RANGE": "THISANDFUTURE"} if event.replaces_later_ones else {}
            entry.add("RECURRENCE-ID", as_datetime(replaced), reach)
        entry.add("DTSTART", as_datetime(start))
        entry.add("UID", "series")
        entry.add(_PLACE, str(place))
        calendar.add_component(entry)
    try:
        found = recurring_ical_events.of(calendar).between(as_datetime(low), as_datetime(high + 1))
    except (OverflowError, ValueError) as error:
        raise main.source.error(f"the changes to this event cannot be applied: {error}") from None
    return [(int(entry[_PLACE]), as_clock(entry["DTSTART"].dt)) for entry in found]
