"""Tables, mappings and iCalendar files to each person's free time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import (
    ASSUMED_UTC,
    BILLION,
    CALENDAR_SECONDS,
    NANOSECONDS,
    CalendarWindow,
    FilePath,
    Ids,
    IntervalTable,
    Message,
    Options,
    TimeUnit,
    check_unit,
    counted,
    frame_from_rows,
    holds_calendars,
    intern_ids,
    lacks_zone,
    literal,
    option,
    parse_options,
    plain_ticks,
    read_busy_time,
    read_intervals,
)
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.dates import all_time
from coterie.model.ids import find_all, locate_all
from coterie.model.times import Interval, Intervals, as_intervals, pairs_in_zone, zone_of
from coterie.runtime.data_warnings import warn
from coterie.runtime.extras import require

if TYPE_CHECKING:
    import pandas as pd

Files: TypeAlias = FilePath | Sequence[FilePath]
IntervalSource: TypeAlias = "Files | pd.DataFrame | Mapping[Any, Iterable[Interval]] | Mapping[Any, Files]"


@dataclass(frozen=True)
class AvailabilityReport:
    """What `load_availability` understood.

    Attributes:
        people: How many people's free time was set.
        intervals: How many free intervals they have in all, once touching ones are merged.
        notes: What was assumed or passed over.
        left_out: How many nodes were not listed and have no free time from before, so that they are never
            free.
    """

    people: int
    intervals: int
    notes: tuple[str, ...] = ()
    left_out: int = 0

    def __str__(self) -> str:
        people = "1 person" if self.people == 1 else f"{self.people:,} people"
        lines = list(self.notes)
        if self.left_out:
            remedy = option("missing", '"free"') + " makes them free"
            lines.append(f"people who are not listed, and so are never free: {self.left_out:,}; " + remedy)
        headline = f"free time of {people}, in {counted(self.intervals, 'interval')}"
        return Message(headline, *("\n  " + line for line in lines))


@dataclass(frozen=True)
class Calendars:
    """The free time of some people, aligned with `ids`."""

    ids: Ids
    availability: Availability
    time_unit: TimeUnit | None
    notes: tuple[str, ...] = ()
    is_named_by_files: bool = False
    of_missing: Int64s | None = None  # the free time of everyone who is not listed, if they are to get any

    def among(self, known: Ids) -> "Calendars":
        """With the ids as this graph spells them, and with any free time for those who are not listed."""
        listed = locate_all(known, self.ids, "availability")
        if self.of_missing is None:
            return replace(self, ids=known[listed])
        everyone = Availability.alike(len(known), self.of_missing).updated(listed, self.availability)
        note = f"people who are not listed, and so are free throughout: {len(known) - len(listed):,}"
        return replace(self, ids=known, availability=everyone, notes=(*self.notes, note), of_missing=None)

    def report(self, left_out: int) -> AvailabilityReport:
        never = int(np.count_nonzero(np.diff(self.availability.ptr) == 0))
        notes = (*self.notes, f"people who are never free: {never:,}") if never else self.notes
        return AvailabilityReport(len(self.ids), len(self.availability.intervals), notes, left_out)


def read_calendars(
    free: "IntervalSource | None",
    busy: "IntervalSource | None",
    within: Intervals | None,
    unit: TimeUnit | None,
    missing: str,
    format_options: Mapping[str, Any],
) -> Calendars:
    """Free time, less busy time, inside `within`. Someone who is only in `busy` is free in the rest of it.

    iCalendar files are busy time in either place.
    """
    check_unit(unit)
    if missing not in ("busy", "free"):
        raise ArgumentError(option("missing") + ' must be "busy" or "free", not ' + literal(missing))
    options = parse_options({name: value for name, value in format_options.items() if name != "columns"})
    sources, agendas = _sorted_by_kind(free, busy, options)
    if "free" not in sources and within is None and agendas:
        raise ArgumentError(
            "a calendar holds busy time; give "
            + option("within", ...)
            + " for the dates in which its owner is otherwise free"
        )
    if "free" not in sources and (within is None or not (sources or agendas)):
        raise ArgumentError(
            "give the free time, or "
            + option("busy", ...)
            + " together with the "
            + option("within", ...)
            + " that it is taken out of"
        )
    pairs = None if within is None else pairs_in_zone(within, options.tz, "within")
    if unit is None and pairs and plain_ticks(pairs[0][0]) is None:
        unit = "s"
    tables = {role: read_intervals(each, time_unit=unit, **format_options) for role, each in sources.items()}
    units = {table.time_unit for table in tables.values() if len(table.start)} or {unit}
    if len(units) > 1:
        raise ArgumentError(
            "one of free and busy has dates and the other plain numbers; give " + option("time_unit", ...)
        )
    (unit,) = units
    frame = None if pairs is None else as_intervals(pairs, unit, "within")
    notes = [note for table in tables.values() for note in table.notes]
    if any(plain_ticks(time) is None and lacks_zone(time) for pair in pairs or () for time in pair):
        notes.append(option("within") + ": " + ASSUMED_UTC)
    open_time = tables.pop("free", None)
    taken = list(tables.values())
    for source in agendas:
        bounds = np.append(open_time.start, open_time.end) if frame is None and open_time else frame
        taken.append(_read_agendas(source, bounds, unit, zone_of(pairs), options))
        notes += taken[-1].notes
    ids, availability = _combined(open_time, taken, frame)
    is_named_by_files = any(not isinstance(source, Mapping) for source in agendas)
    of_missing = None if missing == "busy" else all_time(unit) if frame is None else frame
    return Calendars(ids, availability, unit, tuple(dict.fromkeys(notes)), is_named_by_files, of_missing)


def _sorted_by_kind(free: Any, busy: Any, options: Options) -> tuple[dict[str, Any], list[Any]]:
    """The sources of intervals by their role, and the sources of iCalendar files."""
    sources, agendas = {}, []
    for role, source in ("free", frame_from_rows(free)), ("busy", frame_from_rows(busy)):
        if isinstance(source, list | tuple) and not all(isinstance(item, str | PathLike) for item in source):
            raise ArgumentError(
                option(role) + " must be a file, a data frame, or a mapping of id to a list of (start, end)"
            )
        if holds_calendars(source, options):
            agendas.append(source)
        elif source is not None:
            sources[role] = source
    return sources, agendas


def _read_agendas(
    source: object, bounds: Int64s | None, unit: TimeUnit | None, zone: tzinfo | None, options: Options
) -> IntervalTable:
    """Busy time in `unit`, from the earliest of the bounds to the latest."""
    for module in "icalendar", "recurring_ical_events":
        require(module, "calendar")
    if bounds is None or not bounds.size:
        raise ArgumentError(
            "there is no time to take the calendars out of; give a "
            + option("within", ...)
            + " that is not empty"
        )
    if unit is None:
        raise ArgumentError(
            "calendars have dates, but the other times are plain numbers with no unit; give dates, or "
            + option("time_unit", ...)
        )
    ticks = BILLION // NANOSECONDS[unit]
    reach = (2**63 - 1) // ticks
    start, end = int(bounds.min()) // ticks, -(-int(bounds.max()) // ticks)
    if start not in CALENDAR_SECONDS or end not in CALENDAR_SECONDS:
        raise ArgumentError(f"with calendars, the times must lie in the years 1 to 9999; are they in {unit}?")
    found = read_busy_time(
        source, CalendarWindow(max(start, -reach), min(end, reach), options.tz, zone), options
    )
    for warning in found.warnings:
        warn(warning)
    table = found.table
    note = f"calendars were read as busy time; periods in the window: {len(table.start):,}"
    return replace(
        table, start=table.start * ticks, end=table.end * ticks, time_unit=unit, notes=(note, *table.notes)
    )


def _combined(
    free: IntervalTable | None, busy: list[IntervalTable], frame: Int64s | None
) -> tuple[Ids, Availability]:
    tables = [free, *busy] if free else busy
    ids = intern_ids(np.concatenate([table.ids.astype(object) for table in tables]))[0]
    result = _aligned(free, ids) if free else Availability.nobody(len(ids))
    only_busy = np.flatnonzero(find_all(free.ids, ids) < 0) if free else np.arange(len(ids))
    if frame is not None:
        result = result.intersection(Availability.alike(len(ids), frame))
        result = result.updated(only_busy, Availability.alike(len(only_busy), frame))
    elif len(only_busy):
        raise ArgumentError(
            f"{ids[only_busy[0]]} is in busy but not in free; give "
            + option("within", ...)
            + " to say when else"
        )
    for table in busy:
        result = result.without(_aligned(table, ids))
    return ids, result


def settle_unit(unit: TimeUnit | None, given: TimeUnit | None, keeps_times: bool) -> TimeUnit | None:
    """A graph with no time unit takes that of new calendars, unless it keeps times that have none."""
    if unit is None and given is not None and keeps_times:
        raise ArgumentError(
            "these times are dates, but the graph's other times are plain numbers with no unit; give "
            "plain numbers, or load the graph with " + option("time_unit", ...)
        )
    return unit or given


def _aligned(table: IntervalTable, ids: Ids) -> Availability:
    owner = find_all(ids, table.ids)[table.owner]
    return Availability.merged(len(ids), owner, np.column_stack([table.start, table.end]))
