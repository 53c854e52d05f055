"""A graph's events in order of time, and the rules by which a walk may take them."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.temporal import Role, Timeline, order_events
from coterie.errors import ArgumentError
from coterie.loaders import NANOSECONDS, UNIT_WORDS, option
from coterie.model.availability.intervals import Int64s
from coterie.model.derived import derived
from coterie.model.ids import Id, locate_all
from coterie.model.snapshot import Rows, Snapshot, StreamedGraph
from coterie.model.times import Instant, Interval, Span, as_instant, as_interval, as_wait
from coterie.runtime.data_warnings import warn

NEVER, ALWAYS = 2**63 - 1, -(2**63)  # as a wait, no limit; as a start, whenever one likes
MOST_EVENTS = 2**30 - 1
TIMES = frozenset({"start", "end"})  # the roles

_YEAR_OR_DAY = re.compile(r"(19|20)\d\d([01]\d[0-3]\d)?")
_DECADE = 3653 * 86400 * NANOSECONDS["s"]


def timeline_of(snapshot: Snapshot, between: Interval | None = None) -> Timeline:
    whole = derived(snapshot, "timeline", lambda: _ordered(snapshot))
    if between is None:
        return whole
    for end in between:
        _warn_if_meant_as_date(snapshot, end, "between")
    first, last = as_interval(between, snapshot.time_unit, "between")
    chosen: slice | Int64s = slice(whole.end.searchsorted(first), whole.end.searchsorted(last, "right"))
    if whole.start is not whole.end:
        chosen = np.flatnonzero((first <= whole.start) & (whole.start <= last))
    arrays = whole.nodes[chosen], whole.start[chosen], whole.end[chosen], whole.row[chosen]
    return Timeline(whole.n_nodes, whole.is_directed, *arrays)


def _ordered(snapshot: Snapshot) -> Timeline:
    require_times(snapshot)
    rows = snapshot.rows()
    if len(rows) > MOST_EVENTS:
        raise ArgumentError(
            f"{len(rows):,} events are too many; the limit is {MOST_EVENTS:,}, "
            "or as many for each worker of a " + option("cluster")
        )
    return sort_events(rows, checked_times(snapshot, rows), snapshot.n_nodes, snapshot.directed)


def require_times(snapshot: Snapshot) -> None:
    if "start" not in snapshot.roles:
        raise ArgumentError(
            "the graph's edges have no times; load it with a start column, as in "
            + option("columns", '["source", "target", "start"]')
            + ", or define its view with "
            + option("start", ...)
        )


def times_of(rows: Rows, roles: Mapping[str, str]) -> tuple[Int64s, Int64s]:
    """The starts and the ends, which are one array for contacts."""
    start = np.ascontiguousarray(rows.columns[roles["start"]])
    end = np.ascontiguousarray(rows.columns[roles["end"]]) if "end" in roles else start
    are_contacts = start is end or (np.array_equal(start[:100], end[:100]) and np.array_equal(start, end))
    return start, start if are_contacts else end


def checked_times(snapshot: Snapshot, rows: Rows) -> tuple[Int64s, Int64s]:
    start, end = times_of(rows, snapshot.roles)
    if start is not end and (end < start).any():
        row = int(np.argmax(end < start))
        source, target = snapshot.ids[[rows.source[row], rows.target[row]]].tolist()
        raise ArgumentError(
            f"the event from {source!r} to {target!r} ends at {end[row]}, before its start at {start[row]}"
        )
    if len(rows) and (end.max() == NEVER or start.min() == ALWAYS):
        raise ArgumentError("an event's time is at the very limit of a 64-bit integer; use a nearer one")
    return start, end


def sort_events(
    rows: Rows, times: tuple[Int64s, Int64s], n_nodes: int, is_directed: bool, longest: int = 0
) -> Timeline:
    ends = np.ascontiguousarray(rows.source), np.ascontiguousarray(rows.target)
    arrays = order_events(*ends, *times, is_directed, times[0] is times[1])
    return Timeline(n_nodes, is_directed, *arrays, longest=longest)


class WalkRules(NamedTuple):
    """As the kernels take them: `start` may be ALWAYS, and `wait` NEVER."""

    start: int
    wait: int
    renews: bool  # whether an arrival after a node's first goes on, which in the paper it does not
    is_persistent: bool = False
    boards_at_start: bool = False

    @classmethod
    def of(
        cls,
        snapshot: Snapshot,
        start: Instant | None,
        wait: Span | None,
        method: str,
        persistent: bool,
        boarding: str,
    ) -> "WalkRules":
        if method != "exact" and boarding != "end":
            raise ArgumentError("the paper's method does not take " + option("boarding", '"start"'))
        ticks = start_ticks(snapshot, start), wait_ticks(snapshot, wait)
        return cls(*ticks, method == "exact", persistent, boarding == "start")

    def sets_out_until(self, starts: Int64s) -> Int64s:
        """For each of these starts, the last start of an event that a source can take."""
        if self.is_persistent or self.wait == NEVER:
            return np.full(len(starts), NEVER)
        return np.where(starts == ALWAYS, NEVER, np.minimum(starts, NEVER - self.wait) + self.wait)


def start_ticks(snapshot: Snapshot, start: Instant | None, argument: str = "start") -> int:
    if start is None:
        return ALWAYS
    _warn_if_meant_as_date(snapshot, start, argument)
    return as_instant(start, snapshot.time_unit, argument)


def _warn_if_meant_as_date(snapshot: Snapshot, time: Instant, argument: str) -> None:
    """2004 and 20040601 are times in 1970, which is rarely meant if the events are decades later."""
    if (unit := snapshot.time_unit) is None or not _YEAR_OR_DAY.fullmatch(str(time)):
        return
    ends = np.empty(0, np.int64) if isinstance(snapshot, StreamedGraph) else timeline_of(snapshot).end
    if not len(ends) or int(ends[0]) * NANOSECONDS[unit] > _DECADE:
        message = (
            option(argument) + f": {time} counts {UNIT_WORDS[unit]} since 1970; write a date as 2025-03-14"
        )
        warn(message)


def wait_ticks(snapshot: Snapshot, wait: Span | None, argument: str = "wait") -> int:
    return NEVER if wait is None else as_wait(wait, snapshot.time_unit, argument)


def roles_of(snapshot: Snapshot, sources: Int64s | None, blocked: Iterable[Id] | None) -> NDArray[np.uint8]:
    roles = np.zeros(snapshot.n_nodes, np.uint8)
    if sources is not None:
        roles[sources] = Role.SOURCE
    if blocked is not None:
        roles[locate_all(snapshot.ids, blocked, "blocked")] |= np.uint8(Role.BLOCKED)
    return roles


def find_senders(timeline: Timeline, nodes: Int64s, rules: WalkRules) -> NDArray[np.bool_]:
    """Which of the nodes have an event that does not start too late for them."""
    (last,) = rules.sets_out_until(np.array([rules.start])).tolist()
    return np.less_equal(timeline.first_departures(nodes), min(last, NEVER - 1))
