"""The `group` query: its options, and the call that answers it."""

from collections.abc import Iterable
from functools import partial
from math import inf
from time import perf_counter
from typing import Annotated, TypeAlias

from coterie.model.ids import Id, locate
from coterie.model.snapshot import Snapshot
from coterie.queries.common.declaration import REQUIRED, query
from coterie.queries.common.options import (
    ID,
    IDS,
    IDS_OR_PROPERTY,
    NAME,
    SECONDS,
    Option,
    ProgressOption,
    ThreadsOption,
    one_of,
    whole,
)
from coterie.queries.group.cache import ResultCache
from coterie.queries.group.make_up import AtLeastOption, AtMostOption
from coterie.queries.group.methods import search_for
from coterie.queries.group.result import Group
from coterie.queries.group.search import NOT_SEARCHED, Question
from coterie.queries.group.timing import DurationOption, WithinOption
from coterie.runtime.progress import Progress, ProgressCallback
from coterie.runtime.threads import count_threads

InitiatorOption: TypeAlias = Annotated[
    Id | None, Option(ID, "Who invites. They are always a member. Leave it out to try everyone.")
]
MethodOption: TypeAlias = Annotated[
    str, Option(one_of("auto", "paper"), "The fastest search, or SGSelect and STGSelect as published.")
]
DistanceOption: TypeAlias = Annotated[
    str | None,
    Option(NAME, "An edge property, 1/weight, hops or mutual. By default, the first that there is."),
]
IncludeOption: TypeAlias = Annotated[Iterable[Id] | None, Option(IDS, "Who must be a member.")]
ExcludeOption: TypeAlias = Annotated[Iterable[Id] | None, Option(IDS, "Who must not be a member.")]
EligibleOption: TypeAlias = Annotated[
    Iterable[Id] | str | None, Option(IDS_OR_PROPERTY, "Who may be a member: ids, or a true/false property.")
]


@query(
    needs=lambda settings: Question.of(settings).needs(settings["why_not"]),
    out_of_time=lambda settings: Group(Question.of(settings), None, NOT_SEARCHED),
)
def group(
    snapshot: Snapshot,
    initiator: InitiatorOption = None,
    size: Annotated[int, Option(whole(1), "How many people, the initiator among them.")] = REQUIRED,
    radius: Annotated[int, Option(whole(1), "The most edges on a path from the initiator to a member.")] = 2,
    strangers: Annotated[int, Option(whole(0), "How many of the others a member may not know.")] = 1,
    *,
    duration: DurationOption = None,
    within: WithinOption = None,
    distance: DistanceOption = None,
    include: IncludeOption = None,
    exclude: ExcludeOption = None,
    eligible: EligibleOption = None,
    at_least: AtLeastOption = None,
    at_most: AtMostOption = None,
    method: MethodOption = "auto",
    why_not: Annotated[Id | None, Option(ID, "Also say why this person is not a member.")] = None,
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
    that is given. `at_least` and `at_most` set its make-up. With no initiator, it is the best group of any.

    The problem is NP-hard and the search is exact: `status` says whether the answer is proved, and `bound` is
    a proved lower bound either way.
    """
    who = include, exclude, eligible, at_least, at_most
    question = Question(initiator, size, radius, strangers, duration, within, distance, *who, method)
    return find_group(snapshot, question, why_not, top, time_limit, threads, progress)


def find_group(
    snapshot: Snapshot,
    question: Question,
    why_not: Id | None,
    top: int,
    time_limit: float,
    threads: int | None,
    progress: Progress,
    cache: ResultCache | None = None,
) -> Group:
    started = perf_counter()
    deadline = started + time_limit
    search = search_for(snapshot, question, deadline)
    if why_not is not None:
        locate(snapshot.ids, why_not, "why_not")
    search.warn_of_calendars()
    report = partial(_report_bounds, progress, started, time_limit) if callable(progress) else None
    run = search.run if cache is None else partial(cache.run, search)
    result = run(top, deadline, count_threads(threads), report)
    return Group(question, search, result._replace(paused=None) if result.paused else result, why_not)


def _report_bounds(report: ProgressCallback, started: float, limit: float, best: float, bound: float) -> None:
    found = f"best {best:.4g}" if best < inf else "no group yet"
    report(f"searching: {found}, bound {bound:.4g}", perf_counter() - started, limit if limit < inf else None)
