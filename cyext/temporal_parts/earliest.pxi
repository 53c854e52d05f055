# Earliest arrivals. Of all that reached a node before an event ends, the latest can wait longest for it.

cdef enum:  # the bits of a node's state
    IS_REACHED = 1
    PASSES_ON = 2  # with no limit on waiting: it has something to pass on
    RENEWS = 4  # with a limit: its next arrival sets how long it does


@cython.final
cdef class Spread:
    cdef Timeline timeline
    cdef Rules rules
    cdef vector[int64_t] first  # NEVER if not reached. A source's is its first return
    cdef vector[uint8_t] state
    cdef vector[int64_t] until
    cdef vector[int32_t] held  # the nodes that the present instant reaches
    cdef int64_t begin, finish  # the slots from the outset to the last of the first arrivals
    cdef InterruptCounter interrupts

    def __init__(self, Timeline timeline, int64_t start, int64_t wait, bint renews):
        self.timeline, self.rules = timeline, Rules(start, wait, renews)

    cdef int run(self, const uint8_t* roles) except -1 nogil:
        cdef Outset outset = outset_of(self.timeline, roles, self.rules)
        cdef int64_t time, last = ALWAYS
        assign_large(self.first, self.timeline.n_nodes, <int64_t>NEVER)
        self.begin = first_slot_from(self.timeline.events, outset.time)
        if self.rules.wait == NEVER:
            self.spread_freely(roles)
        else:
            self.spread_in_haste(roles, outset.until)
        for time in self.first:
            last = max(last, time if time != NEVER else ALWAYS)
        self.finish = first_slot_after(self.timeline.events, last)
        return poll_interrupt(&self.interrupts, self.timeline.n_nodes)

    cdef int spread_freely(self, const uint8_t* roles) except -1 nogil:
        cdef Events events = self.timeline.events
        cdef int64_t node, tail, end, stop, slot = self.begin
        self.state.resize(self.timeline.n_nodes)
        cdef int64_t* first = self.first.data()
        cdef uint8_t* state = self.state.data()
        for node in range(self.timeline.n_nodes):
            state[node] = PASSES_ON if roles[node] == SOURCE else 0
        while slot < 2 * events.count:
            stop = min(slot + SLOTS_AT_ONCE, 2 * events.count)
            while slot < stop:
                node = events.nodes[slot ^ 1]
                if state[events.nodes[slot]] & PASSES_ON and not state[node] & IS_REACHED:
                    tail, end = events.nodes[slot], events.end[slot >> 1]
                    if roles[tail] or first[tail] < end:
                        first[node] = end
                        state[node] |= IS_REACHED | (0 if roles[node] else PASSES_ON)
                slot += events.stride
            poll_interrupt(&self.interrupts, SLOTS_AT_ONCE)
        return 0

    cdef int spread_in_haste(self, const uint8_t* roles, int64_t horizon) except -1 nogil:
        cdef Events events = self.timeline.events
        cdef int64_t stop, ahead, now = ALWAYS, slot = self.begin
        self.open_sources(roles)
        cdef const int64_t* until = self.until.data()
        cdef const uint8_t* state = self.state.data()
        while slot < 2 * events.count and not has_expired(events, horizon, events.end[slot >> 1]):
            stop = min(slot + SLOTS_AT_ONCE, 2 * events.count)
            while slot < stop:
                ahead = slot_ahead(events, slot + SLOTS_AHEAD)  # twice as far, as these steps are short
                prefetch(&until[events.nodes[ahead]])
                prefetch(&until[events.nodes[ahead ^ 1]])
                prefetch(&state[events.nodes[ahead ^ 1]])
                if not self.held.empty() and events.end[slot >> 1] != now:
                    self.release(now)
                if events.start[slot >> 1] <= until[events.nodes[slot]]:
                    now = events.end[slot >> 1]
                    self.held.push_back(events.nodes[slot ^ 1])
                slot += events.stride
            if now != ALWAYS:
                horizon = max(horizon, later_by(now, self.rules.wait))
            poll_interrupt(&self.interrupts, SLOTS_AT_ONCE)
        self.release(now)
        return 0

    cdef int open_sources(self, const uint8_t* roles) except -1 nogil:
        cdef bint gains_by_returning = self.rules.renews and self.rules.start != ALWAYS
        cdef int64_t node
        assign_large(self.until, self.timeline.n_nodes, <int64_t>ALWAYS)
        self.state.assign(self.timeline.n_nodes, RENEWS)
        for node in range(self.timeline.n_nodes):
            if roles[node]:
                self.state[node] = RENEWS if roles[node] == SOURCE and gains_by_returning else 0
                self.until[node] = sets_out_until(self.rules) if roles[node] == SOURCE else ALWAYS
        return 0

    cdef inline void release(self, int64_t now) noexcept nogil:
        cdef int32_t node
        for node in self.held:
            if self.state[node] & RENEWS:
                self.until[node] = later_by(now, self.rules.wait)
            if not self.state[node] & IS_REACHED:
                self.first[node] = now
                self.state[node] = IS_REACHED | (self.state[node] if self.rules.renews else 0)
        self.held.clear()


def earliest_arrivals(Timeline timeline, const uint8_t[::1] roles, int64_t start, int64_t wait, bint renews):
    """For each node; the largest int64 if there is none. A source's is its first return."""
    cdef Spread spread = Spread(timeline, start, wait, renews)
    with nogil:
        spread.run(&roles[0])
    return np.array(<int64_t[:spread.first.size()]>spread.first.data())
