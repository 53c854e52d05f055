"""The declarations of `arrivals`, `reach`, `contain` and `temporal_betweenness`."""

from collections.abc import Iterable
from typing import Annotated, Any, TypeAlias

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.availability.intervals import Int64s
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
    opened,
    several,
    whole,
    workers_for,
)
from coterie.queries.temporal import spread
from coterie.queries.temporal.arrivals import Arrivals
from coterie.queries.temporal.betweenness import TemporalBetweenness
from coterie.queries.temporal.blocking import BlockingSearch
from coterie.queries.temporal.containment import Containment
from coterie.queries.temporal.lanes import MOST_ROWS, Grid, count_over_grid
from coterie.queries.temporal.reachability import Reach
from coterie.queries.temporal.shards import count_on_shards, thinned_to_journeys
from coterie.queries.temporal.timeline import (
    TIMES,
    WalkRules,
    require_times,
    roles_of,
    start_ticks,
    timeline_of,
    wait_ticks,
)
from coterie.runtime.progress import silent

FASTEST = "fastest"
MOST_BUDGET = 1000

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
PersistentOption: TypeAlias = Annotated[
    bool, Option(FLAG, "The source stays one after its wait is over, as a compromised host does.")
]
BoardingOption: TypeAlias = Annotated[
    str, Option(one_of("end", "start"), "By when one must be at a node to take an event from it.")
]
SourceOption: TypeAlias = Annotated[Id | Iterable[Id], Option(IDS, "Where it begins: one node or several.")]


def _times(settings: Settings) -> Needs:
    return Needs(roles=TIMES, between=settings["between"])


def _whole_events(settings: Settings) -> Needs:
    return _sharded_times(settings, whole_rows=True)


def _sharded_times(settings: Settings, whole_rows: bool = False) -> Needs:
    is_sharded = _is_sharded(settings["cluster"], settings["boarding"])
    return Needs(roles=TIMES, between=settings["between"], whole_rows=whole_rows, streams_rows=is_sharded)


def _is_sharded(cluster: object, boarding: str) -> bool:
    """An event that is boarded at its start belongs to two moments, and so to no one shard."""
    return cluster is not None and boarding == "end"


def _sources(snapshot: Snapshot, source: Any) -> Int64s:
    if len(source) == 1:  # the usual case, in which array operations would take a tenth of a small query
        return np.array([locate(snapshot.ids, source[0], "source")])
    if not len(sources := np.unique(locate_all(snapshot.ids, source, "source"))):
        raise ArgumentError(option("source") + " must name at least one node")
    return sources


@query(needs=_whole_events, footprint=Footprint(per_node=110, per_edge=20))
def arrivals(
    snapshot: Snapshot,
    source: SourceOption,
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
    persistent: PersistentOption = False,
    boarding: BoardingOption = "end",
    method: MethodOption = "exact",
    cluster: ClusterOption = None,
    progress: ProgressOption = None,
) -> Arrivals:
    """What could have spread from a source: when each node is first reached, and through whom.

    Whoever reached a node at time a may take an event from it that ends after a and starts by a + wait, and
    arrives at its end. The source may also take one that ends just as it sets out. A walk may pass a node
    again, which renews the wait there.
    """
    require_times(snapshot)
    sources = _sources(snapshot, source)
    roles = roles_of(snapshot, sources, blocked)
    goal = None if target is None else locate(snapshot.ids, target, "target")
    is_fastest = isinstance(start, str) and start == FASTEST
    if backward and method != "exact":
        raise ArgumentError("the paper's method does not run backward")
    if backward and persistent:
        raise ArgumentError(
            option("persistent") + " is for a spread from the source, not " + option("backward")
        )
    if is_fastest and (goal is None or backward or method != "exact"):
        raise ArgumentError("the fastest start needs a target, and the exact method, run forward")
    rules = WalkRules.of(snapshot, None if is_fastest else start, wait, method, persistent, boarding)
    if (workers := opened(cluster)) is not None:
        if is_fastest or not _is_sharded(workers, boarding):
            what = option("start", '"fastest"') if is_fastest else option("boarding", '"start"')
            raise ArgumentError(what + " runs on one machine; leave out " + option("cluster"))
        report = progress if callable(progress) else silent
        snapshot = thinned_to_journeys(workers, snapshot, between, (roles, rules, backward), report)
    timeline = timeline_of(snapshot, between)
    if (
        is_fastest
        and goal is not None
        and (best := spread.fastest_start(timeline, roles, goal, rules)) is not None
    ):
        rules = rules._replace(start=best)
    run = spread.backward if backward else spread.forward
    default_time = 0
    if between is not None and not len(timeline.end):
        default_time = as_interval(between, snapshot.time_unit, "between")[0]
    found = run(timeline, sources, roles, rules, default_time)
    return Arrivals(snapshot, found, None if goal is None else snapshot.ids.item(goal))


