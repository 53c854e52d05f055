"""Dates as spreadsheets and people write them, respelled as ISO 8601 for the one parser that reads times.

dateutil would change dates that load today: it reads GMT+1 as an hour west and 3/14/70 as 2070, drops
nanoseconds, and refuses Europe/Paris and the 14/Mar/2025:19:30:00 of web servers.
"""

import re
from datetime import datetime, tzinfo

from coterie.loaders.errors import LoadError, option
from coterie.loaders.values.times.zones import offset_of_name

FIRST_SHORT_YEAR = 1969  # as in POSIX: 69 is 1969, and 68 is 2068

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_ZONE = (
    r"\s*(?:(?:UTC|GMT)?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
    r"(?:\s*(?:\[[\w/+-]+\]|\([\w ]+\)|[a-z]{3,5}))?|(?P<zone>[a-z][\w/+-]*))?"
)
_TIME = r"(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
_CLOCK = rf"(?:(?:[T:_]|,?\s+(?:at\s+)?){_TIME}\s*(?:(?P<half>[ap])\.?m\b\.?)?{_ZONE})?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DAY, _MONTH_NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})\.?"
_SPELLINGS = [
    re.compile(_WEEKDAY + spelling, re.IGNORECASE)
    for spelling in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _CLOCK,
        r"(?P<first>\d\d?)[-/.] ?(?P<next>\d\d?)[-/.] ?(?P<year>\d{4}|\d\d)" + _CLOCK,
        rf"{_DAY}\.?[-/ ]{_MONTH_NAME},?[-/ ](?P<year>\d{{4}}|\d\d)" + _CLOCK,
        rf"{_MONTH_NAME} +{_DAY},? (?P<year>\d{{4}})" + _CLOCK,
        rf"{_MONTH_NAME} +{_DAY} {_TIME}{_ZONE} (?P<year>\d{{4}})",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[T ](?P<hour>\d\d)(?P<minute>\d\d)"
        r"(?P<second>\d\d(?:[.,]\d+)?)?" + _ZONE,
    )
]


def is_spelled_date(text: str) -> bool:
    """Whether it can be little else: 1.2.10 may be a version."""
    parts = _parts(text) or {}
    is_full = len(parts.get("year", "")) == 4 or "hour" in parts
    return is_full and 1 <= _month_number(parts.get("month", "1")) <= 12


def evident_order(text: str) -> str | None:
    """The order, dmy or mdy, if the date can be read in only one."""
    parts = _parts(text)
    if not parts or "first" not in parts or (int(parts["first"]) > 12) == (int(parts["next"]) > 12):
        return None
    if int(parts["first"]) <= 12:
        return "mdy"
    # 25/03/14 may also start with its year.
    return "dmy" if len(parts["year"]) == 4 or int(parts["year"]) > 31 else None


def respell(text: str, order: str | None, zone: tzinfo | None = None) -> str:
    """The date in ISO 8601, or the text itself if it is in no known spelling.

    `zone` says what an abbreviation such as CST stands for.
    """
    parts = _parts(text)
    if parts is None:
        return text
    year, month, day = _in_order(text, parts, order)
    if len(year) <= 2:
        year = str(FIRST_SHORT_YEAR + (int(year) - FIRST_SHORT_YEAR) % 100)
    date = f"{year}-{_month_number(month):02}-{int(day):02}"
    if "hour" not in parts:
        return date
    hour = int(parts["hour"])
    if half := parts.get("half"):
        if not 1 <= hour <= 12:
            return text
        hour = hour % 12 + (12 if half.lower() == "p" else 0)
    clock = f"{date}T{hour:02}:{parts.get('minute', '00')}"
    seconds = f":{parts['second']}" if "second" in parts else ""
    return clock + seconds + _offset(text, parts, clock, zone)


def _in_order(text: str, parts: dict[str, str], order: str | None) -> tuple[str, str, str]:
    if "first" not in parts:
        return parts["year"], parts["month"], parts["day"]
    first, middle, last = parts["first"], parts["next"], parts["year"]
    if order is None and (int(first) != int(middle) or len(last) == 2):
        ymd = ", " + option("date_order", '"ymd"') if len(last) == 2 else ""
        raise LoadError(
            f"{text!r} may have the day or the month first; write it as year-month-day; or for a table pass "
            + option("date_order", '"dmy"')
            + ymd
            + " or "
            + option("date_order", '"mdy"')
        )
    if order == "ymd":
        return first, middle, last
    return (last, first, middle) if order == "mdy" else (last, middle, first)


def _offset(text: str, parts: dict[str, str], clock: str, zone: tzinfo | None) -> str:
    if "sign" in parts:
        return f"{parts['sign']}{int(parts['hours']):02}:{parts.get('minutes', '00')}"
    if "zone" not in parts:
        return ""
    try:
        minutes = offset_of_name(parts["zone"], datetime.fromisoformat(clock), zone)
    except ValueError:
        return ""  # no such day, which the parser will say
    if minutes is None:
        raise LoadError(
            f"in {text!r} the zone {parts['zone']} is unknown or has several meanings; write an offset, or "
            "for a table name the zone that uses it, such as " + option("tz", '"America/Chicago"')
        )
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _parts(text: str) -> dict[str, str] | None:
    if len(text) > 100:
        return None
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            return {name: part for name, part in match.groupdict().items() if part}
    return None


def _month_number(month: str) -> int:
    """0, which no date has, for an unknown name."""
    if month.isdecimal():
        return int(month)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(month.lower())), 0)
