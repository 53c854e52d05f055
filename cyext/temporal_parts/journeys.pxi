# Journeys from the sources and to them, as a forest of steps. Builds on pareto_fronts.pxi.
# A step is an arc, and points to its neighbour on the way to the source.

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint32_t
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np


cdef struct Step:
    uint32_t arc
    int32_t toward_source  # an earlier step, or -1


cdef struct WalkEnd:
    # The end of a node's journey: among the walks with the best time, one of the fewest events.
    int32_t step
    int32_t hops


@cython.final
cdef class Forest:
    cdef vector[Step] steps
    cdef vector[WalkEnd] best
    cdef vector[int32_t] load  # how many journeys use each step

    cdef int reset(self, int64_t n_nodes) except -1 nogil:
        self.steps.clear()
        self.best.assign(n_nodes, WalkEnd(-1, INT32_MAX))
        return 0

    cdef inline int32_t add_step(self, int64_t arc, int32_t toward_source) except -1 nogil:
        self.steps.push_back(Step(<uint32_t>arc, toward_source))
        return <int32_t>self.steps.size() - 1

    cdef int count_loads(self) except -1 nogil:
        cdef WalkEnd best
        cdef int64_t step
        self.load.assign(self.steps.size(), 0)
        for best in self.best:
            if best.step >= 0:
                self.load[best.step] += 1
        for step in reversed(range(<int64_t>self.steps.size())):
            if self.steps[step].toward_source >= 0:
                self.load[self.steps[step].toward_source] += self.load[step]
        return 0

    cdef object events_in_use(self, vector[int32_t]& open_steps):
        """The events of the journeys, and of the walks that end in these steps."""
        cdef int32_t step
        cdef vector[int64_t] found
        for step in open_steps:
            self.best.push_back(WalkEnd(step, 0))
        self.count_loads()
        for step in range(<int32_t>self.steps.size()):
            if self.load[step]:
                found.push_back(self.steps[step].arc >> 1)
        return np.array(<int64_t[:found.size()]>found.data()) if found.size() else np.empty(0, np.int64)

    cdef tuple export(self, Events events, int near_end):
        """The steps in use, as arcs and links, and each node's last step, hops and downstream.

        `near_end` is 1 if steps lead to the source, and 0 if they lead away.
        """
        cdef int64_t node, step, n_kept = 0, n_nodes = self.best.size()
        cdef vector[int32_t] renamed = vector[int32_t](self.steps.size() + 1, -1)  # by step + 1
        self.count_loads()
        for step in range(<int64_t>self.steps.size()):
            if self.load[step]:
                self.steps[n_kept] = Step(self.steps[step].arc, renamed[self.steps[step].toward_source + 1])
                self.load[n_kept], renamed[step + 1] = self.load[step], n_kept
                n_kept += 1
        self.steps.resize(n_kept)
        by_step, by_node = np.empty((2, n_kept), np.int64), np.zeros((3, n_nodes), np.int64)
        cdef int64_t[:, ::1] of_step = by_step, of_node = by_node
        for step in range(n_kept):
            of_step[0, step], of_step[1, step] = self.steps[step].arc, self.steps[step].toward_source
        for node in range(n_nodes):
            of_node[0, node] = renamed[self.best[node].step + 1]
            of_node[1, node] = self.best[node].hops if self.best[node].step >= 0 else 0
        self.count_downstream(events, near_end, &of_node[2, 0])
        return (*by_step, *by_node)

    cdef int count_downstream(self, Events events, int near_end, int64_t* downstream) except -1 nogil:
        """Depth first, so that a journey which passes a node twice counts once."""
        cdef int32_t step, near, n_steps = self.steps.size()
        cdef vector[int32_t] child = vector[int32_t](n_steps + 1, -1), sibling = vector[int32_t](n_steps)
        cdef vector[int32_t] visits = vector[int32_t](self.best.size(), 0)
        for step in range(n_steps):
            sibling[step] = child[self.steps[step].toward_source + 1]
            child[self.steps[step].toward_source + 1] = step
        step = -1
        while step >= 0 or child[0] >= 0:
            if child[step + 1] < 0:
                visits[events.nodes[self.steps[step].arc ^ near_end]] -= 1
                child[self.steps[step].toward_source + 1] = sibling[step]
                step = self.steps[step].toward_source
                continue
            step = child[step + 1]
            near = events.nodes[self.steps[step].arc ^ near_end]
            if visits[near] == 0:
                downstream[near] += self.load[step]
            visits[near] += 1
        return 0


