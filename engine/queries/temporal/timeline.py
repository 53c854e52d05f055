"""A graph's events in order of time, and the rules by which a walk may take them."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.temporal import Role, Timeline, order_events
from coterie.errors import ArgumentError, DataWarning
from coterie.loaders import NANOSECONDS, UNIT_WORDS, option
from coterie.model.availability.intervals import Int64s
from coterie.model.derived import derived
from coterie.model.ids import Id, locate_all
from coterie.model.snapshot import Snapshot
from coterie.model.times import Instant, Interval, Span, as_instant, as_interval, as_wait

NEVER, ALWAYS = 2**63 - 1, -(2**63)  # as a wait, no limit; as a start, whenever one likes
MOST_EVENTS = 2**30 - 1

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
    if "start" not in snapshot.roles:
        raise ArgumentError(
            "the graph's edges have no times; load it with a start column, as in "
            + option("columns", '["source", "target", "start"]')
            + ", or define its view with "
            + option("start", ...)
        )
    rows = snapshot.rows()
    if len(rows) > MOST_EVENTS:
        raise ArgumentError(f"{len(rows):,} events are too many; the limit is {MOST_EVENTS:,}")
    start, end = (
        np.ascontiguousarray(rows.columns[snapshot.roles.get(role, snapshot.roles["start"])])
        for role in ("start", "end")
    )
    are_contacts = start is end or (np.array_equal(start[:100], end[:100]) and np.array_equal(start, end))
    if not are_contacts and (end < start).any():
        row = int(np.argmax(end < start))
        source, target = snapshot.ids[[rows.source[row], rows.target[row]]].tolist()
        raise ArgumentError(
            f"the event from {source!r} to {target!r} ends at {end[row]}, before its start at {start[row]}"
        )
    ends = np.ascontiguousarray(rows.source), np.ascontiguousarray(rows.target)
    arrays = order_events(*ends, start, end, snapshot.directed, are_contacts)
    timeline = Timeline(snapshot.n_nodes, snapshot.directed, *arrays)
    if len(rows) and (
        timeline.end[-1] == NEVER or ALWAYS in timeline.first_departures(np.arange(snapshot.n_nodes))
    ):
        raise ArgumentError("an event's time is at the very limit of a 64-bit integer; use a nearer one")
    return timeline


@dataclass(frozen=True)
class WalkRules:
    """As the kernels take them: `start` may be ALWAYS, and `wait` NEVER."""

    start: int
    wait: int
    renews: bool  # whether an arrival after a node's first goes on, which in the paper it does not

    @classmethod
    def of(cls, snapshot: Snapshot, start: Instant | None, wait: Span | None, method: str) -> "WalkRules":
        return cls(start_ticks(snapshot, start), wait_ticks(snapshot, wait), method == "exact")


def start_ticks(snapshot: Snapshot, start: Instant | None, argument: str = "start") -> int:
    if start is None:
        return ALWAYS
    _warn_if_meant_as_date(snapshot, start, argument)
    return as_instant(start, snapshot.time_unit, argument)


def _warn_if_meant_as_date(snapshot: Snapshot, time: Instant, argument: str) -> None:
    """2004 and 20040601 are times in 1970, which is rarely meant if the events are decades later."""
    if (unit := snapshot.time_unit) is None or not _YEAR_OR_DAY.fullmatch(str(time)):
        return
    ends = timeline_of(snapshot).end
    if not len(ends) or int(ends[0]) * NANOSECONDS[unit] > _DECADE:
        message = (
            option(argument) + f": {time} counts {UNIT_WORDS[unit]} since 1970; write a date as 2025-03-14"
        )
        warnings.warn(message, DataWarning, stacklevel=2)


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
    last = NEVER - 1 if rules.start == ALWAYS or rules.wait == NEVER else rules.start + rules.wait
    return timeline.first_departures(nodes) <= min(last, NEVER - 1)
