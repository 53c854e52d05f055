"""One iCalendar file to the periods in which its owner is busy."""

from collections import defaultdict
from dataclasses import dataclass, field

from coterie.loaders.calendars.budget import Budget
from coterie.loaders.calendars.components import Component, read_components
from coterie.loaders.calendars.events import Event, Period, read_event, read_period
from coterie.loaders.calendars.series import busy_periods
from coterie.loaders.calendars.values import FIRST, LAST, listed
from coterie.loaders.calendars.zones import Setting, Zones
from coterie.loaders.files import OpenFile


@dataclass
class Agenda:
    """Times are seconds since 1970."""

    busy: list[Period] = field(default_factory=list)  # clipped to the window
    covered: list[Period] = field(default_factory=list)  # what each VFREEBUSY reports on
    notes: list[str] = field(default_factory=list)


def read_agenda(file: OpenFile, setting: Setting, encoding: str | None = None) -> Agenda:
    agenda, budget = Agenda(), Budget()
    series: dict[str | int, list[Event]] = defaultdict(list)
    all_zones = []
    for calendar in read_components(file, encoding):
        if (version := calendar.get("VERSION")) and version.value == "1.0":
            raise version.error("this is vCalendar 1.0, which is not read; export it as iCalendar (.ics)")
        all_zones.append(zones := Zones(calendar, setting, budget))
        for component in calendar.children:
            if component.name == "VEVENT":
                event = read_event(component, zones, budget)
                series[event.uid or event.source.line].append(event)
            elif component.name == "VFREEBUSY":
                _add_free_busy(agenda, component, zones)
            elif component.name != "VTIMEZONE":
                agenda.notes.append(f"{component.name:.40} entries are not events, and were not read")
    for events in series.values():
        _add_series(agenda, events, setting, budget)
    clipped = ((max(start, setting.start), min(end, setting.end)) for start, end in agenda.busy)
    agenda.busy = sorted((start, end) for start, end in clipped if start < end)
    if not agenda.busy and (series or agenda.covered):
        agenda.notes.append("nothing is busy in the window")
    agenda.notes = list(dict.fromkeys(agenda.notes + [note for zones in all_zones for note in zones.notes]))
    return agenda


def _add_series(agenda: Agenda, events: list[Event], setting: Setting, budget: Budget) -> None:
    newest: dict[int | None, int] = {}
    replaced = [event.replaces for event in events]
    keys = [None if time is None else time.clock if time.is_date else time.utc for time in replaced]
    for key, event in zip(keys, events, strict=True):
        newest[key] = max(newest.get(key, 0), event.sequence)
    current = [event for key, event in zip(keys, events, strict=True) if event.sequence == newest[key]]
    if len(current) < len(events):
        agenda.notes.append("of several versions of an event, that with the highest SEQUENCE was read")
    if any(event.is_busy and not event.length.nominal for event in current):
        agenda.notes.append("events that have no length make nobody busy")
    changes = [event for event in current if event.replaces]
    for main in (event for event in current if not event.replaces):
        agenda.busy += busy_periods(main, changes, setting, budget)
    if len(changes) == len(current):  # someone who was invited to single occurrences
        agenda.busy += (change.start.lasting(change.length) for change in changes if change.is_busy)


def _add_free_busy(agenda: Agenda, component: Component, zones: Zones) -> None:
    start, end = (
        zones.time(found.value, found).utc if (found := component.get(name)) else otherwise
        for name, otherwise in (("DTSTART", FIRST), ("DTEND", LAST))
    )
    if end < start:
        raise component.begin.error("this ends before it starts")
    agenda.covered.append((start, end))
    for each in component.all("FREEBUSY"):
        periods = [read_period(text, each, zones, None) for text in listed(each)]
        if each.parameters.get("FBTYPE", "").upper() != "FREE":
            agenda.busy += (time.lasting(length) for time, length in periods)
