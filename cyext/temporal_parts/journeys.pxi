# Journeys, as a forest of steps. A step is a slot, and points to its neighbour on the way to the source.

cdef struct Step:
    uint32_t slot
    int32_t toward_source  # an earlier step, or -1


cdef struct Best:
    # The end of a node's journey: among the walks with the best time, one of the fewest events.
    int32_t step
    int32_t hops


@cython.final
cdef class Forest:
    cdef vector[Step] steps
    cdef vector[Best] best
    cdef vector[int32_t] load  # how many journeys use each step

    cdef int reset(self, int64_t n_nodes) except -1 nogil:
        self.steps.clear()
        self.best.assign(n_nodes, Best(-1, INT32_MAX))
        return 0

    cdef inline int32_t grow(self, int64_t slot, int32_t toward_source) except -1 nogil:
        self.steps.push_back(Step(<uint32_t>slot, toward_source))
        return <int32_t>self.steps.size() - 1

    cdef int weigh(self) except -1 nogil:
        cdef Best best
        cdef int64_t step
        self.load.assign(self.steps.size(), 0)
        for best in self.best:
            if best.step >= 0:
                self.load[best.step] += 1
        for step in reversed(range(<int64_t>self.steps.size())):
            if self.steps[step].toward_source >= 0:
                self.load[self.steps[step].toward_source] += self.load[step]
        return 0

    cdef tuple take(self, Events events, int near_end):
        """The steps in use, as slots and links, and each node's last step, hops and downstream.

        `near_end` is 1 if steps lead to the source, and 0 if they lead away.
        """
        cdef int64_t node, step, n_kept = 0, n_nodes = self.best.size()
        cdef vector[int32_t] renamed = vector[int32_t](self.steps.size() + 1, -1)  # by step + 1
        self.weigh()
        for step in range(<int64_t>self.steps.size()):
            if self.load[step]:
                self.steps[n_kept] = Step(self.steps[step].slot, renamed[self.steps[step].toward_source + 1])
                self.load[n_kept], renamed[step + 1] = self.load[step], n_kept
                n_kept += 1
        self.steps.resize(n_kept)
        by_step, by_node = np.empty((2, n_kept), np.int64), np.zeros((3, n_nodes), np.int64)
        cdef int64_t[:, ::1] of_step = by_step, of_node = by_node
        for step in range(n_kept):
            of_step[0, step], of_step[1, step] = self.steps[step].slot, self.steps[step].toward_source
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
                visits[events.nodes[self.steps[step].slot ^ near_end]] -= 1
                child[self.steps[step].toward_source + 1] = sibling[step]
                step = self.steps[step].toward_source
                continue
            step = child[step + 1]
            near = events.nodes[self.steps[step].slot ^ near_end]
            if visits[near] == 0:
                downstream[near] += self.load[step]
            visits[near] += 1
        return 0


cdef int trace_journeys(
    Timeline timeline, const uint8_t* roles, Rules rules, const int64_t* first, int64_t begin, int64_t finish,
    Stops stops, Forest forest,
) except -1 nogil:
    """Sweeps the slots from `begin` to `finish` for journeys that reach each node at its time in `first`."""
    cdef Events events = timeline.events
    cdef int64_t end, until, now = ALWAYS, slot = begin - events.stride
    cdef int32_t tail, head, hops, step
    cdef bint is_best, goes_on
    cdef Arrival* before
    stops.reset(timeline.n_nodes)
    forest.reset(timeline.n_nodes)
    while slot + events.stride < finish:
        slot += events.stride
        check_interrupt_at(slot + 1)
        stops.look_ahead(events, slot)
        prefetch(&first[events.nodes[slot_ahead(events, slot) ^ 1]])
        tail, head, end = events.nodes[slot], events.nodes[slot ^ 1], events.end[slot >> 1]
        if not stops.held.empty() and end != now:
            stops.release()
        if roles[tail] == SOURCE and events.start[slot >> 1] <= sets_out_until(rules):
            hops, step = 1, -1
        elif stops.tops[tail].until >= events.start[slot >> 1]:
            before = stops.cheapest(events, slot)
            hops, step = before.cost + 1, before.item
        else:
            continue
        now, until = end, later_by(end, rules.wait)
        is_best = end == first[head] and hops < forest.best[head].hops
        goes_on = rules.renews or (is_best and not roles[head])
        goes_on = goes_on and not roles[head] & BLOCKED and not stops.outdoes(head, until, hops + 1)
        if is_best or goes_on:
            step = forest.grow(slot, step)
        if is_best:
            forest.best[head] = Best(step, hops)
        if goes_on:
            stops.held.push_back(Held(head, Arrival(until, hops, step, 0)))
    return 0


def forward_journeys(
    Timeline timeline, const uint8_t[::1] roles, int64_t start, int64_t wait, bint renews,
    const int64_t[::1] first, int64_t last,
):
    """The journeys to nodes at their times in `first`, of which `last` is the latest. See `Forest.take`."""
    cdef Rules rules = Rules(start, wait, renews)
    cdef Stops stops = Stops()
    cdef Forest forest = Forest()
    cdef int64_t begin, finish = first_slot_after(timeline.events, last)
    with nogil:
        begin = first_slot_from(timeline.events, outset_of(timeline, &roles[0], rules).time)
        trace_journeys(timeline, &roles[0], rules, &first[0], begin, finish, stops, forest)
    return forest.take(timeline.events, 0)
