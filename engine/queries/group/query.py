"""The `group` query: its options, and the call that answers it."""

from collections.abc import Iterable
from functools import partial
from math import inf
from time import perf_counter
from typing import Annotated, TypeAlias

from coterie.model.ids import Id
from coterie.model.snapshot import Snapshot
from coterie.model.times import Intervals, Span
from coterie.queries.common.declaration import query
from coterie.queries.common.options import (
    ID,
    IDS,
    IDS_OR_PROPERTY,
    INTERVALS,
    NAME,
    SECONDS,
    SPAN,
    Option,
    ProgressOption,
    ThreadsOption,
    whole,
)
from coterie.queries.group.cache import ResultCache
from coterie.queries.group.result import Group
from coterie.queries.group.search import NOT_SEARCHED, Question, Search
from coterie.runtime.progress import Progress, ProgressCallback
from coterie.runtime.threads import count_threads

InitiatorOption: TypeAlias = Annotated[Id, Option(ID, "Who invites. They are always a member.")]
WithinOption: TypeAlias = Annotated[
    Intervals | None,
    Option(
        INTERVALS, 'When to meet. Repeat it for more, or give "18:00..22:00 FIRST..LAST ZONE" for each day.'
    ),
]
DistanceOption: TypeAlias = Annotated[
    str | None,
    Option(NAME, "An edge property, hops or mutual. By default the graph's distance, 1/weight or mutual."),
]
IncludeOption: TypeAlias = Annotated[Iterable[Id] | None, Option(IDS, "Who must be a member.")]
ExcludeOption: TypeAlias = Annotated[Iterable[Id] | None, Option(IDS, "Who must not be a member.")]
EligibleOption: TypeAlias = Annotated[
    Iterable[Id] | str | None, Option(IDS_OR_PROPERTY, "Who may be a member: ids, or a true/false property.")
]


@query(
    needs=lambda settings: Question.of(settings).needs(),
    out_of_time=lambda settings: Group(Question.of(settings), None, NOT_SEARCHED),
)
def group(
    snapshot: Snapshot,
    initiator: InitiatorOption,
    size: Annotated[int, Option(whole(1), "How many people, the initiator among them.")],
    radius: Annotated[int, Option(whole(1), "The most edges on a path from the initiator to a member.")] = 2,
    strangers: Annotated[int, Option(whole(0), "How many of the others a member may not know.")] = 1,
    *,
    duration: Annotated[
        Span | None,
        Option(SPAN, "How long all must be free together: such as 2h, or a number of time units."),
    ] = None,
    within: WithinOption = None,
    distance: DistanceOption = None,
    include: IncludeOption = None,
    exclude: ExcludeOption = None,
    eligible: EligibleOption = None,
    top: Annotated[int, Option(whole(1, 10_000), "How many distinct groups to find, the best first.")] = 1,
    time_limit: Annotated[
        float, Option(SECONDS, "When to settle for the best so far; covers the pull.")
    ] = 10,
    threads: ThreadsOption = None,
    progress: ProgressOption = None,
) -> Group:
    """The closest people to an initiator who know each other, and are all free.

    Finds `size` people, each with no edge to at most `strangers` of the others, with the least sum of
    distances from the `initiator`. A distance is that of the shortest path with at most `radius` edges,
    through anyone. With a `duration`, all must be free for a common stretch that long, inside `within` if
    that is given.

    The problem is NP-hard and the search is exact: `status` says whether the answer is proved, and `bound` is
    a proved lower bound either way.
    """
    question = Question(
        initiator, size, radius, strangers, duration, within, distance, include, exclude, eligible
    )
    return find_group(snapshot, question, top, time_limit, threads, progress)


def find_group(
    snapshot: Snapshot,
    question: Question,
    top: int,
    time_limit: float,
    threads: int | None,
    progress: Progress,
    cache: ResultCache | None = None,
) -> Group:
    started = perf_counter()
    deadline = started + time_limit
    search = Search(snapshot, question, deadline)
    search.warn_of_calendars()
    report = partial(_report_bounds, progress, started, time_limit) if callable(progress) else None
    run = search.run if cache is None else partial(cache.run, search)
    result = run(top, deadline, count_threads(threads), report)
    return Group(question, search, result._replace(paused=None) if result.paused else result)


def _report_bounds(report: ProgressCallback, started: float, limit: float, best: float, bound: float) -> None:
    found = f"best {best:.4g}" if best < inf else "no group yet"
    report(f"searching: {found}, bound {bound:.4g}", perf_counter() - started, limit if limit < inf else None)
