# Earliest arrival times, in one sweep. Builds on timeline.pxi.
# A node keeps only its latest arrival, because that one can wait longest for the events to come.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np

cdef enum:  # the bits of a node's state
    IS_REACHED = 1
    PASSES_ON = 2  # with no limit on waiting: it has something to pass on
    RENEWS = 4  # with a limit: its next arrival sets how long it does


@cython.final
cdef class ArrivalSweep:
    cdef Timeline timeline
    cdef Rules rules
    cdef vector[int64_t] first  # NEVER if not reached. A source's is its first return
    cdef vector[uint8_t] state
    cdef vector[int64_t] until
    cdef vector[int32_t] pending  # the nodes that the present instant reaches
    cdef int64_t begin, finish  # the arcs that can be on an earliest walk
    cdef InterruptCounter interrupts

    def __init__(self, Timeline timeline, rules):
        self.timeline, self.rules = timeline, as_rules(rules)

    cdef int run(self, const uint8_t* roles) except -1 nogil:
        cdef SweepStart origin = sweep_start(self.timeline, roles, self.rules)
        cdef int64_t time, last = ALWAYS
        assign_large(self.first, self.timeline.n_nodes, <int64_t>NEVER)
        self.begin = first_arc_from(self.timeline.events, origin.time)
        if self.rules.wait == NEVER:
            self.sweep_unlimited(roles)
        else:
            self.sweep_limited(roles, origin.until)
        for time in self.first:
            last = max(last, time if time != NEVER else ALWAYS)
        self.finish = first_arc_after(self.timeline.events, last)
        return poll_interrupt(&self.interrupts, self.timeline.n_nodes)

    cdef int sweep_unlimited(self, const uint8_t* roles) except -1 nogil:
        cdef Events events = self.timeline.events
        cdef int64_t node, tail, end, stop, arc = self.begin
        self.state.resize(self.timeline.n_nodes)
        cdef int64_t* first = self.first.data()
        cdef uint8_t* state = self.state.data()
        for node in range(self.timeline.n_nodes):
            state[node] = PASSES_ON if roles[node] == SOURCE else 0
        while arc < 2 * events.count:
            stop = min(arc + ARCS_AT_ONCE, 2 * events.count)
            while arc < stop:
                node = events.nodes[arc ^ 1]
                if state[events.nodes[arc]] & PASSES_ON and not state[node] & IS_REACHED:
                    tail, end = events.nodes[arc], events.end[arc >> 1]
                    if roles[tail] or first[tail] < end:
                        first[node] = end
                        state[node] |= IS_REACHED | (0 if roles[node] else PASSES_ON)
                arc += events.stride
            poll_interrupt(&self.interrupts, ARCS_AT_ONCE)
        return 0

    cdef int sweep_limited(self, const uint8_t* roles, int64_t horizon) except -1 nogil:
        cdef Events events = self.timeline.events
        cdef int64_t stop, ahead, now = ALWAYS, arc = self.begin
        self.open_sources(roles)
        cdef const int64_t* until = self.until.data()
        cdef const uint8_t* state = self.state.data()
        while arc < 2 * events.count and not has_expired(events, horizon, events.end[arc >> 1]):
            stop = min(arc + ARCS_AT_ONCE, 2 * events.count)
            while arc < stop:
                ahead = arc_ahead(events, arc + ARCS_AHEAD)  # twice as far, as these steps are short
                prefetch(&until[events.nodes[ahead]])
                prefetch(&until[events.nodes[ahead ^ 1]])
                prefetch(&state[events.nodes[ahead ^ 1]])
                if not self.pending.empty() and events.end[arc >> 1] != now:
                    self.flush(now)
                if events.start[arc >> 1] <= until[events.nodes[arc]]:
                    now = events.end[arc >> 1]
                    self.pending.push_back(events.nodes[arc ^ 1])
                arc += events.stride
            if now != ALWAYS:
                horizon = max(horizon, later_by(now, self.rules.wait))
            poll_interrupt(&self.interrupts, ARCS_AT_ONCE)
        self.flush(now)
        return 0

    cdef int open_sources(self, const uint8_t* roles) except -1 nogil:
        cdef bint gains_by_returning = self.rules.renews and sets_out_until(self.rules) != NEVER
        cdef int64_t node
        assign_large(self.until, self.timeline.n_nodes, <int64_t>ALWAYS)
        self.state.assign(self.timeline.n_nodes, RENEWS)
        for node in range(self.timeline.n_nodes):
            if roles[node]:
                self.state[node] = RENEWS if roles[node] == SOURCE and gains_by_returning else 0
                self.until[node] = sets_out_until(self.rules) if roles[node] == SOURCE else ALWAYS
        return 0

    cdef inline void flush(self, int64_t now) noexcept nogil:
        cdef int32_t node
        for node in self.pending:
            if self.state[node] & RENEWS:
                self.until[node] = later_by(now, self.rules.wait)
            if not self.state[node] & IS_REACHED:
                self.first[node] = now
                self.state[node] = IS_REACHED | (self.state[node] if self.rules.renews else 0)
        self.pending.clear()


def earliest_arrivals(Timeline timeline, const uint8_t[::1] roles, rules):
    """For each node; the largest int64 if there is none. A source's is its first return."""
    cdef ArrivalSweep sweep = ArrivalSweep(timeline, rules)
    with nogil:
        sweep.run(&roles[0])
    first = np.empty(sweep.first.size(), np.int64)
    cdef int64_t[::1] copied = first
    memcpy(&copied[0], sweep.first.data(), sweep.first.size() * sizeof(int64_t))
    return first
