"""Whose calendar each file is."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from coterie.loaders.calendars.agenda import Agenda, read_agenda
from coterie.loaders.calendars.components import is_calendar
from coterie.loaders.calendars.events import Period
from coterie.loaders.calendars.zones import ASSUMED_UTC, Setting
from coterie.loaders.errors import LoadError
from coterie.loaders.files import OpenFile
from coterie.loaders.ids import intern_ids
from coterie.loaders.options import Options
from coterie.loaders.sources import visit_files
from coterie.loaders.tables import IntervalTable

_ENDING = re.compile(r"(?i)\.(ics|ical|icalendar|ifb|vfb|vcs)$")
_TIME = re.compile(r"[\d TZ:+-]*")
_FILES_NAMED = 3


@dataclass(frozen=True)
class BusyTime:
    table: IntervalTable  # in seconds
    warnings: tuple[str, ...]  # the table's notes have them too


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


def read_busy_time(source: object, setting: Setting, options: Options) -> BusyTime:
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
        agendas[owner].append(agenda := read_agenda(file, setting, options.encoding))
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
    notes = {note: f"{_some(names)}: {note}" for note, names in noted.items()}
    owners = np.repeat(positions, [len(theirs) for theirs in periods])
    table = IntervalTable(ids, owners, start, end, "s", tuple(notes.values()))
    return BusyTime(table, (notes[ASSUMED_UTC],) if ASSUMED_UTC in notes else ())


def _gaps(covered: list[Period], setting: Setting) -> list[Period]:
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
