"""One spread from some sources, forward or back in time: whom it reaches, when, and by which journeys."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import temporal as kernel
from coterie.cyext.temporal import Timeline
from coterie.errors import ArgumentError
from coterie.model.availability.intervals import Int64s
from coterie.queries.temporal.boarding import JourneyForest, boarding_of
from coterie.queries.temporal.timeline import ALWAYS, NEVER, WalkRules


@dataclass
class Spread:
    timeline: Timeline
    roles: NDArray[np.uint8]
    rules: WalkRules
    is_backward: bool
    reached: Int64s  # positions, sorted
    times: Int64s  # aligned with them
    sources: Int64s
    _forest: JourneyForest | None = None

    @property
    def forest(self) -> JourneyForest:
        """Journeys cost several times what the arrivals do, so they wait until they are needed."""
        if self._forest is None:
            boarding, first = boarding_of(self.timeline, self.rules), np.full(self.timeline.n_nodes, NEVER)
            first[self.reached] = self.times
            first[self.sources] = NEVER
            swept = boarding.timeline, boarding.roles(self.roles), boarding.rules(self.rules)
            self._forest = boarding.forest(trace_journeys(*swept, boarding.swept_times(first)))
        return self._forest

    def slots_to(self, node: int) -> list[int]:
        """A node's journey, in order of time."""
        forest, slots = self.forest, []
        step = forest.last_step[node]
        while step >= 0:
            slots.append(int(forest.slot[step]))
            step = forest.toward_source[step]
        return slots if self.is_backward else slots[::-1]

    def via(self) -> Int64s:
        """The neighbour of each reached node on its journey, or -1."""
        steps = self.forest.last_step[self.reached]
        via = np.full(len(steps), -1)
        via[steps >= 0] = self.timeline.nodes.ravel()[self.forest.slot[steps[steps >= 0]] ^ self.is_backward]
        return via


def trace_journeys(
    timeline: Timeline, roles: NDArray[np.uint8], rules: WalkRules, first: Int64s
) -> tuple[Int64s, ...]:
    """The arrays of a `JourneyForest`, for the nodes whose time in `first` is not NEVER."""
    last = int(first.max(initial=ALWAYS, where=first != NEVER))
    return kernel.forward_journeys(timeline, roles, rules, first, last)


def forward(
    timeline: Timeline, sources: Int64s, roles: NDArray[np.uint8], rules: WalkRules, default_time: int = 0
) -> Spread:
    """`default_time` is the time of a source if there are no events at all."""
    boarding = boarding_of(timeline, rules)
    swept = kernel.earliest_arrivals(boarding.timeline, boarding.roles(roles), boarding.rules(rules))
    first = boarding.given_times(swept[: timeline.n_nodes])
    if rules.start != ALWAYS:
        first[sources] = min(rules.start, NEVER - 1)
    else:
        if NEVER in (own := timeline.first_departures(sources)):
            own[own == NEVER] = _times_touched(timeline, sources[own == NEVER], False, default_time)
        first[sources] = own
    reached = (first != NEVER).nonzero()[0]
    return Spread(timeline, roles, rules, False, reached, first[reached], sources)


def backward(
    timeline: Timeline, sources: Int64s, roles: NDArray[np.uint8], rules: WalkRules, default_time: int = 0
) -> Spread:
    boarding, has_deadline = boarding_of(timeline, rules), rules.start != ALWAYS
    swept = boarding.swept_times(np.full(timeline.n_nodes, ALWAYS))
    limits = boarding.deadline(rules.start) if has_deadline else NEVER, boarding.wait(rules.wait)
    forest = boarding.forest(
        kernel.backward_journeys(boarding.timeline, boarding.roles(roles), *limits, swept)
    )
    latest = boarding.given_times(swept[: timeline.n_nodes])
    latest[sources] = rules.start if has_deadline else _times_touched(timeline, sources, True, default_time)
    reached = np.flatnonzero(latest != ALWAYS)
    return Spread(timeline, roles, rules, True, reached, latest[reached], sources, forest)


def _times_touched(timeline: Timeline, nodes: Int64s, is_last: bool, default_time: int) -> Int64s:
    """When each node's first or last event ends. For one that has none, the graph's does."""
    if not len(timeline.end):
        return np.full(len(nodes), default_time)
    is_wanted = np.zeros(timeline.n_nodes, bool)
    is_wanted[nodes] = True
    slots = np.flatnonzero(is_wanted[timeline.nodes.ravel()])[:: -1 if is_last else 1]
    touched, place = np.unique(timeline.nodes.ravel()[slots], return_index=True)
    times = np.full(timeline.n_nodes, timeline.end[-1 if is_last else 0])
    times[touched] = timeline.end[slots[place] >> 1]
    return times[nodes]


def fastest_start(timeline: Timeline, roles: NDArray[np.uint8], target: int, rules: WalkRules) -> int | None:
    if roles[target] & kernel.Role.SOURCE:
        raise ArgumentError("the target of a fastest journey must not be a source")
    boarding = boarding_of(timeline, rules)
    start = kernel.fastest_start(boarding.timeline, boarding.roles(roles), target, boarding.wait(rules.wait))
    return None if start is None else int(boarding.given_times(np.array([start]))[0])
