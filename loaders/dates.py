"""Dates as spreadsheets and people write them, respelled as ISO 8601 for the one parser that reads times."""

import re

from .errors import LoadError

_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_CLOCK = (
    r"(?:(?:T|,?\s+)(?P<hour>\d\d?):(?P<minute>\d\d)(?P<second>:\d\d(?:[.,]\d+)?)?\s*(?P<half>[ap]m)?"
    r"\s*(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DAYS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<first>\d\d?)[-/.](?P<next>\d\d?)[-/.](?P<year>\d{4})",
    r"(?P<day>\d\d?)\.?[- ](?P<month>[a-z]{3,9})\.?[- ](?P<year>\d{4})",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
)
_SPELLINGS = [re.compile(_WEEKDAY + day + _CLOCK, re.IGNORECASE) for day in _DAYS]


def evident_order(text: str) -> str | None:
    """The order, dmy or mdy, if the date can be read in only one."""
    parts = _parts(text)
    if not parts or "first" not in parts or (int(parts["first"]) > 12) == (int(parts["next"]) > 12):
        return None
    return "dmy" if int(parts["first"]) > 12 else "mdy"


def respell(text: str, order: str | None) -> str:
    """The date in ISO 8601, or the text itself if it is in no known spelling."""
    parts = _parts(text)
    if parts is None:
        return text
    if "first" in parts:
        if order is None and int(parts["first"]) != int(parts["next"]):
            raise LoadError(
                f"{text!r} may have the day or the month first; "
                'write it as year-month-day, or for a table pass date_order="dmy" or date_order="mdy"'
            )
        day, month = (parts["next"], parts["first"]) if order == "mdy" else (parts["first"], parts["next"])
    else:
        day, month = parts["day"], parts["month"]
    date = f"{parts['year']}-{_month_number(month):02}-{int(day):02}"
    if "hour" not in parts:
        return date
    hour = int(parts["hour"])
    if half := parts.get("half"):
        if not 1 <= hour <= 12:
            return text
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    return f"{date}T{hour:02}:{parts['minute']}{parts.get('second', '')}{parts.get('zone', '')}"


def _parts(text: str) -> dict[str, str] | None:
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            return {name: part for name, part in match.groupdict().items() if part}
    return None


def _month_number(month: str) -> int:
    """0, which no date has, for an unknown name."""
    if month.isdecimal():
        return int(month)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(month.lower())), 0)
