# Each node's Pareto front of arrivals, by cost and by how long they can wait. Builds on timeline.pxi.
#
# An arrival is dropped once a later one costs less, so both `until` and the cost rise along a node's stack,
# and the first arrival that can wait for an event is the cheapest.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

cdef struct Arrival:
    int64_t until
    int64_t cost
    int32_t item  # a step of a journey, or a vertex of the path-count DAG
    int32_t link  # when walks are counted: a later arrival of the same cost, or 0 in the last


cdef struct Pending:
    int32_t node
    Arrival arrival


cdef struct StackTop:
    # The last of a stack, kept where a sweep finds it at once.
    int64_t until
    int64_t cost
    int64_t front  # the arrivals below this have expired


@cython.final
cdef class ParetoFronts:
    cdef vector[vector[Arrival]] stacks
    cdef vector[StackTop] tops
    cdef vector[Pending] pending  # the arrivals of the present instant

    cdef int reset(self, int64_t n_nodes) except -1 nogil:
        cdef int64_t node
        self.stacks.resize(n_nodes)
        for node in range(n_nodes):
            self.stacks[node].clear()
        self.tops.assign(n_nodes, StackTop(ALWAYS, NEVER, 0))
        self.pending.clear()
        return 0

    cdef inline void prefetch_ahead(self, Events events, int64_t arc) noexcept nogil:
        cdef int64_t end
        for end in range(2):
            prefetch(&self.tops[events.nodes[arc_ahead(events, arc) ^ end]])
            prefetch(&self.stacks[events.nodes[arc_ahead(events, arc) ^ end]])
            prefetch(self.stacks[events.nodes[arc_ahead(events, arc - ARCS_AHEAD // 2) ^ end]].data())

    cdef inline Arrival* cheapest(self, Events events, int64_t arc) noexcept nogil:
        """The cheapest arrival at the arc's tail that can wait for it. There must be one."""
        cdef Arrival* stack = self.stacks[events.nodes[arc]].data()
        cdef StackTop* top = &self.tops[events.nodes[arc]]
        cdef int64_t middle, start = events.start[arc >> 1], now = events.end[arc >> 1]
        while stack[top.front].until < start and has_expired(events, stack[top.front].until, now):
            top.front += 1
        if stack[top.front].until >= start:
            return &stack[top.front]
        cdef int64_t low = top.front, high = self.stacks[events.nodes[arc]].size() - 1
        while low + 1 < high:
            middle = (low + high) >> 1
            if stack[middle].until < start:
                low = middle
            else:
                high = middle
        return &stack[high]

    cdef inline bint dominates(self, int32_t node, int64_t until, int64_t cost) noexcept nogil:
        """Whether an arrival that is there waits as long, for less."""
        return self.tops[node].until >= until and self.tops[node].cost < cost

    cdef inline Arrival* drop_dominated(self, int32_t node, Arrival arrival) noexcept nogil:
        """Drops what costs more, and returns the new top if that costs the same."""
        cdef vector[Arrival]* stack = &self.stacks[node]
        cdef StackTop* top = &self.tops[node]
        while not stack.empty() and stack.back().cost > arrival.cost:
            stack.pop_back()
        top[0] = StackTop(
            arrival.until, arrival.cost, min(top.front, max(<int64_t>stack.size() - 1, <int64_t>0))
        )
        return &stack.back() if not stack.empty() and stack.back().cost == arrival.cost else <Arrival*>NULL

    cdef int flush(self) except -1 nogil:
        """Lets the pending arrivals take effect, and keeps one of each cost."""
        cdef Pending pending
        cdef Arrival* tied
        for pending in self.pending:
            if not self.dominates(pending.node, pending.arrival.until, pending.arrival.cost):
                tied = self.drop_dominated(pending.node, pending.arrival)
                if tied == NULL:
                    self.stacks[pending.node].push_back(pending.arrival)
                elif tied.until < pending.arrival.until:
                    tied[0] = pending.arrival
        self.pending.clear()
        return 0


def fastest_start(Timeline timeline, const uint8_t[::1] roles, int32_t target, int64_t wait):
    """When a source should set out to reach the target soonest after, or None. Of equal ones, the earliest.

    A walk costs minus the latest time at which its first event can be boarded.
    """
    cdef Events events = timeline.events
    cdef ParetoFronts fronts = ParetoFronts()
    cdef int64_t cost, end, now = ALWAYS, best = NEVER, arc = -events.stride
    cdef uint64_t least = <uint64_t>-1
    cdef int32_t tail, head
    cdef InterruptCounter interrupts = 0
    with nogil:
        fronts.reset(timeline.n_nodes)
        while arc + events.stride < 2 * events.count:
            arc += events.stride
            poll_interrupt(&interrupts, STEPS_PER_ARC)
            tail, head, end = events.nodes[arc], events.nodes[arc ^ 1], events.end[arc >> 1]
            if end != now:
                fronts.flush()
                now = end
            if roles[tail] == SOURCE:
                cost = -events.last_boarding[arc >> 1]
            elif fronts.tops[tail].until >= events.start[arc >> 1]:
                cost = fronts.cheapest(events, arc).cost
            else:
                continue
            if head == target and <uint64_t>end + <uint64_t>cost < least:
                least, best = <uint64_t>end + <uint64_t>cost, -cost
            if not roles[head]:
                fronts.pending.push_back(Pending(head, Arrival(later_by(end, wait), cost, 0, 0)))
    return None if best == NEVER else best
