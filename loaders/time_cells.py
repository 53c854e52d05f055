"""Cells that hold numbers or dates, as whole parts and fractions. Their unit is settled later."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.delimited import Kind, parse_times
from coterie.loaders.cells import RawTable, Texts, as_texts, first_true, is_integers
from coterie.loaders.dates import evident_order, respell
from coterie.loaders.errors import LoadError
from coterie.loaders.options import Options
from coterie.loaders.zones import offsets_at

ASSUMED_UTC = "times with no zone were read as UTC; tz= names another"
DAY_COUNTS = "if they are a spreadsheet's counts of days, format the cells as dates and save it again"
_SCIENTIFIC = re.compile(r"-?[0-9]\.[0-9]{1,30}[eE]\+?[0-9]{1,2}")


@dataclass(frozen=True)
class Times:
    whole: NDArray[np.int64]  # seconds for dates, else in the unit of the file
    billionths: NDArray[np.int64] | None = None
    are_dates: bool = False
    lack_zone: NDArray[np.bool_] | None = None


def parse_columns(table: RawTable, options: Options, notes: list[str]) -> dict[str, Times]:
    names: list[str] = [name for name in ("start", "end") if name in table.names]
    if names == ["end"]:
        raise LoadError(f"{table.source}: there is an end column but no start; name them with columns=")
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
        notes += [note] * (note not in notes)
        if zone is None:
            continue
        before, after = (offsets * times.lack_zone for offsets in offsets_at(times.whole, zone))
        # Where summer time starts at midnight, a bare date still means the start of that day.
        if (row := first_true((before < after) & (times.whole % 86400 != 0))) is not None:
            raise table.error(
                row, f"the clocks of {zone} skipped the {name} {table.shown(name, row)}; check tz="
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
    unusual = np.flatnonzero(kinds == Kind.OTHER)
    if len(unusual):
        respelled = _respelled(table, texts, unusual.tolist(), options)
        whole[unusual], billionths[unusual], kinds[unusual] = parse_times(respelled.data, respelled.offsets)
    if (row := first_true((kinds == Kind.MISSING) | (kinds == Kind.OTHER))) is not None:
        if re.fullmatch(r"[3-6]\d{4}[.,]\d+", texts[row]):
            raise table.error(row, f"the {name} {table.shown(name, row)} is not an exact time; {DAY_COUNTS}")
        problem = (
            "is missing" if kinds[row] == Kind.MISSING else f"{table.shown(name, row)} is not an exact time"
        )
        raise table.error(
            row,
            f"the {name} {problem}; write a number in full or a date such as 2025-03-14T19:30:00Z, "
            "or give the column another name in columns=",
        )
    are_dates = kinds != Kind.DECIMAL
    if (row := first_true(are_dates != are_dates[:1])) is not None:
        raise table.error(row, f"the {name} {table.shown(name, row)} mixes numbers and dates in one column")
    if not are_dates.any() and ord(",") in texts.data and (options.decimal or table.usual_decimal) != ",":
        row = next(row for row, text in enumerate(texts.strings()) if "," in text)
        raise table.error(
            row, f'the {name} {table.shown(name, row)} has a comma; remove it, or pass decimal=","'
        )
    return Times(whole, billionths, bool(are_dates.any()), kinds == Kind.LOCAL_DATE)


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


def with_compact_days(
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
        if (kinds != Kind.LOCAL_DATE).any():
            return columns
        days[name] = Times(seconds[which], are_dates=True, lack_zone=np.ones(len(numbers), bool))
    if days:
        notes.append("times such as 20250314 were read as dates; time_unit= keeps them numbers")
    return _in_zone(table, days, options.tz, notes)
