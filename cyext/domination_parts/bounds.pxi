# An upper bound on the gain of every node at once, for the price of one pass over the graph for each step.
#
# A gain counts walks at their first visit. The bound counts every visit but those that come straight back
# from a neighbour, which are most of the returns.

cdef inline Traffic traffic_around(Arcs arcs, int32_t node, const Traffic* traffic) noexcept nogil:
    cdef Traffic total = Traffic(0, 0)
    cdef int64_t arc
    for arc in range(arcs.first[node], arcs.first[node + 1]):
        total.visits += weight_of(arcs, arc) * traffic[arcs.head[arc]].visits
        total.survival += weight_of(arcs, arc) * traffic[arcs.head[arc]].survival
    return total


@cython.final
cdef class Bounds:
    cdef Pool pool
    cdef Chain chain
    cdef double[:, :, ::1] traffic  # by step, and then by node

    def __init__(self, Pool pool):
        self.pool, self.chain = pool, pool.chain
        # Left untouched, since clearing gigabytes could not be interrupted.
        self.traffic = np.empty((pool.n_terms, max(self.chain.n_nodes, 1), 2))

    cdef inline Traffic* at(self, int64_t t) noexcept nogil:
        return <Traffic*> &self.traffic[t, 0, 0]

    cdef int survey(self, InterruptCounter* interrupts) except -1 nogil:
        cdef Arcs arcs = self.chain.arcs
        cdef const double* openness = self.pool.openness.data()
        cdef Traffic total
        cdef Traffic* now = self.at(0)
        cdef Traffic* later
        cdef int32_t node, t
        for node in range(self.chain.n_nodes):
            now[node] = Traffic(openness[node], openness[node] != 0)
        for t in range(self.chain.length):
            now, later = self.at(t), self.at(t + 1)
            for node in range(self.chain.n_nodes):
                poll_interrupt(interrupts, degree_of(arcs, node))
                total = traffic_around(arcs, node, now) if openness[node] else Traffic(0, 0)
                later[node] = Traffic(openness[node] * total.visits, openness[node] * total.survival)
        return 0

    cdef double rebound(self, int32_t node) noexcept nogil:
        """The chance that the node's walk is back after two steps."""
        cdef Arcs arcs = self.chain.arcs
        if not arcs.weight:
            return self.at(1)[node].visits
        cdef double total = 0
        cdef int64_t arc
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            total += arcs.weight[arc] * self.pool.openness[arcs.head[arc]] * arcs.weight[arc]
        return total * self.pool.openness[node]

    cdef double on_gain(self, int32_t node, Mix mix) noexcept nogil:
        cdef double arrivals, survival, time_left = 0, total = 0, rebound = self.rebound(node)
        cdef int t
        for t in range(self.chain.length, -1, -1):
            arrivals = self.at(t)[node].visits - (rebound * self.at(t - 2)[node].visits if t >= 2 else 0)
            survival = self.at(self.chain.length - t)[node].survival
            total += arrivals * worth(mix, time_left, survival)
            time_left += survival
        return total * self.chain.strength[node]
