# The cheapest arrival that can still wait for an event. An arrival is dropped once a later one costs less, so
# at each node both `until` and the cost rise along a stack, and the first that waits long enough is it.

cdef struct Arrival:
    int64_t until
    int64_t cost
    int32_t item  # a step of a journey, or a gate of the tape
    int32_t link  # when walks are counted: a later arrival of the same cost, or 0 in the last


cdef struct Held:
    int32_t node
    Arrival arrival


cdef struct Top:
    # The last of a stack, kept where a sweep finds it at once.
    int64_t until
    int64_t cost
    int64_t front  # the arrivals below this have expired


@cython.final
cdef class Stops:
    cdef vector[vector[Arrival]] stacks
    cdef vector[Top] tops
    cdef vector[Held] held  # the arrivals of the present instant

    cdef int reset(self, int64_t n_nodes) except -1 nogil:
        cdef int64_t node
        self.stacks.resize(n_nodes)
        for node in range(n_nodes):
            self.stacks[node].clear()
        self.tops.assign(n_nodes, Top(ALWAYS, NEVER, 0))
        self.held.clear()
        return 0

    cdef inline void look_ahead(self, Events events, int64_t slot) noexcept nogil:
        cdef int64_t end
        for end in range(2):
            prefetch(&self.tops[events.nodes[slot_ahead(events, slot) ^ end]])
            prefetch(&self.stacks[events.nodes[slot_ahead(events, slot) ^ end]])
            prefetch(self.stacks[events.nodes[slot_ahead(events, slot - SLOTS_AHEAD // 2) ^ end]].data())

    cdef inline Arrival* cheapest(self, Events events, int64_t slot) noexcept nogil:
        """At the slot's tail, whose top must wait long enough."""
        cdef Arrival* stack = self.stacks[events.nodes[slot]].data()
        cdef Top* top = &self.tops[events.nodes[slot]]
        cdef int64_t middle, start = events.start[slot >> 1], now = events.end[slot >> 1]
        while stack[top.front].until < start and has_expired(events, stack[top.front].until, now):
            top.front += 1
        if stack[top.front].until >= start:
            return &stack[top.front]
        cdef int64_t low = top.front, high = self.stacks[events.nodes[slot]].size() - 1
        while low + 1 < high:
            middle = (low + high) >> 1
            if stack[middle].until < start:
                low = middle
            else:
                high = middle
        return &stack[high]

    cdef inline bint outdoes(self, int32_t node, int64_t until, int64_t cost) noexcept nogil:
        """Whether an arrival that is there waits as long, for less."""
        return self.tops[node].until >= until and self.tops[node].cost < cost

    cdef inline Arrival* make_room(self, int32_t node, Arrival arrival) noexcept nogil:
        """Drops what costs more, and returns the new top if that costs the same."""
        cdef vector[Arrival]* stack = &self.stacks[node]
        cdef Top* top = &self.tops[node]
        while not stack.empty() and stack.back().cost > arrival.cost:
            stack.pop_back()
        top[0] = Top(arrival.until, arrival.cost, min(top.front, max(<int64_t>stack.size() - 1, <int64_t>0)))
        return &stack.back() if not stack.empty() and stack.back().cost == arrival.cost else <Arrival*>NULL

    cdef int release(self) except -1 nogil:
        """Lets the held arrivals take effect, and keeps one of each cost."""
        cdef Held held
        cdef Arrival* rival
        for held in self.held:
            if not self.outdoes(held.node, held.arrival.until, held.arrival.cost):
                rival = self.make_room(held.node, held.arrival)
                if rival == NULL:
                    self.stacks[held.node].push_back(held.arrival)
                elif rival.until < held.arrival.until:
                    rival[0] = held.arrival
        self.held.clear()
        return 0


def fastest_start(Timeline timeline, const uint8_t[::1] roles, int32_t target, int64_t wait):
    """When a source should set out to reach the target soonest after, or None. Of equal ones, the earliest.

    A walk costs minus the end of its first event, which is the latest time at which it can set out.
    """
    cdef Events events = timeline.events
    cdef Stops stops = Stops()
    cdef int64_t cost, end, now = ALWAYS, best = NEVER, slot = -events.stride
    cdef uint64_t least = <uint64_t>-1
    cdef int32_t tail, head
    with nogil:
        stops.reset(timeline.n_nodes)
        while slot + events.stride < 2 * events.count:
            slot += events.stride
            check_interrupt_at(slot + 1)
            tail, head, end = events.nodes[slot], events.nodes[slot ^ 1], events.end[slot >> 1]
            if end != now:
                stops.release()
                now = end
            if roles[tail] == SOURCE:
                cost = -end
            elif stops.tops[tail].until >= events.start[slot >> 1]:
                cost = stops.cheapest(events, slot).cost
            else:
                continue
            if head == target and <uint64_t>end + <uint64_t>cost < least:
                least, best = <uint64_t>end + <uint64_t>cost, -cost
            if not roles[head]:
                stops.held.push_back(Held(head, Arrival(later_by(end, wait), cost, 0, 0)))
    return None if best == NEVER else best
