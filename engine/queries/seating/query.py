"""The `seating` query: its options, and the restarts of the search that answers it."""

import re
from collections.abc import Iterable
from time import perf_counter
from typing import Annotated, Any, TypeAlias

import numpy as np

from coterie.cyext.seating import LARGEST_TABLE, SeatingPlan
from coterie.model.ids import Id
from coterie.model.snapshot import Around, Needs, Snapshot
from coterie.queries.common.declaration import Footprint, Settings, query
from coterie.queries.common.options import (
    IDS,
    IDS_OR_PROPERTY,
    SECONDS,
    Kind,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    as_given,
    must_be,
    parse_words,
    whole,
)
from coterie.queries.group.make_up import AtLeastOption, AtMostOption, MakeUp
from coterie.queries.group.search import MOST_IDS_TO_LOOK_UP
from coterie.queries.group.timing import DurationOption, Timing, WithinOption
from coterie.queries.seating.problem import Problem
from coterie.queries.seating.result import Seating, Status
from coterie.runtime.progress import Progress
from coterie.runtime.threads import count_threads, map_in_threads

RESTARTS = 4
# The work of all restarts for each second of the limit. One core of today does that in about half a second.
WORK_PER_SECOND = 120_000_000
MOST_WORK = 2**60


def _check_size(value: Any, name: str) -> int | tuple[int, int]:
    check = whole(1, LARGEST_TABLE).check
    if not isinstance(value, list | tuple):
        return int(check(value, name))
    if len(value) != 2 or check(value[0], name) > check(value[1], name):
        raise must_be(name, "a number, or the smallest and the largest size", value)
    return int(value[0]), int(value[1])


def _parse_size(texts: list[str]) -> Any:
    sizes = [int(text) if text.strip().isdecimal() else text for text in texts[-1].split("..")]
    return sizes if len(sizes) > 1 else sizes[0]


def _check_sets(value: Any, name: str) -> list[list[Id]]:
    sets = IDS.check(value.tolist() if isinstance(value, np.ndarray) else value, name)
    if not all(isinstance(each, Iterable) and not isinstance(each, str | bytes) for each in sets):
        raise must_be(name, "a list of pairs or sets of ids", value)
    checked = [list(IDS.check(each, name)) for each in sets]
    if any(len(each) < 2 for each in checked):
        raise must_be(name, "sets of two ids or more", min(checked, key=len))
    return checked


def _parse_sets(texts: list[str]) -> list[list[str]]:
    """A semicolon outside quotes begins another set, as repeating the option does."""
    return [parse_words([part.strip()]) for text in texts for part in re.findall(r'(?:"[^"]*"|[^;])+', text)]


_SIZE = Kind(_check_size, _parse_size, "N|LEAST..MOST", as_given)
_SETS = Kind(_check_sets, _parse_sets, "ID,ID,...;...", as_given)
Sets: TypeAlias = Iterable[Iterable[Id]] | None


def _needs(settings: Settings) -> Needs:
    people, around = settings["people"], None
    properties = [*(settings["at_least"] or ()), *(settings["at_most"] or ())]
    if isinstance(people, str):
        properties.append(people)
    elif people is not None and 0 < len(people) <= MOST_IDS_TO_LOOK_UP:
        named = [id for name in ("together", "apart") for each in settings[name] or () for id in each]
        around = Around(people[0], 0, (*people, *named))
    return Needs(node_properties=frozenset(properties), free=settings["duration"] is not None, around=around)


@query(needs=_needs, footprint=Footprint(per_node=300, per_edge=80))
def seating(
    snapshot: Snapshot,
    size: Annotated[int | tuple[int, int], Option(_SIZE, "How many sit at a table, or a range.")],
    strangers: Annotated[int, Option(whole(0), "How many at their table a person may not know.")] = 1,
    *,
    people: Annotated[
        Iterable[Id] | str | None,
        Option(IDS_OR_PROPERTY, "Whom to seat: ids, or a true/false property. By default everyone."),
    ] = None,
    together: Annotated[Sets, Option(_SETS, "Sets of people who sit at one table, or not at all.")] = None,
    apart: Annotated[Sets, Option(_SETS, "Sets of people of whom no two share a table.")] = None,
    at_least: AtLeastOption = None,
    at_most: AtMostOption = None,
    duration: DurationOption = None,
    within: WithinOption = None,
    time_limit: Annotated[float, Option(SECONDS, "For the search; more allows it more work.")] = 10,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    progress: ProgressOption = None,
) -> Seating:
    """Tables at which people know each other, for as many people as possible.

    At a table, everyone has no edge to at most `strangers` of the others, `at_least` and `at_most` hold, and
    with a `duration` all share a stretch of free time. Among the plans that seat the most, it seeks the one
    with the most edges inside tables.

    This is a heuristic, whose rules always hold. `status` says whether the plan is proved to be the best.
    """
    deadline = perf_counter() + time_limit
    timing, make_up = Timing(snapshot, duration, within), MakeUp.of(snapshot, at_least, at_most)
    sizes = (size, size) if isinstance(size, int) else size
    problem = Problem(timing, make_up, sizes, strangers, people, together or (), apart or ())
    work = int(min(WORK_PER_SECOND * time_limit / RESTARTS, MOST_WORK))
    n_seated, n_edges, table_of = _search(problem, seed, work, deadline, count_threads(threads), progress)
    status: Status = "timeout" if perf_counter() >= deadline else "heuristic"
    if (n_seated, n_edges) == (problem.most_seated, problem.most_edges):
        status = "optimal"
    return Seating(problem, np.array(table_of, np.int64), n_edges, status)


def _search(
    problem: Problem, seed: int, work: int, deadline: float, n_threads: int, progress: Progress
) -> tuple[int, int, list[int]]:
    """The first of the best plans, so that it does not matter which thread ends first."""
    goal, closeness = (problem.most_seated, problem.most_edges), problem.closeness(n_threads)
    seeds = np.random.SeedSequence(seed).generate_state(RESTARTS, np.uint64).tolist()
    plans: dict[int, tuple[int, int, list[int]]] = {}

    def restart(number: int) -> None:
        if any(earlier < number and plan[:2] == goal for earlier, plan in plans.copy().items()):
            return
        if callable(progress):
            progress("seating", len(plans), RESTARTS)
        plan = SeatingPlan(problem.table(closeness), seeds[number])
        plans[number] = plan.run(problem.order(seeds[number]), *goal, work, deadline - perf_counter())

    map_in_threads(restart, range(RESTARTS), n_threads)
    return max((plans[number] for number in sorted(plans)), key=lambda plan: plan[:2])
