"""The declarations of `arrivals`, `reach` and `temporal_betweenness`."""

from collections.abc import Iterable
from typing import Annotated, TypeAlias

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.ids import Id, locate, locate_all
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.times import Instant, Interval, Span, as_interval
from coterie.queries.common.declaration import Footprint, Settings, query
from coterie.queries.common.options import (
    FLAG,
    ID,
    IDS,
    INSTANT,
    INTERVAL,
    SPAN,
    ClusterOption,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    one_of,
    several,
    whole,
    workers_for,
)
from coterie.queries.temporal import spread
from coterie.queries.temporal.arrivals import Arrivals
from coterie.queries.temporal.betweenness import TemporalBetweenness
from coterie.queries.temporal.reachability import MOST_ROWS, Reach, count_over_grid, find_fastest_start
from coterie.queries.temporal.timeline import WalkRules, roles_of, start_ticks, timeline_of, wait_ticks
from coterie.runtime.progress import silent

FASTEST = "fastest"
TIMES = frozenset({"start", "end"})

WaitOption: TypeAlias = Annotated[
    Span | None, Option(SPAN, "The longest stay at a node between two events; by default, no limit.")
]
BetweenOption: TypeAlias = Annotated[
    Interval | None, Option(INTERVAL, "Only the events that start in this closed range.")
]
BlockedOption: TypeAlias = Annotated[Iterable[Id] | None, Option(IDS, "Nodes that pass nothing on.")]
MethodOption: TypeAlias = Annotated[
    str,
    Option(one_of("exact", "paper"), "The paper goes on only from a node's first arrival, and misses some."),
]


def _times(settings: Settings) -> Needs:
    return Needs(roles=TIMES, between=settings["between"])


def _whole_events(settings: Settings) -> Needs:
    return Needs(roles=TIMES, whole_rows=True, between=settings["between"])


@query(needs=_whole_events, footprint=Footprint(per_node=110, per_edge=20))
def arrivals(
    snapshot: Snapshot,
    source: Annotated[Id | Iterable[Id], Option(IDS, "Where it begins: one node or several.")],
    start: Annotated[
        Instant | None,
        Option(INSTANT, 'When it sets out, or "fastest" for the target; by default, any time.'),
    ] = None,
    wait: WaitOption = None,
    *,
    between: BetweenOption = None,
    blocked: BlockedOption = None,
    backward: Annotated[
        bool,
        Option(FLAG, "Who could have reached the source by the start, and how late they could have left."),
    ] = False,
    target: Annotated[Id | None, Option(ID, "A node whose journey is shown.")] = None,
    method: MethodOption = "exact",
    progress: ProgressOption = None,
) -> Arrivals:
    """What could have spread from a source: when each node is first reached, and through whom.

    Whoever reached a node at time a may take an event from it that ends after a and starts by a + wait, and
    arrives at its end. The source may also take one that ends just as it sets out. A walk may pass a node
    again, which renews the wait there.
    """
    timeline = timeline_of(snapshot, between)
    sources = locate_all(snapshot.ids, source, "source")  # type: ignore[arg-type]  # its kind made it a list
    if len(sources) != 1 and not len(sources := np.unique(sources)):
        raise ArgumentError(option("source") + " must name at least one node")
    roles = roles_of(snapshot, sources, blocked)
    goal = None if target is None else locate(snapshot.ids, target, "target")
    if backward and method != "exact":
        raise ArgumentError("the paper's method does not run backward")
    if isinstance(start, str) and start == FASTEST:
        if goal is None or backward or method != "exact":
            raise ArgumentError("the fastest start needs a target, and the exact method, run forward")
        start = find_fastest_start(timeline, roles, goal, wait_ticks(snapshot, wait))
    run = spread.backward if backward else spread.forward
    default_time = 0
    if between is not None and not len(timeline.end):
        default_time = as_interval(between, snapshot.time_unit, "between")[0]
    found = run(timeline, sources, roles, WalkRules.of(snapshot, start, wait, method), default_time)
    return Arrivals(snapshot, found, None if goal is None else snapshot.ids.item(goal))


@query(needs=_times, footprint=Footprint(per_node=200, per_edge=21))
def reach(
    snapshot: Snapshot,
    sources: Annotated[
        Iterable[Id] | None, Option(IDS, "Each is taken alone; by default, every node.")
    ] = None,
    starts: Annotated[
        Iterable[Instant | None] | None,
        Option(several(INSTANT, MOST_ROWS), "When it sets out; none is any time."),
    ] = None,
    waits: Annotated[
        Iterable[Span | None] | None,
        Option(several(SPAN, MOST_ROWS), "The longest stays at a node; none is no limit."),
    ] = None,
    *,
    between: BetweenOption = None,
    blocked: BlockedOption = None,
    method: MethodOption = "exact",
    threads: ThreadsOption = None,
    cluster: ClusterOption = None,
    progress: ProgressOption = None,
) -> Reach:
    """How many other nodes each source reaches, for each start and each limit on waiting."""
    timeline, roles = timeline_of(snapshot, between), roles_of(snapshot, None, blocked)
    grid = (
        np.arange(snapshot.n_nodes) if sources is None else locate_all(snapshot.ids, sources, "sources"),
        np.array([start_ticks(snapshot, start, "starts") for start in starts or [None]], np.int64),
        np.array([wait_ticks(snapshot, wait, "waits") for wait in waits or [None]], np.int64),
    )
    report = progress if callable(progress) else silent
    counts = count_over_grid(timeline, roles, grid, method == "exact", workers_for(threads, cluster), report)
    return Reach(snapshot, timeline, roles, grid, counts, method)


@query(needs=_times, footprint=Footprint(per_node=100, per_edge=50))
def temporal_betweenness(
    snapshot: Snapshot,
    start: Annotated[Instant | None, Option(INSTANT, "When all walks set out; by default, any time.")] = None,
    wait: WaitOption = None,
    *,
    between: BetweenOption = None,
    samples: Annotated[int | None, Option(whole(1), "Estimate from so many sources, with an error.")] = None,
    method: MethodOption = "exact",
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    cluster: ClusterOption = None,
    progress: ProgressOption = None,
) -> TemporalBetweenness:
    """Which nodes carry the earliest walks between the others.

    For each ordered pair, take the walks that arrive earliest and, of those, have fewest events. A node
    scores its mean number of inner visits on them, summed over the pairs that it is not part of. The paper's
    method counts the paths of one tree of earliest arrivals for each source.
    """
    timeline, rules = timeline_of(snapshot, between), WalkRules.of(snapshot, start, wait, method)
    report = progress if callable(progress) else silent
    return TemporalBetweenness(
        snapshot, timeline, rules, samples, seed, workers_for(threads, cluster), report
    )
