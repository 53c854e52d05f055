"""The declaration of `group`."""

from collections.abc import Iterable
from time import perf_counter
from typing import Annotated

from coterie.calendars import Intervals, Span
from coterie.ids import Id
from coterie.progress import Report
from coterie.queries.declaration import Settings, query
from coterie.queries.group.question import Question
from coterie.queries.group.result import Group
from coterie.queries.group.search import Outcome, Search
from coterie.queries.options import (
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
    count_threads,
    whole,
)
from coterie.snapshot import Snapshot


def _question(settings: Settings) -> Question:
    return Question(*(settings[name] for name in Question._fields))


@query(
    needs=lambda settings: _question(settings).needs(),
    out_of_time=lambda settings: Group(_question(settings), None, Outcome([], 0.0, False)),
)
def group(
    snapshot: Snapshot,
    initiator: Annotated[Id, Option(ID, "Who invites. They are always a member.")],
    size: Annotated[int, Option(whole(1), "How many people, the initiator among them.")],
    radius: Annotated[int, Option(whole(1), "The most edges on a path from the initiator to a member.")] = 2,
    strangers: Annotated[int, Option(whole(0), "How many of the others a member may not know.")] = 1,
    *,
    duration: Annotated[
        Span | None,
        Option(SPAN, "How long all must be free together: such as 2h, or a number of time units."),
    ] = None,
    within: Annotated[
        Intervals | None,
        Option(
            INTERVALS,
            'When to meet. Repeat it for more, or give "18:00..22:00 FIRST..LAST ZONE" for each day.',
        ),
    ] = None,
    distance: Annotated[
        str | None,
        Option(
            NAME, "An edge property, hops or mutual. By default the graph's distance, 1/weight or mutual."
        ),
    ] = None,
    include: Annotated[Iterable[Id] | None, Option(IDS, "Who must be a member.")] = None,
    exclude: Annotated[Iterable[Id] | None, Option(IDS, "Who must not be a member.")] = None,
    eligible: Annotated[
        Iterable[Id] | str | None,
        Option(IDS_OR_PROPERTY, "Who may be a member: ids, or a true/false property."),
    ] = None,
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
    deadline = perf_counter() + time_limit
    question = Question(
        initiator, size, radius, strangers, duration, within, distance, include, exclude, eligible
    )
    search = Search(snapshot, question, deadline)
    report = _ProgressOfSearch(progress, deadline, time_limit) if callable(progress) else None
    return Group(question, search, search.run(top, deadline, count_threads(threads), report))


class _ProgressOfSearch:
    def __init__(self, report: Report, deadline: float, time_limit: float) -> None:
        self._report, self._started, self._limit = report, deadline - time_limit, time_limit

    def __call__(self, best: float, bound: float) -> None:
        found = f"best {best:.4g}" if best < float("inf") else "no group yet"
        total = self._limit if self._limit < float("inf") else None
        self._report(f"searching: {found}, bound {bound:.4g}", perf_counter() - self._started, total)
