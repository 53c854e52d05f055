"""Reads iCalendar files as the periods in which their owners are busy."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from coterie.loaders.calendars.components import Component, is_calendar, read_components
from coterie.loaders.calendars.events import Event, Period, busy_periods, read_event, read_period
from coterie.loaders.calendars.rules import Budget
from coterie.loaders.calendars.values import FIRST, LAST, listed
from coterie.loaders.calendars.zones import ASSUMED_UTC, CalendarWindow, Zones
from coterie.loaders.errors import LoadError
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.sources import visit_files
from coterie.loaders.options import Options
from coterie.loaders.tables import IntervalTable
from coterie.loaders.values.ids import intern_ids

_ENDING = re.compile(r"(?i)\.(ics|ical|icalendar|ifb|vfb|vcs)$")
_TIME = re.compile(r"[\d TZ:+-]*")
_FILES_NAMED = 3


@dataclass(frozen=True)
class BusyTime:
    table: IntervalTable  # in seconds
    warnings: tuple[str, ...]  # the table's notes have them too


@dataclass
class Agenda:
    """Times are seconds since 1970."""

    busy: list[Period] = field(default_factory=list)  # clipped to the window
    covered: list[Period] = field(default_factory=list)  # what each VFREEBUSY reports on
    notes: list[str] = field(default_factory=list)


class _FoundCalendarError(Exception):
    """Ends a walk early."""


def holds_calendars(source: object, options: Options) -> bool:
    """Whether the source is to be read as calendars, rather than as intervals."""
    if isinstance(source, Mapping):
        # A pair of times that lacks its list is text too, and has a message of its own.
        return any(not _TIME.fullmatch(str(path)) for files in source.values() for path in _paths(files))

    def look(file: OpenFile) -> None:
        if is_calendar(file) or _ENDING.search(file.origin.base_name):
            raise _FoundCalendarError

    try:
        for path in _paths(source):
            with suppress(OSError):
                if Path(path).is_fifo() or Path(path).is_char_device():
                    continue  # it can be read only once
            visit_files(path, options, look)
    except _FoundCalendarError:
        return True
    return False


def _paths(value: object) -> list[str | os.PathLike[str]]:
    """A path or a list of them, as a list. Anything else gives none."""
    items: list[Any] = list(value) if isinstance(value, list | tuple) else [value]
    return items if all(isinstance(item, str | os.PathLike) for item in items) else []


def read_busy_time(source: object, setting: CalendarWindow, options: Options) -> BusyTime:
    """Reads files that are named after their owners, or a mapping of id to a file or files."""
    agendas: dict[object, list[Agenda]] = defaultdict(list)
    noted: dict[str, list[str]] = defaultdict(list)

    def read(file: OpenFile, owner: object = None) -> None:
        name = PurePath(file.name).name
        if owner is None:
            # macOS takes the accents in file names apart.
            owner = unicodedata.normalize("NFC", _ENDING.sub("", file.origin.base_name))
            if owner in agendas:
                noted["files with the same name were read as one person's"].append(name)
        agendas[owner].append(agenda := read_agenda(file, setting, options.encoding, str(owner)))
        for note in agenda.notes:
            noted[note].append(name)

    if isinstance(source, Mapping):
        intern_ids(source.keys())  # refuses a missing id
        for owner, files in source.items():
            agendas[owner] = []
            if paths := _paths(files):
                visit_files(paths, options, partial(read, owner=owner))
            elif not (isinstance(files, list | tuple) and not files):
                raise LoadError(
                    f"the calendar of {owner!r}: expected a file or a list of files, as for others"
                )
    else:
        visit_files(source, options, read)
    periods = []
    for owner, theirs in agendas.items():
        unknown = _gaps([period for agenda in theirs for period in agenda.covered], setting)
        if unknown:
            noted["time outside the dates of a free/busy report is not counted as free"].append(str(owner))
        periods.append([period for agenda in theirs for period in agenda.busy] + unknown)
    ids, positions = intern_ids(agendas.keys())
    start, end = np.array([period for theirs in periods for period in theirs], np.int64).reshape(-1, 2).T
    notes = {note: f"{_some(names)}: " + note for note, names in noted.items()}
    owners = np.repeat(positions, [len(theirs) for theirs in periods])
    table = IntervalTable(ids, owners, start, end, "s", tuple(notes.values()))
    return BusyTime(table, (notes[ASSUMED_UTC],) if ASSUMED_UTC in notes else ())


def _gaps(covered: list[Period], setting: CalendarWindow) -> list[Period]:
    """The parts of the window that someone's free/busy reports, if they have any, say nothing about."""
    if not covered:
        return []
    gaps, reached = [], setting.start
    for start, end in [*sorted(covered), (setting.end, setting.end)]:
        if reached < min(start, setting.end):
            gaps.append((reached, min(start, setting.end)))
        reached = max(reached, end)
    return gaps


def _some(names: list[str]) -> str:
    more = len(names) - _FILES_NAMED
    return ", ".join(names[:_FILES_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def read_agenda(
    file: OpenFile, setting: CalendarWindow, encoding: str | None = None, owner: str = ""
) -> Agenda:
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
                if not component.addresses.isdisjoint({owner.casefold(), *calendar.addresses}):
                    event = replace(event, is_busy=False)
                    agenda.notes.append("invitations that the owner declined make nobody busy")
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


def _add_series(agenda: Agenda, events: list[Event], setting: CalendarWindow, budget: Budget) -> None:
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
