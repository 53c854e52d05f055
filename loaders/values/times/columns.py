"""Converts a table's start and end columns to int64 in one unit, exactly.

The cells are first parsed into whole parts and fractions, and their unit is settled afterwards.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.delimited import CellKind, parse_times
from coterie.loaders.cells import Cells, RawTable, Texts, as_texts, first_true, head, is_integers
from coterie.loaders.errors import LoadError, hint, option
from coterie.loaders.options import Options
from coterie.loaders.tables import BILLION, NANOSECONDS, TimeUnit
from coterie.loaders.values.times.dates import evident_order, is_spelled_date, respell
from coterie.loaders.values.times.scalars import UNIT_WORDS
from coterie.loaders.values.times.zones import offsets_at

ASSUMED_UTC = "times with no zone were read as UTC" + hint("tz", "names another")
_DAY_COUNTS = "if they are a spreadsheet's counts of days, format the cells as dates and save it again"
_CLOCK = re.compile(r"(?i)\d\d?([:h]\d\d|\s*[ap]\.?m\b)")
_MIDNIGHT = re.compile(r"[T ]00?:00(:00(\.0+)?)?$")  # as workbooks and data frames hold a bare date
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)$")
_SCIENTIFIC = re.compile(r"-?[0-9](\.[0-9]{1,30})?[eE][+-]?[0-9]{1,2}")

# 1980 to 2100 in seconds. The span is so narrow that a number falls in it in one unit at most.
_PLAUSIBLE = range(315_532_800, 4_102_444_800)
_YEARS_1_TO_9999 = range(-62_135_596_800, 253_402_300_800)
_SPREADSHEET_DAYS = range(29_221, 73_051)  # the same years, as a spreadsheet counts them


@dataclass(frozen=True)
class Times:
    whole: NDArray[np.int64]  # seconds for dates, else in the unit of the file
    billionths: NDArray[np.int64] | None = None
    are_dates: bool = False
    lack_zone: NDArray[np.bool_] | None = None


def _parse_columns(table: RawTable, options: Options, notes: list[str]) -> dict[str, Times]:
    names: list[str] = [name for name in ("start", "end") if name in table.names]
    if names == ["end"]:
        raise LoadError(
            f"{table.source}: there is an end column but no start; name them with " + option("columns", ...)
        )
    columns = {name: _parse_column(table, name, options) for name in names}
    if len({times.are_dates for times in columns.values()}) > 1 and table.n_rows:
        raise table.error(0, "one of start and end is a date and the other a number; write both alike")
    return _in_zone(table, columns, options.tz, notes)


def _in_zone(
    table: RawTable, columns: dict[str, Times], zone: tzinfo | None, notes: list[str]
) -> dict[str, Times]:
    """With the dates that name no zone moved from its clock to UTC."""
    moved = dict(columns)
    for name, times in columns.items():
        if times.lack_zone is None or not times.lack_zone.any():
            continue
        note = ASSUMED_UTC if zone is None else f"times with no zone were read as in {zone}"
        if note not in notes:
            notes.append(note)
        if zone is None:
            continue
        before, after = (offsets * times.lack_zone for offsets in offsets_at(times.whole, zone))
        # Where summer time starts at midnight, a bare date still means the start of that day.
        if (row := first_true((before < after) & (times.whole % 86400 != 0))) is not None:
            raise table.error(
                row,
                f"the clocks of {zone} skipped the {name} {table.shown(name, row)}; check "
                + option("tz", ...),
            )
        if (row := first_true(before > after)) is not None:
            notes.append(
                f"the clocks showed the {name} {table.shown(name, row)} ({table.place(row)}) twice; "
                "such times were read as the first, unless they have an offset"
            )
        moved[name] = replace(times, whole=times.whole - before)
    return moved


def _parse_column(table: RawTable, name: str, options: Options) -> Times:
    cells = table[name]
    if isinstance(cells, np.ndarray):
        if is_integers(cells):
            return Times(cells)
        if cells.dtype.kind == "M" and not np.isnat(cells).any():
            seconds = cells.astype("datetime64[s]")
            billionths = (cells - seconds).astype("timedelta64[ns]").view(np.int64)
            return Times(
                seconds.view(np.int64), billionths, True, np.full(len(cells), not cells.dtype.metadata)
            )

    texts = as_texts(cells)
    whole, billionths, kinds = parse_times(texts.data, texts.offsets)
    unusual = np.flatnonzero(kinds == CellKind.OTHER)
    if len(unusual):
        respelled = _respelled(table, texts, unusual.tolist(), options)
        whole[unusual], billionths[unusual], kinds[unusual] = parse_times(respelled.data, respelled.offsets)
    if (row := first_true((kinds == CellKind.MISSING) | (kinds == CellKind.OTHER))) is not None:
        if re.fullmatch(r"[3-6]\d{4}[.,]\d+", texts[row]):
            raise table.error(row, f"the {name} {table.shown(name, row)} is not an exact time; {_DAY_COUNTS}")
        problem = (
            "is missing"
            if kinds[row] == CellKind.MISSING
            else f"{table.shown(name, row)} is not an exact time"
        )
        raise table.error(
            row,
            f"the {name} {problem}; write a number in full or a date such as 2025-03-14T19:30:00Z, or give "
            "the column another name in " + option("columns", ...),
        )
    are_dates = kinds != CellKind.DECIMAL
    if (row := first_true(are_dates != are_dates[:1])) is not None:
        raise table.error(row, f"the {name} {table.shown(name, row)} mixes numbers and dates in one column")
    if not are_dates.any() and ord(",") in texts.data and (options.decimal or table.usual_decimal) != ",":
        row = next(row for row, text in enumerate(texts.strings()) if "," in text)
        raise table.error(
            row,
            f"the {name} {table.shown(name, row)} has a comma; remove it, or pass "
            + option("decimal", '","'),
        )
    return Times(whole, billionths, bool(are_dates.any()), kinds == CellKind.LOCAL_DATE)


def _respelled(table: RawTable, texts: Texts, rows: list[int], options: Options) -> Texts:
    order = options.date_order or _evident_order(table)
    strings = texts.strings()
    spellings: dict[str, str] = {}
    for row in rows:
        if (text := strings[row]) in spellings:
            continue
        try:
            spellings[text] = (
                _in_full(text) if _SCIENTIFIC.fullmatch(text) else respell(text, order, options.tz)
            )
        except LoadError as error:
            raise table.error(row, str(error)) from None
    return Texts.of(spellings[strings[row]] for row in rows)


def _evident_order(table: RawTable) -> str | None:
    """One date such as 25/03/2025 settles the order of day and month for the table."""
    columns = (as_texts(table[name]) for name in ("start", "end") if name in table.names)
    return next(filter(None, (evident_order(text) for texts in columns for text in texts.strings())), None)


def _in_full(scientific: str) -> str:
    """Leaves a number such as 1.7E+12 unread, since a spreadsheet has cut off its last digits."""
    number = Decimal(scientific)
    return f"{number:f}" if len(number.as_tuple().digits) > number.adjusted() else scientific


def _with_compact_days(
    table: RawTable, columns: dict[str, Times], options: Options, notes: list[str]
) -> dict[str, Times]:
    """Numbers such as 20250314 as dates, if every one is."""
    days = {}
    for name, times in columns.items():
        numbers = times.whole
        if not (
            is_integers(table[name]) and len(numbers) and 19000101 <= numbers.min() <= numbers.max() < 21e6
        ):
            return columns
        distinct, which = np.unique(numbers, return_inverse=True)
        texts = Texts.of(f"{day // 10000}-{day // 100 % 100:02}-{day % 100:02}" for day in distinct.tolist())
        seconds, _, kinds = parse_times(texts.data, texts.offsets)
        if (kinds != CellKind.LOCAL_DATE).any():
            return columns
        days[name] = Times(seconds[which], are_dates=True, lack_zone=np.ones(len(numbers), bool))
    if days:
        notes.append("times such as 20250314 were read as dates" + hint("time_unit", "keeps them numbers"))
    return _in_zone(table, days, options.tz, notes)


def looks_like_times(cells: Cells) -> bool:
    """Whether a column holds dates, or plausible Unix times."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iM":
        return len(cells) > 0 and (cells.dtype.kind == "M" or _plausible_unit([cells]) is not None)
    for part in head(cells, 100), cells:  # the first rows mostly settle it
        texts = as_texts(part)
        whole, _, kinds = parse_times(texts.data, texts.offsets)
        if len(kinds) and all(map(is_spelled_date, texts.strings(0, 100))):
            return True
        if 2 * np.count_nonzero(np.isin(kinds, (CellKind.LOCAL_DATE, CellKind.ZONED_DATE))) > len(kinds):
            return True
        # A column of times with a few broken ones is better refused than kept with no role.
        counted = whole[kinds == CellKind.DECIMAL]
        if 2 * len(counted) <= len(kinds) or _plausible_unit([counted]) is None:
            return False
    return True


