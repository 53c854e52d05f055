"""`boarding="start"`, by a change of the timeline that leaves the kernels their one rule.

Each arc gets a transit node. One leg leads into it at the event's start, and another out of it at its end.
Times are tripled, to make room for the moments just before and just after each tick.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.temporal import Timeline, order_events
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.availability.intervals import Int64s
from coterie.queries.temporal.timeline import ALWAYS, MOST_EVENTS, NEVER, WalkRules

FARTHEST = 2**62 // 3 - 1  # ticks from the first event


class JourneyForest(NamedTuple):
    """The journeys, which share their steps. A slot is twice an event, plus 1 if it is taken in reverse."""

    slot: Int64s
    toward_source: Int64s  # the next step that way, or -1
    last_step: Int64s  # of each node; -1 for a source and for one that is not reached
    hops: Int64s
    downstream: Int64s


class Boarding:
    """The timeline that the kernels sweep, and the way there and back. By default it is the given one."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline

    def rules(self, rules: WalkRules) -> WalkRules:
        return rules

    def start(self, start: int) -> int:
        return start

    def deadline(self, deadline: int) -> int:
        return deadline

    def wait(self, wait: int) -> int:
        return wait

    def roles(self, roles: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return roles

    def swept_times(self, times: Int64s) -> Int64s:
        """From a time for each node of the graph, which may be NEVER."""
        return times

    def given_times(self, times: Int64s) -> Int64s:
        """Back to the graph's ticks. NEVER and ALWAYS stay."""
        return times

    def forest(self, arrays: tuple[Int64s, ...]) -> JourneyForest:
        return JourneyForest(*arrays)


class BoardingAtStart(Boarding):
    def __init__(self, given: Timeline) -> None:
        is_arc = np.ones_like(given.nodes, bool)
        is_arc[:, 1] = False if given.is_directed else given.nodes[:, 0] != given.nodes[:, 1]
        self._slots, self._origin = np.flatnonzero(is_arc), int(given.start.min())
        if 2 * len(self._slots) > MOST_EVENTS or given.n_nodes + len(self._slots) >= 2**31:
            raise ArgumentError(option("boarding", '"start"') + f" takes at most {MOST_EVENTS // 2:,} arcs")
        self.deadline(int(given.end[-1]))
        start, end = (3 * (times[self._slots >> 1] - self._origin) for times in (given.start, given.end))
        # Whoever arrives just as an event starts can board it, unless it is a contact and ends then too.
        boarded = np.where(start == end, start - 1, start + 1)
        transit = np.arange(given.n_nodes, given.n_nodes + len(self._slots), dtype=np.int32)
        tails, heads = given.nodes.ravel()[self._slots], given.nodes.ravel()[self._slots ^ 1]
        legs = np.r_[tails, transit], np.r_[transit, heads], np.r_[start - 1, boarded], np.r_[boarded, end]
        n_nodes = given.n_nodes + len(transit)
        super().__init__(Timeline(n_nodes, True, *order_events(*legs, True, False), given.n_nodes))

    def rules(self, rules: WalkRules) -> WalkRules:
        return rules._replace(start=self.start(rules.start), wait=self.wait(rules.wait))

    def start(self, start: int) -> int:
        return start if start == ALWAYS else self.deadline(start) - 1

    def deadline(self, deadline: int) -> int:
        if abs(deadline - self._origin) > FARTHEST:
            limit = f" takes times within {FARTHEST:.2g} ticks of the first event, and {deadline} is not"
            raise ArgumentError(option("boarding", '"start"') + limit)
        return 3 * (deadline - self._origin)

    def wait(self, wait: int) -> int:
        return min(3 * wait, NEVER)

    def roles(self, roles: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return np.pad(roles, (0, len(self._slots)))

    def swept_times(self, times: Int64s) -> Int64s:
        swept = np.where((times == NEVER) | (times == ALWAYS), times, 3 * (times - self._origin))
        return np.pad(swept, (0, len(self._slots)), constant_values=NEVER)

    def given_times(self, times: Int64s) -> Int64s:
        return np.where((times == NEVER) | (times == ALWAYS), times, (times + 1) // 3 + self._origin)

    def forest(self, arrays: tuple[Int64s, ...]) -> JourneyForest:
        legs, n_stops = JourneyForest(*arrays), self.timeline.n_stops
        slots = self._slots[self.timeline.row[legs.slot >> 1] % len(self._slots)]
        by_node = legs.last_step[:n_stops], legs.hops[:n_stops] // 2, legs.downstream[:n_stops]
        return JourneyForest(slots, legs.toward_source[legs.toward_source], *by_node)


def boarding_of(timeline: Timeline, rules: WalkRules) -> Boarding:
    """For contacts the two rules are the same."""
    if not rules.boards_at_start or np.array_equal(timeline.start, timeline.end):
        return Boarding(timeline)
    if "boarding" not in timeline.derived:
        timeline.derived["boarding"] = BoardingAtStart(timeline)
    boarding: Boarding = timeline.derived["boarding"]
    return boarding
