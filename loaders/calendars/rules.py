"""Expands recurrence rules (RFC 5545, section 3.3.10) in clock time, within a budget of work.

dateutil cannot be stopped between two occurrences, so on a rule that never matches it runs to the year 9999.
"""

import re
from calendar import isleap, monthrange
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count

from coterie.loaders.calendars.components import Property
from coterie.loaders.calendars.values import DAY, Stamp, parse_stamp
from coterie.loaders.cells import quoted
from coterie.loaders.errors import option

MAX_OCCURRENCES = 100_000
MAX_STEPS = 1_000_000

_SECONDS = {"SECONDLY": 1, "MINUTELY": 60, "HOURLY": 3600, "DAILY": DAY, "WEEKLY": 7 * DAY}
_MONTHS = {"MONTHLY": 1, "YEARLY": 12}
_WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
_RANGES = {
    "BYSECOND": (0, 60),
    "BYMINUTE": (0, 59),
    "BYHOUR": (0, 23),
    "BYMONTH": (1, 12),
    "BYMONTHDAY": (-31, 31),
    "BYYEARDAY": (-366, 366),
    "BYWEEKNO": (-53, 53),
    "BYSETPOS": (-366, 366),
    "INTERVAL": (1, 2**31),
    "COUNT": (1, 2**31),
}
_CLOCK_PARTS = (("BYHOUR", 3600, 24), ("BYMINUTE", 60, 60), ("BYSECOND", 1, 60))
_NUMBER = re.compile(r"[-+]?[0-9]{1,10}")
_WEEKDAY = re.compile(rf"([-+]?(?:0?[1-9]|[1-4][0-9]|5[0-3]))?({'|'.join(_WEEKDAYS)})")
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_LAST_DAY = date.max.toordinal() - _EPOCH_DAY


@dataclass
class Budget:
    occurrences: int = 0
    steps: int = 0

    def occur(self, source: Property) -> None:
        self.occurrences += 1
        if self.occurrences > MAX_OCCURRENCES:
            raise source.error(
                f"the file's recurrences pass the limit of {MAX_OCCURRENCES:,} occurrences here; remove "
                "this one, or give a shorter " + option("within", ...)
            )

    def step(self, count: int, source: Property) -> None:
        self.steps += count
        if self.steps > MAX_STEPS:
            raise source.error(
                f"the file's recurrences pass the limit of {MAX_STEPS:,} days and times to examine here; "
                "remove this one, or give a shorter " + option("within", ...)
            )


def _date(day: int) -> date:
    return date.fromordinal(min(max(day + _EPOCH_DAY, 1), _LAST_DAY + _EPOCH_DAY))