def read_event_times(
    table: RawTable, unit: TimeUnit | None, options: Options, notes: list[str]
) -> tuple[dict[str, NDArray[np.int64]], TimeUnit | None]:
    """Start and end, where present, in a unit as fine as they need. Adds to `notes`."""
    columns = _parse_columns(table, options, notes)
    if unit is None and table.time_unit is None:
        columns = _with_compact_days(table, columns, options, notes)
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
                f"times were read in {UNIT_WORDS[unit]} as asked, but look like "
                + option("time_unit", repr(evident))
            )
    elif evident is not None:
        notes.append(
            f"times were taken for {UNIT_WORDS[evident]} since 1970" + hint("time_unit", "says otherwise")
        )
    elif (evident := table.usual_unit) is not None:
        notes.append(f"times were taken for {UNIT_WORDS[evident]}" + hint("time_unit", "says otherwise"))
    else:
        notes.append("times are plain numbers with no unit" + hint("time_unit", "gives them one"))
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
    columns = _parse_columns(table, options, notes)
    if columns["start"].are_dates:
        return _in_unit(table, columns, "s", unit or "s"), unit or "s"
    _note_day_counts(columns, notes)
    return _in_unit(table, columns, None, None), unit


def _note_day_counts(columns: dict[str, Times], notes: list[str]) -> None:
    days = columns["start"].whole
    if len(days) and int(days.min()) in _SPREADSHEET_DAYS and int(days.max()) in _SPREADSHEET_DAYS:
        notes.append(f"the times were not read as dates; {_DAY_COUNTS}")


