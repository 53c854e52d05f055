"""Windows of time over a graph's events, as parts of one snapshot."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import count, islice, takewhile

import numpy as np
from dateutil.relativedelta import relativedelta

from coterie.errors import ArgumentError
from coterie.loaders import NANOSECONDS, LoadError, TimeUnit, option, to_datetime
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.sources import Source
from coterie.model.subgraph import Selection, Subgraph
from coterie.model.times import Interval, Span, as_duration, as_instant, as_interval, as_range
from coterie.runtime.progress import ProgressCallback, silent

MOST_WINDOWS = 100_000
LATEST = 2**63 - 1

_MONTHS_OR_YEARS = re.compile(r"\s*([1-9]\d{0,3}) *(?:(mo|months?)|y|years?)\s*", re.IGNORECASE)
_LAST_UNIT = re.compile(r"\s*[\d.].*?([^\W\d_]+)\s*")
_SECOND, _DAY = NANOSECONDS["s"], 86400 * NANOSECONDS["s"]
_FIRST_MONDAY = 4 * _DAY


class _Length:
    """A number of ticks, or of calendar months in UTC."""

    def __init__(self, given: Span, unit: TimeUnit | None, argument: str) -> None:
        self._given, self._unit, self._argument = given, unit, argument
        self._months = self._ticks = 0
        if unit is not None and (found := _MONTHS_OR_YEARS.fullmatch(str(given))):
            self._is_years = not found[2]
            self._months = int(found[1]) * (12 if self._is_years else 1)
        else:
            self._ticks = as_duration(given, unit, argument)

    def after(self, time: int, n_lengths: int = 1) -> int:
        if not self._months or self._unit is None:
            return time + n_lengths * self._ticks
        seconds, rest = divmod(time, _SECOND // NANOSECONDS[self._unit])
        try:
            later = to_datetime(seconds, "s") + relativedelta(months=n_lengths * self._months)
        except (LoadError, ValueError):
            raise ArgumentError(
                option(self._argument) + ": months are counted only in the years 1 to 9999"
            ) from None
        return int(later.timestamp()) * (_SECOND // NANOSECONDS[self._unit]) + rest

    def round_down(self, time: int) -> int:
        """To the start of its year, month, week, day and so on. A plain number of ticks rounds nothing."""
        if self._unit is None or isinstance(self._given, int | np.integer) or str(self._given).isdigit():
            return time
        tick = NANOSECONDS[self._unit]
        if self._months:
            day = to_datetime(time * tick // _DAY * 86400, "s")
            return as_instant(
                day.replace(day=1, month=1 if self._is_years else day.month), self._unit, "every"
            )
        sizes = _DAY, 3600 * _SECOND, 60 * _SECOND, _SECOND, tick
        size = next(size for size in sizes if self._ticks * tick % size == 0)
        if isinstance(self._given, str) and (found := _LAST_UNIT.fullmatch(self._given)):
            size = max(as_duration("1" + found[1], "ns", "every"), tick)
        return time - (time * tick - _FIRST_MONDAY) % size // tick


class _Window(Subgraph):
    """It keeps to the snapshot that it was cut from. Its results are written to the whole graph."""

    def __init__(self, parent: Source, selection: Selection, cut: Callable[[Selection], Snapshot]) -> None:
        super().__init__(parent, selection)
        self._cut = cut

    def snapshot(self, needs: Needs, report: ProgressCallback, time_limit: float | None = None) -> Snapshot:
        return self._cut(self._selection)


def windows_of(
    source: Source, every: Span, width: Span | None, between: Interval | None
) -> list[tuple[int, Source]]:
    unit = source.time_unit
    step = _Length(every, unit, "every")
    length = None if width is None else _Length(width, unit, "width")
    limits = None if between is None else as_interval(as_range(between, "between"), unit, "between")
    whole = source.snapshot(Needs(everything=True, between=limits), silent)
    if "start" not in whole.roles:
        raise ArgumentError("windows need times, and the graph's edges have no start")
    rows = whole.rows()
    order = rows.columns[whole.roles["start"]].argsort(kind="stable")
    times = rows.columns[whole.roles["start"]][order]
    if limits is None and not len(times):
        return []
    first, last = limits or (step.round_down(int(times[0])), int(times[-1]))
    starts = list(
        islice(
            takewhile(lambda start: start <= last, (step.after(first, i) for i in count())), MOST_WINDOWS + 1
        )
    )
    if len(starts) > MOST_WINDOWS:
        raise ArgumentError(option("every") + f" gives over {MOST_WINDOWS:,} windows; choose a longer one")
    ends = [*starts[1:], LATEST + 1] if length is None else [length.after(start) for start in starts]

    @lru_cache(maxsize=2)
    def cut(selection: Selection) -> Snapshot:
        assert selection.between is not None
        chosen = order[
            times.searchsorted(selection.between[0]) : times.searchsorted(selection.between[1], "right")
        ]
        return selection.apply(replace(whole, kept_rows=rows.take(np.sort(chosen))))

    ranges = [(start, min(end - 1, last)) for start, end in zip(starts, ends, strict=True)]
    return [(each[0], _Window(source, Selection(between=each, keeps_isolated=False), cut)) for each in ranges]
