# The series of the pool's newcomers, from the columns Q^t(., v) / strength(v) of a batch of them at once.

cdef enum:
    PUSH_COST = 3  # of an arc, beside one that is pulled


cdef struct Lanes:
    double of[LANES]


cdef inline void add_lanes(Lanes* total, const Lanes* more, double factor) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        total.of[lane] += factor * more.of[lane]


cdef inline void scale_lanes(Lanes* lanes, double factor) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        lanes.of[lane] *= factor


cdef inline void clear_lanes(Lanes* lanes, int64_t count) noexcept nogil:
    memset(lanes, 0, count * sizeof(Lanes))


cdef inline void sum_around(Arcs arcs, int32_t node, const Lanes* rows, Lanes* total) noexcept nogil:
    cdef int64_t first = arcs.first[node]
    if arcs.weight:
        sum_rows(rows.of, arcs.head + first, arcs.weight + first, degree_of(arcs, node), total.of)
    else:
        sum_rows(rows.of, arcs.head + first, NULL, degree_of(arcs, node), total.of)


cdef struct Totals:  # of a column, which by symmetry are its own node's
    Lanes visits
    Lanes survival


@cython.final
cdef class Spreader:
    """One thread's scratch space. Columns are pushed from a frontier until they cover much of the graph."""

    cdef Pool pool
    cdef Chain chain
    cdef double[::1] storage  # from NumPy, which asks for huge pages
    cdef Lanes* now
    cdef Lanes* later  # both are zero between batches
    cdef vector[int32_t] frontier, reached
    cdef vector[uint8_t] is_reached
    cdef vector[double] arrivals
    cdef Totals totals  # of `now`
    cdef int64_t work
    cdef InterruptCounter interrupts

    def __init__(self, Pool pool):
        self.pool, self.chain = pool, pool.chain
        self.storage = np.zeros((2 * <int64_t> self.chain.n_nodes + 1) * LANES)
        self.now = <Lanes*> ((<uintptr_t> &self.storage[0] // sizeof(Lanes) + 1) * sizeof(Lanes))
        self.later = self.now + self.chain.n_nodes
        self.is_reached.resize(self.chain.n_nodes)
        self.arrivals.resize(pool.n_terms)

    def spread(self, int batch):
        """Returns its work, in arcs pulled."""
        cdef int first = self.pool.first_newcomer + batch * LANES
        cdef int place, end = min(first + LANES, <int> self.pool.members.size())
        self.work = 0
        with nogil:
            self.follow(first, end)
            for place in range(first, end):
                self.pool.appraise(&self.pool.members[place], self.arrivals.data())
        return self.work

    cdef int follow(self, int first, int end) except -1 nogil:
        cdef bint is_wide = False
        cdef int place, t
        cdef int32_t node
        self.frontier.clear()
        for place in range(first, end):
            node = self.pool.members[place].node
            self.now[node].of[place - first] = self.pool.openness[node]
            self.frontier.push_back(node)
        self.sum_frontier()
        self.record(first, end, 0)
        for t in range(1, self.pool.n_terms):
            is_wide = is_wide or PUSH_COST * self.frontier_arcs() > self.chain.n_arcs
            if not is_wide:
                self.push()
            elif t < self.chain.length:
                self.pull()
            else:
                self.pull_to_members(end)
            self.record(first, end, t)
        if is_wide:
            clear_lanes(min(self.now, self.later), 2 * <int64_t> self.chain.n_nodes)
        else:
            for node in self.frontier:
                clear_lanes(self.now + node, 1)
        return 0

    cdef void record(self, int first, int end, int t) noexcept nogil:
        """Of two members, the later one writes their link, so batches never write to the same place."""
        cdef const Member* members = self.pool.members.data()
        cdef int place, other, lane
        cdef int32_t slot
        for place in range(first, end):
            slot, lane = members[place].slot, place - first
            self.pool.visits(slot)[t] = self.totals.visits.of[lane]
            self.pool.survival(slot)[t] = self.totals.survival.of[lane]
            for other in range(place + 1):
                self.pool.link(slot, members[other].slot)[t] = self.now[members[other].node].of[lane]

    cdef int64_t frontier_arcs(self) noexcept nogil:
        cdef int64_t count = 0
        cdef int32_t node
        for node in self.frontier:
            count += degree_of(self.chain.arcs, node)
        return count

    cdef void sum_frontier(self) noexcept nogil:
        cdef Totals totals
        cdef int32_t node
        memset(&totals, 0, sizeof(Totals))
        for node in self.frontier:
            add_lanes(&totals.visits, self.now + node, 1)
            add_lanes(&totals.survival, self.now + node, self.chain.strength[node])
        self.totals = totals

    cdef int push(self) except -1 nogil:
        cdef Arcs arcs = self.chain.arcs
        cdef Lanes lanes
        cdef int32_t node, other
        cdef int64_t arc
        self.reached.clear()
        for node in self.frontier:
            self.work += PUSH_COST * degree_of(arcs, node)
            poll_interrupt(&self.interrupts, degree_of(arcs, node))
            lanes = self.now[node]
            clear_lanes(self.now + node, 1)
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                other = arcs.head[arc]
                if self.pool.openness[other] == 0:
                    continue
                add_lanes(self.later + other, &lanes, weight_of(arcs, arc))
                if not self.is_reached[other]:
                    self.is_reached[other] = True
                    self.reached.push_back(other)
        for node in self.reached:
            self.is_reached[node] = False
            scale_lanes(self.later + node, self.pool.openness[node])
        self.frontier.swap(self.reached)
        self.now, self.later = self.later, self.now
        self.sum_frontier()
        return 0

    cdef int pull(self) except -1 nogil:
        cdef Arcs arcs = self.chain.arcs
        cdef const double* openness = self.pool.openness.data()
        cdef Lanes lanes
        cdef Totals totals
        cdef int32_t node
        memset(&totals, 0, sizeof(Totals))
        for node in range(self.chain.n_nodes):
            poll_interrupt(&self.interrupts, degree_of(arcs, node))
            if openness[node]:
                sum_around(arcs, node, self.now, &lanes)
            else:
                clear_lanes(&lanes, 1)
            add_lanes(&totals.survival, &lanes, 1)
            scale_lanes(&lanes, openness[node])
            add_lanes(&totals.visits, &lanes, 1)
            self.later[node] = lanes
        self.work += self.chain.n_arcs
        self.now, self.later = self.later, self.now
        self.totals = totals
        return 0

    cdef void pull_to_members(self, int end) noexcept nogil:
        """The last step, whose totals follow from the step before."""
        cdef Totals totals
        cdef int32_t node
        cdef int place
        memset(&totals, 0, sizeof(Totals))
        for node in range(self.chain.n_nodes):
            add_lanes(&totals.visits, self.now + node, self.pool.exits[node].visits)
            add_lanes(&totals.survival, self.now + node, self.pool.exits[node].survival)
        for place in range(end):
            node = self.pool.members[place].node
            sum_around(self.chain.arcs, node, self.now, self.later + node)
            scale_lanes(self.later + node, self.pool.openness[node])
        self.work += self.chain.n_nodes
        self.now, self.later = self.later, self.now
        self.totals = totals
