"""An event and the changes to single occurrences of it, as busy periods."""

from collections.abc import Iterator
from datetime import UTC

from coterie.loaders.calendars.budget import Budget
from coterie.loaders.calendars.events import Event, Period
from coterie.loaders.calendars.values import DAY, Length, as_clock, as_datetime
from coterie.loaders.calendars.zones import KnownZone, Setting, Time

_PLACE = "X-COTERIE-PLACE"


def busy_periods(main: Event, changes: list[Event], setting: Setting, budget: Budget) -> Iterator[Period]:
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
