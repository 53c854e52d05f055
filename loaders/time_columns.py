"""Columns of times to int64 in one unit, exactly."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.delimited import Kind, parse_times
from coterie.loaders.cells import Cells, RawTable, as_texts, first_true, head
from coterie.loaders.dates import is_spelled_date
from coterie.loaders.options import Options
from coterie.loaders.tables import TimeUnit
from coterie.loaders.time_cells import DAY_COUNTS, Times, parse_columns, with_compact_days
from coterie.loaders.times import BILLION, NANOSECONDS, UNIT_WORDS

# 1980 to 2100 in seconds. The span is so narrow that a number falls in it in one unit at most.
_PLAUSIBLE = range(315_532_800, 4_102_444_800)
_YEARS_1_TO_9999 = range(-62_135_596_800, 253_402_300_800)
_SPREADSHEET_DAYS = range(29_221, 73_051)  # the same years, as a spreadsheet counts them


def looks_like_times(cells: Cells) -> bool:
    """Whether a column holds dates, or plausible Unix times."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iM":
        return len(cells) > 0 and (cells.dtype.kind == "M" or _plausible_unit([cells]) is not None)
    for part in head(cells, 100), cells:  # the first rows mostly settle it
        texts = as_texts(part)
        whole, _, kinds = parse_times(texts.data, texts.offsets)
        if len(kinds) and all(map(is_spelled_date, texts.strings(0, 100))):
            return True
        if 2 * np.count_nonzero(np.isin(kinds, (Kind.LOCAL_DATE, Kind.ZONED_DATE))) > len(kinds):
            return True
        # A column of times with a few broken ones is better refused than kept with no role.
        counted = whole[kinds == Kind.DECIMAL]
        if 2 * len(counted) <= len(kinds) or _plausible_unit([counted]) is None:
            return False
    return True


def read_event_times(
    table: RawTable, unit: TimeUnit | None, options: Options, notes: list[str]
) -> tuple[dict[str, NDArray[np.int64]], TimeUnit | None]:
    """Start and end, where present, in a unit as fine as they need. Adds to `notes`."""
    columns = parse_columns(table, options, notes)
    if unit is None and table.time_unit is None:
        columns = with_compact_days(table, columns, options, notes)
    if not columns or not table.n_rows:
        return {name: times.whole for name, times in columns.items()}, unit
    if columns["start"].are_dates:
        unit = unit or _exact_unit(columns, "s")
        return _in_unit(table, columns, "s", unit), unit

    if table.time_unit is not None:
        return _in_stated_unit(table, columns, table.time_unit, unit)

    evident = _plausible_unit([times.whole for times in columns.values()])
    if unit is not None:
        _check_years(table, columns, unit)
        if evident not in (None, unit):
            notes.append(
                f"times were read in {UNIT_WORDS[unit]} as asked, but look like time_unit={evident!r}"
            )
    elif evident is not None:
        notes.append(f"times were taken for {UNIT_WORDS[evident]} since 1970; time_unit= says otherwise")
    elif (evident := table.usual_unit) is not None:
        notes.append(f"times were taken for {UNIT_WORDS[evident]}; time_unit= says otherwise")
    else:
        notes.append("times are plain numbers with no unit; time_unit= gives them one")
        _note_day_counts(columns, notes)
        return _in_unit(table, columns, None, None), None
    written = unit or evident or "s"
    exact = _exact_unit(columns, written)
    if exact != written:
        notes.append(f"times have fractions, so they are kept in {UNIT_WORDS[exact]}")
    return _in_unit(table, columns, written, exact), exact


def read_interval_times(
    table: RawTable, unit: TimeUnit | None, options: Options, notes: list[str]
) -> tuple[dict[str, NDArray[np.int64]], TimeUnit | None]:
    """Start and end: integers as they are, dates in `unit` or else in seconds. Adds to `notes`."""
    columns = parse_columns(table, options, notes)
    if columns["start"].are_dates:
        return _in_unit(table, columns, "s", unit or "s"), unit or "s"
    _note_day_counts(columns, notes)
    return _in_unit(table, columns, None, None), unit


