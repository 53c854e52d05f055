"""Events on a cluster, in shards by the time of their ends, so that no process holds them all.

A sweep passes from each shard to the next with what it has found so far. For `reach` that is the lanes at
each node, and the shards work on different sweeps at once. For `arrivals` it is the few events that the
journeys use or may yet use, from which one machine then gets the whole answer.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import Cluster
from coterie.cluster.worker_group import WorkerGroup
from coterie.cyext import temporal as kernel
from coterie.cyext.temporal import Role, Timeline
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.availability.intervals import Int64s
from coterie.model.columns import concatenated
from coterie.model.snapshot import Rows, Snapshot
from coterie.model.times import Interval, as_interval
from coterie.queries.temporal.lanes import NOTHING_CARRIED, Grid, Sweep, SweepPlan, start_sweep
from coterie.queries.temporal.timeline import (
    ALWAYS,
    MOST_EVENTS,
    NEVER,
    WalkRules,
    checked_times,
    require_times,
    sort_events,
    times_of,
)
from coterie.runtime.progress import ProgressCallback, ProgressCounter

ENDS_SAMPLED = 64  # of each piece of rows, to choose where the shards part
BYTES_IN_STEP = 8 << 20  # that one worker hands over at a time, if single sweeps stay below that
MOST_SWEEPS_IN_STEP = 512


class _Span(NamedTuple):
    """Of the events of one shard."""

    n_events: int
    first_start: int
    last_end: int
    longest: int


def _joined(pieces: Sequence[Rows]) -> Rows:
    ends = (np.concatenate([getattr(rows, end) for rows in pieces]) for end in ("source", "target"))
    filled = [rows for rows in pieces if len(rows)]
    if not filled:
        return pieces[0]
    columns = {name: concatenated([rows.columns[name] for rows in filled]) for name in filled[0].columns}
    return Rows(next(ends), next(ends), columns)


class _Shard:
    """A worker's state."""

    def __init__(
        self, number: int, n_shards: int, n_nodes: int, is_directed: bool, roles: dict[str, str]
    ) -> None:
        self._n_nodes, self._is_directed, self._roles = n_nodes, is_directed, roles
        nowhere = np.empty(0, np.int32)
        self._pieces = [Rows(nowhere, nowhere, {name: np.empty(0, np.int64) for name in roles.values()})]

    def add(self, rows: Rows | None) -> None:
        self._pieces += [] if rows is None else [rows]

    def deal(self, splits: Int64s) -> list[list[Rows]]:
        """The rows for each shard. Events that end together stay together."""
        dealt: list[list[Rows]] = [[] for _ in range(len(splits) + 1)]
        while self._pieces:
            rows = self._pieces.pop()
            owner = splits.searchsorted(times_of(rows, self._roles)[1])
            for number, pieces in enumerate(dealt):
                pieces.append(rows.take(owner == number))
        return dealt

    def receive(self, dealt: list[list[Rows]]) -> _Span:
        self._pieces = [rows for pieces in dealt for rows in pieces]
        times = [times_of(rows, self._roles) for rows in self._pieces if len(rows)]
        return _Span(
            sum(map(len, self._pieces)),
            min((int(start.min()) for start, _ in times), default=NEVER),
            max((int(end.max()) for _, end in times), default=ALWAYS),
            min(max((int((end - start).view(np.uint64).max()) for start, end in times), default=0), NEVER),
        )

    def _sort(self, longest: int) -> tuple[Rows, Timeline]:
        rows, self._pieces = _joined(self._pieces), []
        return rows, sort_events(rows, times_of(rows, self._roles), self._n_nodes, self._is_directed, longest)

    def prepare_sweeps(self, longest: int, blocked: NDArray[np.uint8], sources: Int64s) -> Int64s:
        self._timeline, self._blocked = self._sort(longest)[1], blocked
        return self._timeline.first_departures(sources)

    def sweep(self, tasks: list[tuple[Sweep, Int64s]], after: int, through: int | None) -> list[Int64s]:
        """What each sweep hands over. The last shard has no `through`, and gives the counts."""
        answers = []
        for sweep, carried in tasks:
            reach, nodes = start_sweep(self._timeline, self._blocked, sweep, carried, after)
            counts = reach.run()
            answers.append(counts if through is None else reach.hand_over(through))
            if through is not None and nodes is not None:
                answers[-1][:, 0] = nodes[answers[-1][:, 0]]
        return answers

    def thin(
        self, task: tuple[Rows | None, NDArray[np.uint8], WalkRules, bool, int, int] | None
    ) -> Rows | None:
        """Of the kept events and its own, those that the answer may need."""
        if task is None:
            return None
        kept, roles, rules, is_backward, limit, longest = task
        self.add(kept)
        rows, timeline = self._sort(longest)
        if is_backward:
            deadline = NEVER if rules.start == ALWAYS else rules.start
            events = kernel.backward_events(timeline, roles, deadline, rules.wait, limit)
        else:
            first = kernel.earliest_arrivals(timeline, roles, rules)
            events = kernel.forward_events(timeline, roles, rules, first, limit)
        return rows.take(timeline.row[_with_repeats(timeline, np.r_[events, _landmarks(timeline, roles)])])