@query(needs=_sharded_times, footprint=Footprint(per_node=200, per_edge=21))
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
    persistent: PersistentOption = False,
    boarding: BoardingOption = "end",
    method: MethodOption = "exact",
    threads: ThreadsOption = None,
    cluster: ClusterOption = None,
    progress: ProgressOption = None,
) -> Reach:
    """How many other nodes each source reaches, for each start and each limit on waiting."""
    require_times(snapshot)
    roles, rules = (
        roles_of(snapshot, None, blocked),
        WalkRules.of(snapshot, None, None, method, persistent, boarding),
    )
    grid = Grid(
        np.arange(snapshot.n_nodes) if sources is None else locate_all(snapshot.ids, sources, "sources"),
        np.array([start_ticks(snapshot, start, "starts") for start in starts or [None]], np.int64),
        np.array([wait_ticks(snapshot, wait, "waits") for wait in waits or [None]], np.int64),
    ).checked()
    report = progress if callable(progress) else silent
    if (workers := opened(cluster)) is not None and _is_sharded(workers, boarding):
        counts = count_on_shards(workers, snapshot, between, (roles, grid, rules), report)
    else:
        timeline = timeline_of(snapshot, between)
        counts = count_over_grid(timeline, roles, grid, rules, workers_for(threads, cluster), report)
    return Reach(snapshot, grid, counts, rules, between, blocked)


@query(needs=_times, footprint=Footprint(per_node=160, per_edge=100))
def contain(
    snapshot: Snapshot,
    source: SourceOption,
    budget: Annotated[int, Option(whole(0, MOST_BUDGET), "The most nodes to block.")],
    start: Annotated[Instant | None, Option(INSTANT, "When it sets out; by default, any time.")] = None,
    wait: WaitOption = None,
    *,
    between: BetweenOption = None,
    essential: Annotated[Iterable[Id] | None, Option(IDS, "Nodes that must not be blocked.")] = None,
    persistent: PersistentOption = False,
    boarding: BoardingOption = "end",
    progress: ProgressOption = None,
) -> Containment:
    """Which few nodes to block, so that a spread from the source reaches the fewest.

    The spread is that of `arrivals`, where a blocked node can be reached but passes nothing on. The problem
    is NP-hard, and `status` says whether the answer is proved. It is never worse than blocking the best
    single node again and again.
    """
    timeline, roles = timeline_of(snapshot, between), roles_of(snapshot, _sources(snapshot, source), None)
    may_block = roles == 0
    may_block[locate_all(snapshot.ids, () if essential is None else essential, "essential")] = False
    search = BlockingSearch(
        timeline, roles, WalkRules.of(snapshot, start, wait, "exact", persistent, boarding), may_block
    )
    return Containment(snapshot, search.plans(budget, progress if callable(progress) else silent))


@query(needs=_times, footprint=Footprint(per_node=100, per_edge=50))
def temporal_betweenness(
    snapshot: Snapshot,
    start: Annotated[Instant | None, Option(INSTANT, "When all walks set out; by default, any time.")] = None,
    wait: WaitOption = None,
    *,
    between: BetweenOption = None,
    samples: Annotated[int | None, Option(whole(1), "Estimate from so many sources, with an error.")] = None,
    boarding: BoardingOption = "end",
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
    timeline, rules = (
        timeline_of(snapshot, between),
        WalkRules.of(snapshot, start, wait, method, False, boarding),
    )
    report = progress if callable(progress) else silent
    return TemporalBetweenness(
        snapshot, timeline, rules, samples, seed, workers_for(threads, cluster), report
    )