def _month(clock: int) -> int:
    day = _date(clock // DAY)
    return 12 * day.year + day.month - 1


class Rule:
    def __init__(self, source: Property, start: Stamp, budget: Budget) -> None:
        self._source, self._start, self._budget = source, start.clock, budget
        self._frequency, self._week_start = "", 0
        self._until: Stamp | None = None
        self._numbers: dict[str, set[int]] = {}
        self._weekdays: set[tuple[int, int]] = set()  # (which one or 0 for each, weekday)
        parts = [part.partition("=") for part in source.value.upper().replace(" ", "").split(";") if part]
        for name, _, value in parts:
            if not self._read_part(name, value):
                raise source.error(f"the rule has {quoted(f'{name}={value}')}, which cannot be read")
        if not self._frequency or len({name for name, _, _ in parts}) < len(parts):
            raise source.error("a rule needs a FREQ, and may have each part only once")
        self._unit = min(_SECONDS.get(self._frequency, DAY), DAY)
        if start.is_date:
            if self._unit < DAY:
                raise source.error(f"an event of whole days cannot have FREQ={self._frequency}")
            for name, _, _ in _CLOCK_PARTS:
                self._numbers.pop(name, None)
        self._interval = min(self._numbers.get("INTERVAL", {1}))
        self._imply_days(_date(start.clock // DAY))

    def _read_part(self, name: str, value: str) -> bool:
        items = value.split(",")
        if name == "FREQ" and (value in _SECONDS or value in _MONTHS):
            self._frequency = value
        elif name == "WKST" and value in _WEEKDAYS:
            self._week_start = _WEEKDAYS.index(value)
        elif name == "UNTIL":
            self._until = parse_stamp(value, self._source)
        elif name == "BYDAY":
            days = [found for item in items if (found := _WEEKDAY.fullmatch(item))]
            self._weekdays = {(int(day[1] or 0), _WEEKDAYS.index(day[2])) for day in days}
            return len(days) == len(items)
        elif name in _RANGES and all(map(_NUMBER.fullmatch, items)):
            least, most = _RANGES[name]
            numbers = self._numbers[name] = set(map(int, items))
            fits = all(least <= number <= most and (number or not least) for number in numbers)
            return fits and (name.startswith("BY") or len(numbers) == 1)
        else:
            return name.startswith("X-") or (name, value) in (("RSCALE", "GREGORIAN"), ("SKIP", "OMIT"))
        return True

    def _imply_days(self, first: date) -> None:
        """What a rule leaves out is as on its first day."""
        if self._frequency not in _MONTHS:
            self._weekdays = {(0, weekday) for _, weekday in self._weekdays}
        if self._weekdays or self._numbers.keys() & {"BYMONTHDAY", "BYYEARDAY"}:
            return
        if self._frequency == "WEEKLY" or "BYWEEKNO" in self._numbers:
            self._weekdays = {(0, first.weekday())}
        elif self._frequency in _MONTHS:
            self._numbers["BYMONTHDAY"] = {first.day}
            if self._frequency == "YEARLY":
                self._numbers.setdefault("BYMONTH", {first.month})

    def between(self, low: int, high: int, to_utc: Callable[[int], int]) -> Iterator[int]:
        """The clock times from `low` to `high`, less the start, which always counts as the first."""
        until, left = self._until, min(self._numbers.get("COUNT", {0})) - 1
        if until is not None:
            high = min(high, until.clock + (DAY - 1 if until.is_date or until.is_utc else 0))
        if high < max(low, self._start) or not left:
            return
        for clock in self._candidates(self._start if left > 0 else max(low, self._start), high):
            if clock > high:
                return
            if clock > self._start:
                if clock >= low and not (until and until.is_utc and to_utc(clock) > until.clock):
                    yield clock
                if not (left := left - 1):
                    return

    def _candidates(self, low: int, high: int) -> Iterator[int]:
        offsets = [0]
        for name, size, wrap in _CLOCK_PARTS:
            if size < self._unit:
                values = sorted(self._numbers.get(name, {self._start // size % wrap}))
                offsets = [offset + size * value for offset in offsets for value in values if value < wrap]
        self._budget.step(len(offsets), self._source)
        positions = self._numbers.get("BYSETPOS")
        for period in (self._months if self._frequency in _MONTHS else self._spans)(low, high):
            total = len(period) * len(offsets)
            chosen: Sequence[int] = range(total)
            self._budget.step(len(positions or chosen) if total else 0, self._source)
            if positions and total:
                chosen = sorted({p - 1 if p > 0 else total + p for p in positions if abs(p) <= total})
            for index in chosen:
                yield period[index // len(offsets)] + offsets[index % len(offsets)]

    def _months(self, low: int, high: int) -> Iterator[list[int]]:
        """The matching days of each month or year."""
        size = _MONTHS[self._frequency]
        origin, stride = _month(self._start) // size * size, size * self._interval
        for first in range(_month(low) - (_month(low) - origin) % stride, _month(high) + 1, stride):
            days: list[int] = []
            for year, month in (divmod(index, 12) for index in range(first, first + size)):
                if month + 1 in self._numbers.get("BYMONTH", (month + 1,)):
                    day = date(year, month + 1, 1).toordinal() - _EPOCH_DAY
                    days += range(day, day + monthrange(year, month + 1)[1])
            self._budget.step(len(days) + 1, self._source)
            yield [day * DAY for day in days if self._has_day(day)]

    def _spans(self, low: int, high: int) -> Iterator[list[int]]:
        """The matching days of each week, or each matching day, hour, minute or second."""
        size = _SECONDS[self._frequency]
        origin = self._start - self._start % self._unit
        if self._frequency == "WEEKLY":
            origin = DAY * self._week_of(origin // DAY)
        stride = size * self._interval
        filters = [
            (self._numbers[name], length, wrap)
            for name, length, wrap in _CLOCK_PARTS
            if length >= size and name in self._numbers
        ]
        for first in count(low - (low - origin) % stride, stride):
            if first > high:
                return
            self._budget.step(size // self._unit, self._source)
            if all(first // length % wrap in values for values, length, wrap in filters):
                yield [at for at in range(first, first + size, self._unit) if self._has_day(at // DAY)]

    def _week_of(self, day: int) -> int:
        return day - (day + 3 - self._week_start) % 7  # day 0 was a Thursday

    def _has_day(self, number: int) -> bool:
        numbers, day = self._numbers, _date(number)
        if day.month not in numbers.get("BYMONTH", (day.month,)):
            return False
        if not (self._weekdays or "BYMONTHDAY" in numbers or "BYYEARDAY" in numbers):
            return True
        in_month = day.day, day.day - monthrange(day.year, day.month)[1] - 1
        if "BYMONTHDAY" in numbers and numbers["BYMONTHDAY"].isdisjoint(in_month):
            return False
        if "BYYEARDAY" in numbers and numbers["BYYEARDAY"].isdisjoint(_in_year(day)):
            return False
        # A week belongs to the year of its fourth day.
        if "BYWEEKNO" in numbers and numbers["BYWEEKNO"].isdisjoint(
            _as_weeks(*_in_year(_date(self._week_of(number) + 3)))
        ):
            return False
        by_month = self._frequency != "YEARLY" or "BYMONTH" in numbers
        places = 0, *_as_weeks(*(in_month if by_month else _in_year(day)))
        return not self._weekdays or any((place, day.weekday()) in self._weekdays for place in places)


def _in_year(day: date) -> tuple[int, int]:
    """Counted from the first day, which is 1, and from the last, which is -1."""
    place = day.toordinal() - date(day.year, 1, 1).toordinal() + 1
    return place, place - 366 - isleap(day.year)


def _as_weeks(forward: int, backward: int) -> tuple[int, int]:
    return (forward + 6) // 7, backward // 7