def _landmarks(timeline: Timeline, roles: NDArray[np.uint8]) -> Int64s:
    """The events that may give a source its own time, or show that it had to let some go."""
    is_source = (roles & Role.SOURCE > 0)[timeline.nodes.ravel()]
    slots = np.flatnonzero(is_source)
    leaving = slots[slots & 1 == 0] if timeline.is_directed else slots
    leaving = leaving[timeline.start[leaving >> 1].argsort(kind="stable")]
    found = [np.arange(len(timeline.end))[:: max(len(timeline.end) - 1, 1)]]
    for ordered in slots, slots[::-1], leaving, leaving[::-1]:
        found.append(ordered[np.unique(timeline.nodes.ravel()[ordered], return_index=True)[1]] >> 1)
    return np.concatenate(found)


def _with_repeats(timeline: Timeline, events: Int64s) -> Int64s:
    """Events alike in nodes and times lie side by side, and a journey chooses among their properties."""
    found = np.unique(events)
    for step in 1, -1:
        frontier = found
        while len(frontier := frontier[(frontier + step >= 0) & (frontier + step < len(timeline.end))]):
            beside = frontier + step
            is_alike = (timeline.nodes[beside] == timeline.nodes[frontier]).all(axis=1)
            is_alike &= (timeline.start[beside] == timeline.start[frontier]) & (
                timeline.end[beside] == timeline.end[frontier]
            )
            frontier = np.setdiff1d(beside[is_alike], found)
            found = np.union1d(found, frontier)
    return found


def _scatter(
    workers: WorkerGroup,
    snapshot: Snapshot,
    between: Interval | None,
    names: list[str] | None,
    report: ProgressCallback,
) -> list[_Span]:
    """Sends the named columns, or all, to the workers by turns, who then sort the rows out by time."""
    require_times(snapshot)
    roles = {role: name for role, name in snapshot.roles.items() if role in ("start", "end")}
    limits = None if between is None else as_interval(between, snapshot.time_unit, "between")
    counter, samples, weights = ProgressCounter(report, "sending events", None), [], []
    waiting: list[Rows | None] = []

    def send(rows: Rows) -> None:
        rows = Rows(rows.source, rows.target, {name: rows.columns[name] for name in names or rows.columns})
        start, end = checked_times(snapshot, rows)
        if limits is not None:
            is_chosen = (limits[0] <= start) & (start <= limits[1])
            rows, end = rows.take(is_chosen), end[is_chosen]
        if len(rows):
            samples.append(end[np.linspace(0, len(rows) - 1, ENDS_SAMPLED).astype(np.int64)])
            weights.append(np.full(ENDS_SAMPLED, len(rows)))
            waiting.append(rows)
        if len(waiting) == len(workers):
            flush()
        counter.advance(len(rows))

    def flush() -> None:
        workers.call_each(_Shard.add, [(rows,) for rows in waiting + [None] * (len(workers) - len(waiting))])
        waiting.clear()

    workers.begin_round("sending events")
    workers.start(_Shard, snapshot.n_nodes, snapshot.directed, roles)
    snapshot.stream_rows(send)
    flush()
    splits = np.zeros(len(workers) - 1, np.int64)
    if samples:
        ends = np.concatenate(samples)
        order = ends.argsort()
        below = np.concatenate(weights)[order].cumsum()
        splits = ends[order][below.searchsorted(below[-1] * np.arange(1, len(workers)) / len(workers))]
    workers.begin_round("sharding by time")
    spans = workers.exchange(_Shard.deal, (splits,), _Shard.receive, [()] * len(workers))
    if (most := max(span.n_events for span in spans)) > MOST_EVENTS:
        raise ArgumentError(
            option("cluster") + f": a worker gets {most:,} events, of {MOST_EVENTS:,} at most; add more"
        )
    return spans