cdef int trace_journeys(
    Timeline timeline, const uint8_t* roles, Rules rules, const int64_t* first, int64_t begin, int64_t finish,
    ParetoFronts fronts, Forest forest,
) except -1 nogil:
    """Sweeps the arcs from `begin` to `finish` for journeys that reach each node at its time in `first`."""
    cdef Events events = timeline.events
    cdef int64_t end, until, now = ALWAYS, arc = begin - events.stride
    cdef int32_t tail, head, hops, step
    cdef bint is_best, goes_on
    cdef Arrival* before
    cdef InterruptCounter interrupts = 0
    fronts.reset(timeline.n_nodes)
    forest.reset(timeline.n_nodes)
    while arc + events.stride < finish:
        arc += events.stride
        poll_interrupt(&interrupts, STEPS_PER_ARC)
        fronts.prefetch_ahead(events, arc)
        prefetch(&first[events.nodes[arc_ahead(events, arc) ^ 1]])
        tail, head, end = events.nodes[arc], events.nodes[arc ^ 1], events.end[arc >> 1]
        if not fronts.pending.empty() and end != now:
            fronts.flush()
        if roles[tail] == SOURCE and events.start[arc >> 1] <= sets_out_until(rules):
            hops, step = 1, -1
        elif fronts.tops[tail].until >= events.start[arc >> 1]:
            before = fronts.cheapest(events, arc)
            hops, step = before.cost + 1, before.item
        else:
            continue
        now, until = end, later_by(end, rules.wait)
        is_best = end == first[head] and hops < forest.best[head].hops
        goes_on = rules.renews or (is_best and not roles[head])
        goes_on = goes_on and not roles[head] & BLOCKED and not fronts.dominates(head, until, hops + 1)
        if is_best or goes_on:
            step = forest.add_step(arc, step)
        if is_best:
            forest.best[head] = WalkEnd(step, hops)
        if goes_on:
            fronts.pending.push_back(Pending(head, Arrival(until, hops, step, 0)))
    return 0


def forward_journeys(
    Timeline timeline, const uint8_t[::1] roles, walk_rules, const int64_t[::1] first, int64_t last
):
    """The journeys that arrive at the times in `first`, the latest being `last`. See `Forest.export`."""
    cdef Rules rules = as_rules(walk_rules)
    cdef ParetoFronts fronts = ParetoFronts()
    cdef Forest forest = Forest()
    cdef int64_t begin, finish = first_arc_after(timeline.events, last)
    with nogil:
        begin = first_arc_from(timeline.events, sweep_start(timeline, &roles[0], rules).time)
        trace_journeys(timeline, &roles[0], rules, &first[0], begin, finish, fronts, forest)
    return forest.export(timeline.events, 0)


def forward_events(
    Timeline timeline, const uint8_t[::1] roles, walk_rules, const int64_t[::1] first, int64_t next_start
):
    """The events of the journeys, and of the walks that an event from `next_start` on could continue."""
    cdef Rules rules = as_rules(walk_rules)
    cdef ParetoFronts fronts = ParetoFronts()
    cdef Forest forest = Forest()
    cdef vector[int32_t] open_steps
    cdef Arrival arrival
    cdef int64_t node
    with nogil:
        trace_journeys(timeline, &roles[0], rules, &first[0], 0, 2 * timeline.events.count, fronts, forest)
        fronts.flush()
        for node in range(timeline.n_nodes):
            for arrival in fronts.stacks[node]:
                if arrival.until >= next_start:
                    open_steps.push_back(arrival.item)
    return forest.events_in_use(open_steps)


cdef struct Departure:
    int64_t start
    int32_t hops
    int32_t step


cdef struct PendingDeparture:
    int32_t node
    Departure departure


cdef inline bint is_worse(const Departure& one, const Departure& other) noexcept nogil:
    if one.hops != other.hops:
        return one.hops > other.hops
    return one.start > other.start if one.start != other.start else one.step > other.step


