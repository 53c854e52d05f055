"""The `sweep` query: the best group for each combination of size, radius, strangers and duration."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from time import perf_counter
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from coterie.errors import ArgumentError
from coterie.loaders import Column
from coterie.model.columns import as_column, as_plain
from coterie.model.dates import TimeFields
from coterie.model.results import CypherType, Field, Origin, Result, Stats
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.times import Span, span_text
from coterie.queries.common.declaration import REQUIRED, Settings, query
from coterie.queries.common.options import (
    SECONDS,
    SPAN,
    Option,
    ProgressOption,
    ThreadsOption,
    several,
    whole,
)
from coterie.queries.group.cache import ResultCache
from coterie.queries.group.make_up import AtLeastOption, AtMostOption
from coterie.queries.group.methods import search_for
from coterie.queries.group.query import (
    DistanceOption,
    EligibleOption,
    ExcludeOption,
    IncludeOption,
    InitiatorOption,
    MethodOption,
)
from coterie.queries.group.result import MEETING_TIMES, Group
from coterie.queries.group.search import NOT_SEARCHED, Question, Search, SearchResult
from coterie.queries.group.timing import WithinOption
from coterie.runtime.progress import Progress
from coterie.runtime.threads import count_threads

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VARIED = ("size", "radius", "strangers", "duration")
MOST_COMBINATIONS = 10_000
MOST_VALUES = 100_000  # of one option, before repeats are dropped
ROW_TIMES: TimeFields = {**MEETING_TIMES, "duration": "duration"}


class Sweep(Result):
    """The table has a row for each combination. `groups` has the `Group` of each row."""

    YIELDS: ClassVar[dict[str, CypherType]] = {
        **dict.fromkeys(VARIED, "INTEGER"),
        "status": "STRING",
        "distance": "FLOAT",
        "bound": "FLOAT",
        "start": "INTEGER",
        "end": "INTEGER",
        "members": "LIST<ANY>",
    }
    TIMES: ClassVar[TimeFields] = {**ROW_TIMES, "rows": ROW_TIMES}

    def __init__(
        self, questions: list[Question], searches: list[Search] | None, results: list[SearchResult]
    ) -> None:
        """`searches` is None if time ran out before the graph arrived."""
        self.groups: list[Group] = []
        self._rows: list[dict[str, Any]] = []
        self.time_unit = searches[0].snapshot.time_unit if searches else None
        for place, (question, result) in enumerate(zip(questions, results, strict=True)):
            search = searches[place] if searches else None
            group = Group(question, search, result._replace(paused=None))
            self.groups.append(group)
            asked = question.size, question.radius, question.strangers, search.duration if search else None
            found = {name: getattr(group, name) for name in list(self.YIELDS)[len(VARIED) :]}
            self._rows.append(dict(zip(VARIED, asked, strict=True)) | found)

    def bind(self, origin: Origin, stats: Stats) -> None:
        super().bind(origin, stats)
        for group in self.groups:
            group.bind(origin, stats.copy())

    def __len__(self) -> int:
        return len(self._rows)

    def _columns(self) -> dict[str, Column]:
        return {name: as_column([row[name] for row in self._rows]) for name in self.YIELDS}

    def yielded(self) -> dict[str, Field]:
        return {name: [row[name] for row in self._rows] for name in self.YIELDS}

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        names = [name for name in self.YIELDS if any(row[name] is not None for row in self._rows)]
        names = [name for name in names if name not in ("bound", "start", "end")]
        rows = [self._in_words(row) for row in self._rows[:n_rows]]
        return names, [tuple(row[name] for name in names) for row in rows], len(self)

    def _in_words(self, row: dict[str, Any]) -> dict[str, Any]:
        duration = row["duration"] and span_text(row["duration"], self.time_unit)
        return {**row, "duration": duration, "members": ", ".join(map(str, row["members"]))}

    def fields(self) -> dict[str, Any]:
        return {"rows": as_plain(self._rows)}

    def advice(self) -> str:
        is_cut_short = any(group.status == "timeout" for group in self.groups)
        return "A higher time limit may settle the rows that timed out." if is_cut_short else ""

    def __repr__(self) -> str:
        statuses = [group.status for group in self.groups]
        counts = ", ".join(f"{statuses.count(status):,} {status}" for status in sorted(set(statuses)))
        return f"Sweep over {len(self):,} combinations: {counts}"

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.group.plot import draw_sweep

        draw_sweep(figure, self._rows, VARIED, self.time_unit)


def _questions(settings: Settings) -> list[Question]:
    given = (settings[name] for name in VARIED)
    choices = [values if isinstance(values, list) else [values] for values in given]
    if math.prod(map(len, choices)) > MOST_COMBINATIONS:
        raise ArgumentError(f"a sweep takes at most {MOST_COMBINATIONS:,} combinations; give fewer values")
    questions = [
        Question.of({**settings, **dict(zip(VARIED, each, strict=True))}) for each in product(*choices)
    ]
    is_timed = any(question.duration is not None for question in questions)
    # `within` needs a duration, so the combinations that ignore calendars go without it.
    return [each._replace(within=None) if is_timed and each.duration is None else each for each in questions]


def _needs(settings: Settings) -> Needs:
    questions = _questions(settings)
    widest = max(questions, key=lambda question: question.radius)
    return replace(widest.needs(), free=any(question.duration is not None for question in questions))


def _out_of_time(settings: Settings) -> Sweep:
    questions = _questions(settings)
    return Sweep(questions, None, [NOT_SEARCHED] * len(questions))


def _counts(least: int, help: str) -> Option:
    return Option(several(whole(least), MOST_VALUES, takes_none=False), help)


@query(needs=_needs, out_of_time=_out_of_time)
def sweep(
    snapshot: Snapshot,
    initiator: InitiatorOption = None,
    size: Annotated[int | Iterable[int], _counts(1, "The sizes to try, such as 4,6 or 4..8.")] = REQUIRED,
    radius: Annotated[int | Iterable[int], _counts(1, "The radii to try.")] = 2,
    strangers: Annotated[int | Iterable[int], _counts(0, "The numbers of strangers to try.")] = 1,
    *,
    duration: Annotated[
        Span | Iterable[Span | None] | None,
        Option(several(SPAN, MOST_VALUES), "The durations to try; none ignores calendars."),
    ] = None,
    within: WithinOption = None,
    distance: DistanceOption = None,
    include: IncludeOption = None,
    exclude: ExcludeOption = None,
    eligible: EligibleOption = None,
    at_least: AtLeastOption = None,
    at_most: AtMostOption = None,
    method: MethodOption = "auto",
    time_limit: Annotated[float, Option(SECONDS, "For all the combinations together; covers the pull.")] = 60,
    threads: ThreadsOption = None,
    progress: ProgressOption = None,
) -> Sweep:
    """The best group for each combination of size, radius, strangers and duration.

    Each of the four takes one value or several. The other options are those of `group`.
    """
    who = include, exclude, eligible, at_least, at_most
    asked = initiator, size, radius, strangers, duration, within, distance, *who, method
    settings = dict(zip(Question._fields, asked, strict=True))
    return sweep_with(ResultCache(), snapshot, settings, time_limit, threads, progress)


def sweep_with(
    cache: ResultCache,
    snapshot: Snapshot,
    settings: Settings,
    time_limit: float,
    threads: int | None,
    progress: Progress,
) -> Sweep:
    deadline, questions = perf_counter() + time_limit, _questions(settings)
    searches = [search_for(snapshot, question, deadline) for question in questions]
    max(searches, key=lambda search: search.duration or 0).warn_of_calendars()
    results = [NOT_SEARCHED] * len(searches)

    def tightness(place: int) -> tuple[int, ...]:
        question = questions[place]
        return question.size, searches[place].duration or 0, -question.strangers, question.radius

    # The loosest go first, since they bound the others. A second pass shares out the time that is left.
    for _ in range(2):
        waiting = sorted((i for i, result in enumerate(results) if not result.is_complete), key=tightness)
        for done, place in enumerate(waiting):
            if (now := perf_counter()) >= deadline:
                break
            if callable(progress):
                progress("sweeping", done, len(waiting))
            until = now + (deadline - now) / (len(waiting) - done)
            results[place] = cache.run(searches[place], 1, until, count_threads(threads), None)
    return Sweep(questions, searches, results)