def ends_after(table: RawTable, unit: TimeUnit, options: Options) -> Cells:
    """Each start plus the column `duration`, added in UTC so that a change of the clocks does no harm."""
    texts = as_texts(table["duration"])
    whole, billionths, kinds = parse_times(texts.data, texts.offsets)
    if (kinds == CellKind.OTHER).any():
        texts = Texts.of(_in_full(text) if _SCIENTIFIC.fullmatch(text) else text for text in texts.strings())
        whole, billionths, kinds = parse_times(texts.data, texts.offsets)
    is_bad = ~np.isin(kinds, (CellKind.DECIMAL, CellKind.MISSING)) | (
        whole >= 2**32 * (BILLION // NANOSECONDS[unit])
    )
    # CICFlowMeter, which alone counts microseconds, gives -1 for packets that came out of order.
    if (row := first_true(is_bad | ((whole < 0) & (unit != "us")))) is not None:
        raise table.error(
            row, f"the duration {table.shown('duration', row)} is no number of {UNIT_WORDS[unit]}"
        )
    lengths = np.where(
        kinds == CellKind.DECIMAL, whole * NANOSECONDS[unit] + billionths * NANOSECONDS[unit] // BILLION, 0
    ).clip(0)
    start = _parse_column(table, "start", options)
    if "end" in table.names:
        # The log's own ends hold, unless the clocks changed under one, which shows as an hour more or less.
        by_clock = _parse_column(table, "end", options).whole - start.whole
        if (np.abs(by_clock - lengths // BILLION) < 1800).all():
            return table["end"]
    start = _in_zone(table, {"start": start}, options.tz, [])["start"]
    if (row := first_true((start.whole < 0) | (start.whole >= 2**32))) is not None:
        raise table.error(row, f"the start {table.shown('start', row)} is no date, nor seconds since 1970")
    ends = start.whole * BILLION + (0 if start.billionths is None else start.billionths) + lengths
    if start.are_dates:
        return Texts.of(np.datetime_as_string(ends.view("datetime64[ns]"), timezone="UTC").tolist())
    return Texts.of(f"{end // BILLION}.{end % BILLION:09}" for end in ends.tolist())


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
                    f"in {UNIT_WORDS[unit]} the {name} {table.shown(name, row)} is outside the years 1 to "
                    "9999; pass a finer " + option("time_unit", ...),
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
                reason = f"the {name} {table.shown(name, row)} is too far from 1970 for " + option(
                    "time_unit", repr(unit)
                )
                raise table.error(row, reason)
            ticks = ticks * scale
        if times.billionths is not None:
            extra, rest = np.divmod(times.billionths, BILLION // scale)
            if (row := first_true(rest != 0)) is not None:
                problem = _not_whole(table, int(times.whole[row]), unit)
                raise table.error(row, f"the {name} {table.shown(name, row)} " + problem)
            ticks = ticks + extra
        converted[name] = ticks
    if "end" in converted and (row := first_true(converted["end"] < converted["start"])) is not None:
        end, start = table.shown("end", row), table.shown("start", row)
        raise table.error(row, f"the end {end} is before the start {start}")
    return converted


def _not_whole(table: RawTable, whole: int, unit: TimeUnit | None) -> str:
    if unit is None:
        days = f"; {_DAY_COUNTS}" if whole in _SPREADSHEET_DAYS else ""
        return (
            "is not a whole number; round the times, or for edges name their "
            + option("time_unit", ...)
            + days
        )
    if table.time_unit is not None or table.format == "nfdump":
        return (
            f"is not a whole number of {UNIT_WORDS[unit]}; leave "
            + option("time_unit", ...)
            + " out, as the file has its own"
        )
    return f"is not a whole number of {UNIT_WORDS[unit]}; round it, or use a finer " + option(
        "time_unit", ...
    )


def are_clock_times(cells: Cells) -> bool:
    """Whether a column starts with a time of day that has no date."""
    return any(map(_CLOCK.match, as_texts(head(cells, 1)).strings()))


def join_dates(dates: Cells, clock_times: Cells) -> Texts:
    """Each time of day on the date of its row."""
    days, clocks = as_texts(dates).strings(), as_texts(clock_times).strings()
    bare = {text: _COMPACT.sub(r"\1-\2-\3", _MIDNIGHT.sub("", text)) for text in set(days)}
    return Texts.of(
        f"{bare[day]} {clock}" if day and clock else "" for day, clock in zip(days, clocks, strict=True)
    )