@cython.final
cdef class DepartureHeaps:
    """Each node's departures toward a source, in a heap by hops.

    Going back in time, an arrival can wait for ever fewer, so the top is dropped while it starts too late.
    """

    cdef vector[vector[Departure]] heaps
    cdef vector[PendingDeparture] pending

    cdef inline Departure* best(self, int32_t node, int64_t until) noexcept nogil:
        cdef vector[Departure]* heap = &self.heaps[node]
        while not heap.empty() and heap.front().start > until:
            pop_heap(heap.begin(), heap.end(), is_worse)
            heap.pop_back()
        return <Departure*>NULL if heap.empty() else &heap.front()

    cdef inline bint dominates(self, int32_t node, int64_t start, int32_t hops) noexcept nogil:
        cdef vector[Departure]* heap = &self.heaps[node]
        return not heap.empty() and heap.front().hops <= hops and heap.front().start <= start

    cdef int flush(self) except -1 nogil:
        cdef PendingDeparture pending
        for pending in self.pending:
            self.heaps[pending.node].push_back(pending.departure)
            push_heap(self.heaps[pending.node].begin(), self.heaps[pending.node].end(), is_worse)
        self.pending.clear()
        return 0


cdef int trace_backward(
    Timeline timeline, const uint8_t* roles, int64_t deadline, int64_t wait, int64_t* latest,
    DepartureHeaps heaps, Forest forest,
) except -1 nogil:
    cdef Events events = timeline.events
    cdef int64_t start, end, now = NEVER, arc = first_arc_after(events, deadline)
    cdef int32_t tail, head, hops, step
    cdef bint is_best, goes_on
    cdef Departure* after
    cdef InterruptCounter interrupts = 0
    heaps.heaps.resize(timeline.n_nodes)
    forest.reset(timeline.n_nodes)
    while arc > 0:
        arc -= events.stride
        poll_interrupt(&interrupts, STEPS_PER_ARC)
        tail, head, end = events.nodes[arc], events.nodes[arc ^ 1], events.end[arc >> 1]
        if end != now:
            heaps.flush()
            now = end
        after = <Departure*>NULL if roles[head] & SOURCE else heaps.best(head, later_by(end, wait))
        if roles[tail] or (after == NULL and not roles[head] & SOURCE):
            continue
        hops, step = 1, -1
        if after != NULL:
            hops, step = after.hops + 1, after.step
        start = ALWAYS if wait == NEVER else events.start[arc >> 1]
        is_best = events.last_boarding[arc >> 1] >= latest[tail] and hops < forest.best[tail].hops
        goes_on = not heaps.dominates(tail, start, hops)
        if is_best or goes_on:
            step = forest.add_step(arc, step)
        if is_best:
            latest[tail], forest.best[tail] = events.last_boarding[arc >> 1], WalkEnd(step, hops)
        if goes_on:
            heaps.pending.push_back(PendingDeparture(tail, Departure(start, hops, step)))
    return heaps.flush()


def backward_journeys(
    Timeline timeline, const uint8_t[::1] roles, int64_t deadline, int64_t wait, int64_t[::1] latest
):
    """Sets `latest` to when each node but the sources could last set out. See `Forest.export`."""
    cdef DepartureHeaps heaps = DepartureHeaps()
    cdef Forest forest = Forest()
    with nogil:
        trace_backward(timeline, &roles[0], deadline, wait, &latest[0], heaps, forest)
    return forest.export(timeline.events, 1)


def backward_events(
    Timeline timeline, const uint8_t[::1] roles, int64_t deadline, int64_t wait, int64_t previous_end
):
    """The events of the journeys, and of the walks that could continue one which ends by `previous_end`."""
    cdef DepartureHeaps heaps = DepartureHeaps()
    cdef Forest forest = Forest()
    cdef vector[int64_t] latest = vector[int64_t](timeline.n_nodes, ALWAYS)
    cdef vector[int32_t] open_steps
    cdef Departure departure
    cdef int64_t node
    with nogil:
        trace_backward(timeline, &roles[0], deadline, wait, latest.data(), heaps, forest)
        for node in range(timeline.n_nodes):
            for departure in heaps.heaps[node]:
                if departure.start <= later_by(previous_end, wait):
                    open_steps.push_back(departure.step)
    return forest.events_in_use(open_steps)
