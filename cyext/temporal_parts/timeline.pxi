# The timeline: a graph's events in order of their ends, and what all sweeps over them share.
#
# An arc is an event taken in one direction: arc j leads from nodes[j] to nodes[j ^ 1], in event j >> 1.
# A directed graph uses only the even arcs.
#
# Nodes from `n_stops` on are transit nodes, which lie in the middle of an event and are nobody's destination.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.algorithm cimport lower_bound, upper_bound
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np

cdef extern from *:
    """
    #define COTERIE_NEVER INT64_MAX
    #define COTERIE_ALWAYS INT64_MIN
    """
    const int64_t NEVER "COTERIE_NEVER"  # later than any event; as a wait, no limit
    const int64_t ALWAYS "COTERIE_ALWAYS"  # earlier than any event; as a start, whenever one likes

cdef extern from "large.h" namespace "coterie" nogil:
    void assign_large[T](vector[T]& values, size_t count, T value) except +

cpdef enum Role:
    SOURCE = 1
    BLOCKED = 2

cdef enum:
    ARCS_AT_ONCE = 512  # between checks of whether every arrival has expired
    ARCS_AHEAD = 48  # how far ahead a sweep prefetches its nodes' state
    STEPS_PER_ARC = 4  # for polling


cdef struct Events:
    const int32_t* nodes
    const int64_t* start
    const int64_t* end
    const int64_t* last_boarding  # `end`, or `start` where events are split by transit nodes
    int64_t count
    int64_t stride  # from one arc to the next
    int64_t longest  # of the durations


cdef struct StartRange:
    int64_t first_start
    int64_t last_start


cdef struct Rules:
    int64_t start
    int64_t wait
    bint renews  # false in the paper, where only a node's first arrival goes on
    bint is_persistent  # a source is not held to the wait


cdef inline int64_t later_by(int64_t time, int64_t span) noexcept nogil:
    return NEVER if span == NEVER or time > NEVER - span else time + span


cdef inline int64_t sets_out_until(Rules rules) noexcept nogil:
    return NEVER if rules.start == ALWAYS or rules.is_persistent else later_by(rules.start, rules.wait)


cdef inline int64_t first_arc_from(Events events, int64_t time) noexcept nogil:
    return 2 * (lower_bound(<int64_t*>events.end, <int64_t*>events.end + events.count, time) - events.end)


cdef inline int64_t first_arc_after(Events events, int64_t time) noexcept nogil:
    return 2 * (upper_bound(<int64_t*>events.end, <int64_t*>events.end + events.count, time) - events.end)


cdef inline int64_t arc_ahead(Events events, int64_t arc) noexcept nogil:
    return min(arc + ARCS_AHEAD, 2 * events.count - 2)


cdef inline bint has_expired(Events events, int64_t until, int64_t now) noexcept nogil:
    """Whether no event that ends now or later starts soon enough."""
    return later_by(until, events.longest) < now


@cython.final
cdef class Timeline:
    """Events as `order_events` gives them. It never changes. For a sweep, none may be at a limit of int64."""

    cdef Events events
    cdef vector[StartRange] departures
    cdef readonly int64_t n_nodes, n_stops
    cdef readonly bint is_directed
    cdef readonly object nodes, start, end, row
    cdef readonly dict derived  # what others have worked out from it
    # The events of a timeline that is a part of another, and has no arrays.
    cdef vector[int32_t] own_nodes
    cdef vector[int64_t] own_start, own_end

    def __init__(
        self, int64_t n_nodes, bint is_directed, nodes, start, end, row, n_stops=None, int64_t longest=0
    ):
        """`longest` is a duration that events of later shards may have."""
        cdef const int32_t[:, ::1] node_view = nodes
        cdef const int64_t[::1] start_view = start, end_view = end
        self.n_nodes, self.is_directed, self.derived = n_nodes, is_directed, {}
        self.n_stops = n_nodes if n_stops is None else n_stops
        self.nodes, self.start, self.end, self.row = nodes, start, end, row
        self.events = Events(NULL, NULL, NULL, NULL, len(end), 2 if is_directed else 1, longest)
        if len(end):
            self.events.nodes = &node_view[0, 0]
            self.events.start, self.events.end = &start_view[0], &end_view[0]
        with nogil:
            self.find_departures()

    def __reduce__(self):
        arrays = self.nodes, self.start, self.end, self.row
        return Timeline, (self.n_nodes, self.is_directed, *arrays, self.n_stops, self.events.longest)

    @property
    def n_arcs(self):
        return 2 * self.events.count // self.events.stride

    @property
    def nbytes(self):
        return self.nodes.nbytes + self.row.nbytes + self.end.nbytes * (1 if self.start is self.end else 2)

    cdef int find_departures(self) except -1 nogil:
        cdef Events events = self.events
        cdef StartRange* from_tail
        cdef int64_t start, end, arc = 0
        cdef uint64_t longest = events.longest
        cdef InterruptCounter interrupts = 0
        self.events.last_boarding = events.end if self.n_stops == self.n_nodes else events.start
        assign_large(self.departures, self.n_nodes, StartRange(NEVER, ALWAYS))
        while arc < 2 * events.count:
            prefetch(&self.departures[events.nodes[arc_ahead(events, arc)]])
            start, end = events.start[arc >> 1], events.end[arc >> 1]
            from_tail = &self.departures[events.nodes[arc]]
            from_tail.first_start = min(from_tail.first_start, start)
            from_tail.last_start = max(from_tail.last_start, start)
            longest = max(longest, <uint64_t>end - <uint64_t>start)
            poll_interrupt(&interrupts, STEPS_PER_ARC)
            arc += events.stride
        self.events.longest = min(longest, <uint64_t>NEVER)
        return 0

    def first_departures(self, const int64_t[::1] nodes):
        """The earliest start of an event from each, or the largest int64."""
        cdef int64_t i
        times = np.empty(nodes.shape[0], np.int64)
        cdef int64_t[::1] view = times
        for i in range(nodes.shape[0]):
            view[i] = self.departures[nodes[i]].first_start
        return times


cdef struct SweepStart:
    # Where a sweep from some sources begins, and the last start that one of them could take.
    int64_t time
    int64_t until


cdef inline void add_source(SweepStart* origin, StartRange departures, Rules rules) noexcept nogil:
    if departures.first_start <= sets_out_until(rules):
        origin.time = min(origin.time, max(departures.first_start, rules.start))
        origin.until = max(origin.until, min(departures.last_start, sets_out_until(rules)))


cdef inline SweepStart sweep_start(Timeline timeline, const uint8_t* roles, Rules rules) noexcept nogil:
    cdef SweepStart origin = SweepStart(NEVER, ALWAYS)
    cdef int64_t node
    for node in range(timeline.n_nodes):
        if roles[node] == SOURCE:
            add_source(&origin, timeline.departures[node], rules)
    return origin


cdef Rules as_rules(rules) except *:
    """From a `WalkRules`."""
    return Rules(rules.start, rules.wait, rules.renews, rules.is_persistent)
