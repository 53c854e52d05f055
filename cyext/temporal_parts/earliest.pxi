# Earliest arrivals. Of all that reached a node before an event ends, the latest can wait longest for it.

cdef struct Presence:
    int64_t latest  # arrival; NEVER once the node takes no more
    int64_t until
    int64_t until_before  # without the latest arrival, which events of the same instant cannot use


@cython.final
cdef class Spread:
    cdef Timeline timeline
    cdef Rules rules
    cdef vector[int64_t] first  # NEVER if not reached. A source's is its first return
    cdef vector[int64_t] since  # with no limit on waiting: when a node began to pass things on
    cdef vector[Presence] presence
    cdef int64_t begin, finish  # the slots from the outset to the last of the first arrivals
    cdef Pace pace

    def __init__(self, Timeline timeline, int64_t start, int64_t wait, bint renews):
        self.timeline, self.rules = timeline, Rules(start, wait, renews)

    cdef int run(self, const uint8_t* roles) except -1 nogil:
        cdef Outset outset = outset_of(self.timeline, roles, self.rules)
        cdef int64_t time, last = ALWAYS
        self.first.assign(self.timeline.n_nodes, NEVER)
        self.begin = first_slot_from(self.timeline.events, outset.time)
        if self.rules.wait == NEVER:
            self.spread_freely(roles)
        else:
            self.spread_in_haste(roles, outset.until)
        for time in self.first:
            last = max(last, time if time != NEVER else ALWAYS)
        self.finish = first_slot_after(self.timeline.events, last)
        return keep_pace(&self.pace, self.timeline.n_nodes)

    cdef int spread_freely(self, const uint8_t* roles) except -1 nogil:
        cdef Events events = self.timeline.events
        cdef int64_t node, end, stop, slot = self.begin
        self.since.resize(self.timeline.n_nodes)
        cdef int64_t* first = self.first.data()
        cdef int64_t* since = self.since.data()
        for node in range(self.timeline.n_nodes):
            since[node] = ALWAYS if roles[node] == SOURCE else NEVER
        while slot < 2 * events.count:
            stop = min(slot + SLOTS_AT_ONCE, 2 * events.count)
            while slot < stop:
                end, node = events.end[slot >> 1], events.nodes[slot ^ 1]
                if max(since[events.nodes[slot]], end if first[node] != NEVER else ALWAYS) < end:
                    first[node] = end
                    if not roles[node]:
                        since[node] = end
                slot += events.stride
            keep_pace(&self.pace, SLOTS_AT_ONCE)
        return 0

    cdef int spread_in_haste(self, const uint8_t* roles, int64_t horizon) except -1 nogil:
        cdef Events events = self.timeline.events
        cdef Rules rules = self.rules
        cdef int64_t node, end, until, stop, slot = self.begin
        cdef Presence* tail
        cdef Presence* head
        self.presence.resize(self.timeline.n_nodes)
        cdef Presence* presence = self.presence.data()
        cdef int64_t* first = self.first.data()
        for node in range(self.timeline.n_nodes):
            presence[node] = first_presence(roles[node], rules)
        while slot < 2 * events.count and not has_expired(events, horizon, events.end[slot >> 1]):
            stop = min(slot + SLOTS_AT_ONCE, 2 * events.count)
            while slot < stop:
                end, tail = events.end[slot >> 1], &presence[events.nodes[slot]]
                if events.start[slot >> 1] <= (tail.until if tail.latest < end else tail.until_before):
                    node = events.nodes[slot ^ 1]
                    head = &presence[node]
                    if head.latest < end and (rules.renews or first[node] == NEVER):
                        until = later_by(end, rules.wait)
                        head[0], horizon = Presence(end, until, head.until), max(horizon, until)
                    first[node] = min(first[node], end)
                slot += events.stride
            keep_pace(&self.pace, SLOTS_AT_ONCE)
        return 0


cdef inline Presence first_presence(uint8_t role, Rules rules) noexcept nogil:
    if role != SOURCE:
        return Presence(NEVER if role else ALWAYS, ALWAYS, ALWAYS)
    cdef bint gains_by_returning = rules.renews and rules.start != ALWAYS
    return Presence(ALWAYS if gains_by_returning else NEVER, sets_out_until(rules), sets_out_until(rules))


def earliest_arrivals(Timeline timeline, const uint8_t[::1] roles, int64_t start, int64_t wait, bint renews):
    """For each node; the largest int64 if there is none. A source's is its first return."""
    cdef Spread spread = Spread(timeline, start, wait, renews)
    with nogil:
        spread.run(&roles[0])
    return np.array(<int64_t[:spread.first.size()]>spread.first.data())
