# The part of a timeline that walks from some sources can use, found in time that follows its size.
# Builds on timeline.pxi.
#
# The part is a small timeline with nodes of its own, on which any sweep gives the answers of the whole.
# Arrivals are taken in order of time, so each node's departures are gone through once, in order of start.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport lower_bound, pop_heap, push_heap, sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from counting_sort cimport accumulate_counts, count_key, next_place
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cdef enum:
    STEPS_PER_FOUND_ARC = 32  # for polling


@cython.final
cdef class DepartureIndex:
    """Each node's arcs in order of their starts."""

    cdef vector[int32_t] first, arcs
    cdef vector[int64_t] starts
    cdef vector[int64_t] latest_ends  # of the node's arcs so far; empty for contacts, where that is `starts`

    def __init__(self, Timeline timeline):
        with nogil:
            self.group_by_tail(timeline.events, timeline.n_nodes)
            if timeline.events.longest:
                self.order_by_start(timeline.events, timeline.n_nodes)

    cdef int group_by_tail(self, Events events, int64_t n_nodes) except -1 nogil:
        cdef int64_t i, arc, place, n_arcs = 2 * events.count // events.stride
        cdef InterruptCounter interrupts = 0
        self.first.assign(n_nodes + 2, 0)
        for i in range(n_arcs):
            count_key(self.first.data(), events.nodes[i * events.stride])
        accumulate_counts(self.first.data(), n_nodes)
        self.arcs.resize(n_arcs)
        self.starts.resize(n_arcs)
        for i in range(n_arcs):
            arc = i * events.stride
            place = next_place(self.first.data(), events.nodes[arc])
            self.arcs[place], self.starts[place] = arc, events.start[arc >> 1]
            poll_interrupt(&interrupts, STEPS_PER_ARC)
        return 0

    cdef int order_by_start(self, Events events, int64_t n_nodes) except -1 nogil:
        cdef vector[pair[int64_t, int32_t]] own
        cdef int64_t node, place, latest
        cdef InterruptCounter interrupts = 0
        self.latest_ends.resize(self.arcs.size())
        for node in range(n_nodes):
            own.clear()
            for place in range(self.first[node], self.first[node + 1]):
                own.push_back(pair[int64_t, int32_t](self.starts[place], self.arcs[place]))
            sort(own.begin(), own.end())
            latest = ALWAYS
            for place in range(self.first[node], self.first[node + 1]):
                self.starts[place] = own[place - self.first[node]].first
                self.arcs[place] = own[place - self.first[node]].second
                latest = max(latest, events.end[self.arcs[place] >> 1])
                self.latest_ends[place] = latest
            poll_interrupt(&interrupts, 1 + STEPS_PER_FOUND_ARC * own.size())
        return 0


cdef struct Seed:
    # A node that may be left by an event which ends at `start` or later, and starts by `until`.
    int32_t node
    int64_t start
    int64_t until


