# What blocking each single node would save, in one sweep. Builds on journeys.pxi.
#
# A node dominates another if every walk to that one passes through it. An arrival carries the set of nodes
# that all its walks have passed, and where walks meet, their sets are intersected. Unlike in a static graph
# these sets do not form a tree, since walks may pass the same nodes in another order. They are kept as
# linked lists of steps that share their tails, so that an intersection looks only at where two differ.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cdef enum:
    EMPTY_SET = -1
    NOT_MADE = -2


cdef struct PassedSet:
    # What all walks that can wait at a node until then have passed. A node's later sets hold its earlier.
    int64_t until
    int32_t before  # without the node itself
    int32_t after   # with it


cdef struct PendingSet:
    int32_t node
    int32_t passed


@cython.final
cdef class DominatorSweep:
    cdef Timeline timeline
    cdef Rules rules
    cdef Forest forest  # a step stands for the tail of its arc, and `best` has each node's dominators
    cdef vector[vector[PassedSet]] sets
    cdef vector[int64_t] open_until, marked_in
    cdef vector[PendingSet] pending
    cdef vector[int32_t] own_steps
    cdef int64_t n_intersections
    cdef InterruptCounter interrupts
    cdef readonly int64_t work

    def __init__(self, Timeline timeline, rules):
        """The timeline is directed, as a reachable part is."""
        self.timeline, self.rules, self.forest = timeline, as_rules(rules), Forest()
        self.sets.resize(timeline.n_nodes)
        self.marked_in.resize(timeline.n_nodes)

    def gains(self, const uint8_t[::1] roles):
        """How many nodes other than the sources are reached, and how many of them each node dominates."""
        cdef int64_t node, n_reached = 0
        gains = np.zeros(self.timeline.n_nodes, np.int64)
        cdef int64_t[::1] view = gains
        with nogil:
            self.sweep(&roles[0])
            for node in range(self.timeline.n_nodes):
                n_reached += self.forest.best[node].hops == 0
            self.forest.count_loads()
            self.forest.count_downstream(self.timeline.events, 0, &view[0])
        return n_reached, gains

    cdef int sweep(self, const uint8_t* roles) except -1 nogil:
        cdef Events events = self.timeline.events
        cdef int64_t event, node, now = ALWAYS, source_until = sets_out_until(self.rules)
        cdef int32_t tail
        self.forest.reset(self.timeline.n_nodes)
        self.open_until.assign(self.timeline.n_nodes, ALWAYS)
        for node in range(self.timeline.n_nodes):
            self.sets[node].clear()
        for event in range(first_arc_from(events, self.rules.start) >> 1, events.count):
            if events.end[event] != now and not self.pending.empty():
                self.flush(roles, now)
            now, tail = events.end[event], events.nodes[2 * event]
            if roles[tail] == SOURCE and events.start[event] <= source_until:
                self.pending.push_back(PendingSet(events.nodes[2 * event + 1], EMPTY_SET))
            elif events.start[event] <= self.open_until[tail]:
                self.pending.push_back(PendingSet(events.nodes[2 * event + 1], self.passed_by(event)))
            poll_interrupt(&self.interrupts, STEPS_PER_ARC)
        self.work += events.count + self.timeline.n_nodes
        return self.flush(roles, now)

    cdef inline int32_t passed_by(self, int64_t event) except -2 nogil:
        cdef vector[PassedSet]* sets = &self.sets[self.timeline.events.nodes[2 * event]]
        cdef int64_t middle, low = -1, high = sets.size() - 1
        while low + 1 < high:
            middle = (low + high) >> 1
            if sets[0][middle].until < self.timeline.events.start[event]:
                low = middle
            else:
                high = middle
        if sets[0][high].after == NOT_MADE:
            sets[0][high].after = self.forest.add_step(2 * event, sets[0][high].before)
        return sets[0][high].after

    cdef int flush(self, const uint8_t* roles, int64_t now) except -1 nogil:
        cdef PendingSet arrival
        cdef WalkEnd* dominators
        for arrival in self.pending:
            dominators = &self.forest.best[arrival.node]
            if arrival.node < self.timeline.n_stops and not roles[arrival.node] & SOURCE:
                if dominators.hops:
                    dominators[0] = WalkEnd(arrival.passed, 0)
                else:
                    dominators.step = self.intersect(dominators.step, arrival.passed)
            if not roles[arrival.node] & BLOCKED:
                self.arrive(arrival, now)
        self.pending.clear()
        return 0

    cdef inline int arrive(self, PendingSet arrival, int64_t now) except -1 nogil:
        cdef vector[PassedSet]* sets = &self.sets[arrival.node]
        cdef int64_t place = sets.size(), until = later_by(now, self.rules.wait)
        cdef int32_t shared
        while place and not has_expired(self.timeline.events, sets[0][place - 1].until, now):
            place -= 1
            shared = self.intersect(sets[0][place].before, arrival.passed)
            if shared == sets[0][place].before:
                break
            sets[0][place].before, sets[0][place].after = shared, NOT_MADE
        if not sets.empty() and (sets.back().until == until or sets.back().before == arrival.passed):
            sets.back().until = until
        else:
            sets.push_back(PassedSet(until, arrival.passed, NOT_MADE))
        self.open_until[arrival.node] = until
        return 0

    cdef inline int32_t intersect(self, int32_t one, int32_t other) except -2 nogil:
        """Returns `one` itself if the other holds all of it."""
        cdef const int32_t* nodes = self.timeline.events.nodes
        cdef int32_t step
        cdef bint is_unchanged
        if one == other or one == EMPTY_SET or other == EMPTY_SET:
            return min(one, other)
        self.n_intersections += 1
        while one != other:  # a step comes after those that it links to
            if one > other:
                self.own_steps.push_back(one)
                one = self.forest.steps[one].toward_source
            else:
                self.marked_in[nodes[self.forest.steps[other].arc]] = self.n_intersections
                other = self.forest.steps[other].toward_source
            self.work += 1
            poll_interrupt(&self.interrupts, 1)
        while not self.own_steps.empty():
            step = self.own_steps.back()
            self.own_steps.pop_back()
            if self.marked_in[nodes[self.forest.steps[step].arc]] == self.n_intersections:
                is_unchanged = self.forest.steps[step].toward_source == one
                one = step if is_unchanged else self.forest.add_step(self.forest.steps[step].arc, one)
        return one