def _note_day_counts(columns: dict[str, Times], notes: list[str]) -> None:
    days = columns["start"].whole
    if len(days) and int(days.min()) in _SPREADSHEET_DAYS and int(days.max()) in _SPREADSHEET_DAYS:
        notes.append(f"the times were not read as dates; {DAY_COUNTS}")


def _in_stated_unit(
    table: RawTable, columns: dict[str, Times], stated: TimeUnit, unit: TimeUnit | None
) -> tuple[dict[str, NDArray[np.int64]], TimeUnit]:
    """Numbers whose unit the format gives are converted to `unit`, as dates are."""
    unit = unit or _exact_unit(columns, stated)
    if NANOSECONDS[unit] <= NANOSECONDS[stated]:
        return _in_unit(table, columns, stated, unit), unit
    per_second = BILLION // NANOSECONDS[stated]
    in_seconds = {
        name: Times(times.whole // per_second, times.whole % per_second * NANOSECONDS[stated])
        for name, times in columns.items()
    }
    return _in_unit(table, in_seconds, "s", unit), unit


def _plausible_unit(columns: Sequence[NDArray[np.int64]]) -> TimeUnit | None:
    extremes = [int(value) for column in columns for value in (column.min(), column.max())]
    for unit, nanoseconds in NANOSECONDS.items():
        if all(value * nanoseconds // BILLION in _PLAUSIBLE for value in extremes):
            return unit
    return None


def _check_years(table: RawTable, columns: dict[str, Times], unit: TimeUnit) -> None:
    for name, times in columns.items():
        for row in int(times.whole.argmin()), int(times.whole.argmax()):
            if int(times.whole[row]) * NANOSECONDS[unit] // BILLION not in _YEARS_1_TO_9999:
                raise table.error(
                    row,
                    f"in {UNIT_WORDS[unit]} the {name} {table.shown(name, row)} is outside "
                    "the years 1 to 9999; pass a finer time_unit=",
                )


def _exact_unit(columns: dict[str, Times], written: TimeUnit) -> TimeUnit:
    """The coarsest unit in which the fractions of `written` are whole."""
    fractions = [times.billionths for times in columns.values() if times.billionths is not None]
    for unit, nanoseconds in NANOSECONDS.items():
        scale = NANOSECONDS[written] // nanoseconds
        if scale and not any((billionths % (BILLION // scale)).any() for billionths in fractions):
            return unit
    return "ns"


def _in_unit(
    table: RawTable, columns: dict[str, Times], written: TimeUnit | None, unit: TimeUnit | None
) -> dict[str, NDArray[np.int64]]:
    scale = NANOSECONDS[written] // NANOSECONDS[unit] if written and unit else 1
    converted = {}
    for name, times in columns.items():
        ticks = times.whole
        if scale > 1:
            if (row := first_true(np.abs(ticks) >= (2**63 - 1) // scale)) is not None:
                reason = f"the {name} {table.shown(name, row)} is too far from 1970 for time_unit={unit!r}"
                raise table.error(row, reason)
            ticks = ticks * scale
        if times.billionths is not None:
            extra, rest = np.divmod(times.billionths, BILLION // scale)
            if (row := first_true(rest != 0)) is not None:
                problem = _not_whole(table, int(times.whole[row]), unit)
                raise table.error(row, f"the {name} {table.shown(name, row)} {problem}")
            ticks = ticks + extra
        converted[name] = ticks
    if "end" in converted and (row := first_true(converted["end"] < converted["start"])) is not None:
        reason = f"the end {table.shown('end', row)} is before the start {table.shown('start', row)}"
        raise table.error(row, reason)
    return converted


def _not_whole(table: RawTable, whole: int, unit: TimeUnit | None) -> str:
    if unit is None:
        hint = f"; {DAY_COUNTS}" if whole in _SPREADSHEET_DAYS else ""
        return f"is not a whole number; round the times, or for edges name their time_unit={hint}"
    if table.time_unit is not None or table.format == "nfdump":
        return f"is not a whole number of {UNIT_WORDS[unit]}; leave time_unit= out, as the file has its own"
    return f"is not a whole number of {UNIT_WORDS[unit]}; round it, or use a finer time_unit="