@cython.final
cdef class PartFinder:
    """Finds one part after another, on one thread. After an exception it is unfit for use."""

    cdef Events events
    cdef int64_t n_stops
    cdef DepartureIndex index
    cdef vector[Seed] seeds        # in order of their starts
    cdef vector[int32_t] label     # by node of the whole: 1 + its number in the part, or 0
    cdef vector[int32_t] nodes     # of the whole, by their numbers in the part
    cdef vector[int32_t] next_arc  # likewise: the place in the index of the first that is not yet decided
    cdef vector[int32_t] heap      # of negated arcs, so that the one which ends first is on top
    cdef vector[int32_t] taken
    cdef int64_t arcs_left
    cdef InterruptCounter interrupts

    def __init__(self, Timeline timeline, DepartureIndex index):
        """It points into the timeline, which must outlive it."""
        self.events, self.n_stops, self.index = timeline.events, timeline.n_stops, index
        self.label.resize(timeline.n_nodes)

    def part_for(
        self, const int64_t[::1] nodes, const int64_t[::1] starts, const int64_t[::1] untils,
        const uint8_t[::1] roles, int64_t wait, int64_t most_arcs,
    ):
        """A timeline, and its nodes' sorted positions in the whole. None if it would take too many arcs.

        The first three are the fields of the seeds, in order of their starts.
        """
        cdef Timeline part = Timeline.__new__(Timeline)
        cdef Py_ssize_t i
        cdef bint is_found
        with nogil:
            self.seeds.clear()
            for i in range(nodes.shape[0]):
                self.seeds.push_back(Seed(nodes[i], starts[i], untils[i]))
            is_found = self.find(&roles[0], wait, most_arcs, part)
        if not is_found:
            return None
        return part, np.array(<int32_t[:self.nodes.size()]>self.nodes.data(), np.int64)

    cdef int find(self, const uint8_t* roles, int64_t wait, int64_t most_arcs, Timeline part) except -1 nogil:
        """False, with `part` unchanged, if more arcs than that would have to be looked at."""
        cdef size_t n_seeded = 0
        cdef int32_t node, arc
        cdef int64_t end
        for node in self.nodes:
            self.label[node] = 0
        self.nodes.clear()
        self.next_arc.clear()
        self.heap.clear()
        self.taken.clear()
        self.arcs_left = most_arcs
        while self.arcs_left >= 0 and (n_seeded < self.seeds.size() or not self.heap.empty()):
            end = NEVER if self.heap.empty() else self.events.end[-self.heap[0] >> 1]
            if n_seeded < self.seeds.size() and self.seeds[n_seeded].start <= end:
                self.leave(self.seeds[n_seeded], roles)
                n_seeded += 1
            else:
                arc = -self.heap[0]
                pop_heap(self.heap.begin(), self.heap.end())
                self.heap.pop_back()
                self.taken.push_back(arc)
                self.leave(Seed(self.events.nodes[arc ^ 1], end + 1, later_by(end, wait)), roles)
            poll_interrupt(&self.interrupts, STEPS_PER_FOUND_ARC)
        if self.arcs_left >= 0:
            self.fill(part)
        return self.arcs_left >= 0

    cdef inline int leave(self, Seed seed, const uint8_t* roles) except -1 nogil:
        cdef int64_t* ends = self.index.starts.data()
        cdef int32_t arc, place, stop = self.index.first[seed.node + 1]
        if not self.label[seed.node]:
            self.nodes.push_back(seed.node)
            self.next_arc.push_back(self.index.first[seed.node])
            self.label[seed.node] = self.nodes.size()
        place = self.next_arc[self.label[seed.node] - 1]
        if roles[seed.node] & BLOCKED or place == stop:
            return 0
        if not self.index.latest_ends.empty():
            ends = self.index.latest_ends.data()
        if ends[place] < seed.start:
            place = lower_bound(ends + place, ends + stop, seed.start) - ends
        while place < stop and self.index.starts[place] <= seed.until and self.arcs_left >= 0:
            arc = self.index.arcs[place]
            # An undirected self-loop is one event, and has its even arc.
            if self.events.end[arc >> 1] >= seed.start and not (
                arc & 1 and self.events.nodes[arc ^ 1] == seed.node
            ):
                self.heap.push_back(-arc)
                push_heap(self.heap.begin(), self.heap.end())
            place += 1
            self.arcs_left -= 1
        self.next_arc[self.label[seed.node] - 1] = place
        return 0

    cdef int fill(self, Timeline part) except -1 nogil:
        """Nodes and events keep their order, so that ties fall as they do in the whole."""
        cdef int32_t number, arc
        sort(self.nodes.begin(), self.nodes.end())
        part.n_nodes, part.n_stops, part.is_directed = self.nodes.size(), 0, True
        for number in range(<int32_t>self.nodes.size()):
            self.label[self.nodes[number]] = number + 1
            part.n_stops += self.nodes[number] < self.n_stops
        part.own_nodes.clear()
        part.own_start.clear()
        part.own_end.clear()
        for arc in self.taken:
            part.own_nodes.push_back(self.label[self.events.nodes[arc]] - 1)
            part.own_nodes.push_back(self.label[self.events.nodes[arc ^ 1]] - 1)
            part.own_start.push_back(self.events.start[arc >> 1])
            part.own_end.push_back(self.events.end[arc >> 1])
        part.events = Events(
            part.own_nodes.data(), part.own_start.data(), part.own_end.data(), NULL, self.taken.size(), 2,
            self.events.longest,
        )
        return part.find_departures()