def thinned_to_journeys(
    cluster: Cluster,
    snapshot: Snapshot,
    between: Interval | None,
    question: tuple[NDArray[np.uint8], WalkRules, bool],
    report: ProgressCallback,
) -> Snapshot:
    """The graph with only the events that `arrivals` needs, for these roles, rules and direction."""
    is_backward = question[2]

    def job(workers: WorkerGroup) -> Rows:
        spans, kept = _scatter(workers, snapshot, between, None, report), None
        longest, numbers = max(span.longest for span in spans), range(len(spans))
        workers.begin_round("spreading")
        for done, number in enumerate(reversed(numbers) if is_backward else numbers):
            report("spreading", done, len(spans))
            limit = min((span.first_start for span in spans[number + 1 :]), default=NEVER)
            if is_backward:
                limit = max((span.last_end for span in spans[:number]), default=ALWAYS)
            tasks = [((kept, *question, limit, longest) if each == number else None,) for each in numbers]
            kept = workers.call_each(_Shard.thin, tasks)[number]
        assert kept is not None
        return kept

    rows = cluster.run(job)
    roles = {role: name for role, name in snapshot.roles.items() if name in rows.columns}
    kept = {name: getattr(snapshot, name) for name in ("directed", "time_unit", "generation", "warnings")}
    return Snapshot.build(snapshot.ids, rows, roles=roles, **kept)


def count_on_shards(
    cluster: Cluster,
    snapshot: Snapshot,
    between: Interval | None,
    question: tuple[NDArray[np.uint8], Grid, WalkRules],
    report: ProgressCallback,
) -> Int64s:
    blocked, grid, rules = question

    def job(workers: WorkerGroup) -> Int64s:
        names = [name for role, name in snapshot.roles.items() if role in ("start", "end")]
        spans = _scatter(workers, snapshot, between, names, report)
        workers.begin_round("spreading")
        longest = max(span.longest for span in spans)
        departures = np.min(workers.call(_Shard.prepare_sweeps, longest, blocked, grid.sources), axis=0)
        plan = SweepPlan(grid, departures, rules)
        return plan.table(_pipeline(workers, spans, iter(plan)), report)

    return cluster.run(job)


def _pipeline(workers: WorkerGroup, spans: list[_Span], sweeps: Iterator[Sweep]) -> Iterator[Int64s]:
    """In each step the first shard begins some sweeps, and every other takes over those of the one before."""
    ends = np.maximum.accumulate([span.last_end for span in spans]).tolist()
    limits = list(zip([ALWAYS, *ends[:-1]], [*ends[:-1], None], strict=True))
    tasks: list[list[tuple[Sweep, Int64s]]] = [[] for _ in spans[1:]]
    n_begun = 1
    while any(tasks := [[(sweep, NOTHING_CARRIED) for sweep in islice(sweeps, n_begun)], *tasks]):
        *handed, counts = workers.call_each(
            _Shard.sweep, [(own, *limit) for own, limit in zip(tasks, limits, strict=True)]
        )
        yield from counts
        tasks = [
            [(sweep, carried) for (sweep, _), carried in zip(own, found, strict=True)]
            for own, found in zip(tasks, handed, strict=False)
        ]
        largest = max((carried.nbytes for found in handed for carried in found), default=1)
        n_begun = max(min(2 * n_begun, BYTES_IN_STEP // largest, MOST_SWEEPS_IN_STEP), 1)
