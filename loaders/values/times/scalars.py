"""Single times and lengths of time to integers in a graph's unit. Nothing passes through a float.

A time with no zone is UTC.
"""

import re
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from coterie.cyext.delimited import CellKind, parse_times
from coterie.loaders.cells import Texts, quoted
from coterie.loaders.errors import LoadError, option
from coterie.loaders.tables import BILLION, NANOSECONDS, TimeUnit
from coterie.loaders.values.times.dates import evident_order, respell

UNIT_WORDS: dict[TimeUnit, str] = {
    "s": "seconds",
    "ms": "milliseconds",
    "us": "microseconds",
    "ns": "nanoseconds",
}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPAN_UNITS = {
    word: nanoseconds
    for words, nanoseconds in (
        ("ns nanosecond nanoseconds", 1),
        ("us µs μs microsecond microseconds", 10**3),
        ("ms millisecond milliseconds", 10**6),
        ("s sec secs second seconds", BILLION),
        ("m min mins minute minutes", 60 * BILLION),
        ("h hr hrs hour hours", 3600 * BILLION),
        ("d day days", 86400 * BILLION),
        ("w week weeks", 7 * 86400 * BILLION),
    )
    for word in words.split()
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_SECONDS = re.compile(r"([0-9]{1,30}\.?|[0-9]{0,30}\.[0-9]{1,30})([eE][-+]?[0-9]{1,2})?")
_SPAN_PART = re.compile(r"([0-9]{1,30}(?:\.[0-9]{1,30})?) *([^\W\d_]+) *")
_SPAN = re.compile(f"(?:{_SPAN_PART.pattern})+")
# Years and months are left out, because they have no one length.
_ISO_SPAN = re.compile(r"P((?:[0-9.]+[WD])*)(?:T((?:[0-9.]+[HMS])+))?")


def check_unit(unit: object) -> None:
    if unit is not None and (not isinstance(unit, str) or unit not in NANOSECONDS):
        raise LoadError(
            "unknown " + option("time_unit") + f" {unit!r}; the units are {', '.join(NANOSECONDS)}"
        )


def to_instant(value: object, unit: TimeUnit | None) -> int:
    """A point in time as ticks since 1970. An integer, or its digits, is taken as it is."""
    if type(value) is int and -(2**63) <= value < 2**63:
        return value
    if (ticks := plain_ticks(value)) is not None:
        return _within_int64(ticks, value)
    return _to_ticks(_instant_nanoseconds(value), unit, value)


def to_span(value: object, unit: TimeUnit | None) -> int:
    """A length of time in ticks. An integer, or its digits, is taken as it is; so is its sign."""
    if type(value) is int and -(2**63) <= value < 2**63:
        return value
    if (ticks := plain_ticks(value)) is not None:
        return _within_int64(ticks, value)
    return _to_ticks(_span_nanoseconds(value), unit, value)


def to_nanoseconds(value: object) -> int | None:
    """A length of time in which a bare number counts seconds, or None if it is negative or none at all."""
    try:
        text = str(value).strip()
        nanoseconds = Fraction(text) * BILLION if _SECONDS.fullmatch(text) else _span_nanoseconds(value)
    except LoadError:
        return None
    return min(round(nanoseconds), 2**63 - 1) if nanoseconds >= 0 else None


def to_datetime(ticks: int, unit: TimeUnit | None) -> datetime:
    """The time in UTC. Nanoseconds are rounded down to the microseconds that a datetime holds."""
    check_unit(unit)
    if unit is None:
        raise LoadError(
            f"the time {ticks} has no known unit, so it is no date; load with " + option("time_unit", ...)
        )
    try:
        return _EPOCH + timedelta(microseconds=int(ticks) * NANOSECONDS[unit] // 1000)
    except OverflowError:
        raise LoadError(f"{ticks} {UNIT_WORDS[unit]} since 1970 is outside the years 1 to 9999") from None


def plain_ticks(value: object) -> int | None:
    """The value of a bare whole number, which needs no unit."""
    if isinstance(value, str):
        return int(value) if _INTEGER.fullmatch(value.strip()) else None
    if isinstance(value, int | np.integer) and not isinstance(value, bool | np.timedelta64):
        return int(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return None


def lacks_zone(value: object) -> bool:
    """Whether a valid time is a date that UTC was assumed for."""
    if isinstance(value, str):
        return _parse_date(value)[1] == CellKind.LOCAL_DATE
    if isinstance(value, datetime):
        return value.utcoffset() is None
    return isinstance(value, date | np.datetime64)


def _shown(value: object) -> str:
    return quoted(value) if isinstance(value, str) else str(value)


def _within_int64(ticks: int, value: object) -> int:
    if not -(2**63) <= ticks < 2**63:
        raise LoadError(f"the time {_shown(value)} does not fit in a 64-bit integer")
    return ticks


def _to_ticks(nanoseconds: int | Fraction, unit: TimeUnit | None, value: object) -> int:
    check_unit(unit)
    if unit is None:
        raise LoadError(
            f"{_shown(value)} needs a time unit, and the graph has none; give a plain integer, or load the "
            "graph or its free time from dates, or with " + option("time_unit", ...)
        )
    ticks, rest = divmod(nanoseconds, NANOSECONDS[unit])
    if rest:
        raise LoadError(
            f"{_shown(value)} is not a whole number of {UNIT_WORDS[unit]}; round it, or use a finer "
            + option("time_unit", ...)
        )
    return _within_int64(int(ticks), value)


def _parse_date(text: str) -> tuple[int, int]:
    """Nanoseconds since 1970, and the CellKind."""
    text = text.strip()
    cell = Texts.of([respell(text, evident_order(text))])
    seconds, billionths, kinds = parse_times(cell.data, cell.offsets)
    return int(seconds[0]) * BILLION + int(billionths[0]), int(kinds[0])


def parse_iso_times(texts: list[str]) -> list[int | None]:
    """Nanoseconds since 1970 for each text that is an ISO date, and None for any other."""
    cells = Texts.of(texts)
    parsed = zip(*(column.tolist() for column in parse_times(cells.data, cells.offsets)), strict=True)
    dates = CellKind.LOCAL_DATE, CellKind.ZONED_DATE
    return [seconds * BILLION + billionths if kind in dates else None for seconds, billionths, kind in parsed]


def iso_text(value: Any) -> Any:
    """The Neo4j driver's dates and durations as ISO text, which keeps their nanoseconds. Others are left."""
    return value.iso_format() if hasattr(value, "iso_format") else value


def _instant_nanoseconds(value: object) -> int:
    value = iso_text(value)
    if isinstance(value, np.datetime64) and np.datetime_data(value.dtype)[0] in ("Y", "M", "h"):
        value = value.astype("datetime64[s]")
    if isinstance(value, str | np.datetime64):
        # As text, NumPy's times of every unit are alike, and none overflows.
        nanoseconds, kind = _parse_date(str(value))
        if kind in (CellKind.LOCAL_DATE, CellKind.ZONED_DATE):
            return nanoseconds
    elif isinstance(value, datetime):
        if value == value:  # pandas.NaT is a datetime too
            fields = value.year, value.month, value.day, value.hour, value.minute, value.second
            since_epoch = (
                datetime(*fields, value.microsecond, UTC) - _EPOCH - (value.utcoffset() or timedelta())
            )
            return _timedelta_nanoseconds(since_epoch) + int(getattr(value, "nanosecond", 0))
    elif isinstance(value, date):
        return _timedelta_nanoseconds(value - _EPOCH.date())
    raise LoadError(
        f'{_shown(value)} is not a time; give an integer, a datetime or text such as "2025-03-14 19:30"'
    )


def _timedelta_nanoseconds(value: timedelta) -> int:
    microseconds = (value.days * 86400 + value.seconds) * 10**6 + value.microseconds
    return microseconds * 1000 + int(getattr(value, "nanoseconds", 0))  # pandas has them


def _span_nanoseconds(value: object) -> int | Fraction:
    value = iso_text(value)
    if isinstance(value, timedelta):
        return _timedelta_nanoseconds(value)
    if isinstance(value, np.timedelta64) and not np.isnat(value):
        word, step = np.datetime_data(value.dtype)
        if word != "M" and word.lower() in _SPAN_UNITS:
            return int(value.astype(np.int64)) * step * _SPAN_UNITS[word.lower()]
    if isinstance(value, str):
        iso = _ISO_SPAN.fullmatch(value.strip())
        text = (iso[1] + (iso[2] or "") if iso else value.strip()).lower()
        parts = _SPAN_PART.findall(text)
        if _SPAN.fullmatch(text) and all(word in _SPAN_UNITS for _, word in parts):
            return sum(Fraction(amount) * _SPAN_UNITS[word] for amount, word in parts)
    raise LoadError(
        f"{_shown(value)} is not a length of time; "
        'give an integer, a timedelta or text such as "90min" or "1h30m"'
    )
