cdef struct Limit:
    int64_t load
    int64_t low
    int64_t high


cdef inline int64_t violation(const Limit* limit, int64_t change) noexcept nogil:
    cdef int64_t load = limit.load + change
    return max(load - limit.high, 0) + max(limit.low - load, 0)


cdef class Placement:
    """Nodes in parts, which it changes in place, and what the refiners need to know about them.

    When re-sharding, a node has a `home` part, or -1, and stands for `stake` of the old nodes. Those that are
    away from home load the last of the limits, after those of the parts.
    """

    cdef Level level
    cdef const Graph* graph
    cdef int32_t n_parts
    cdef int32_t[::1] part
    cdef vector[Limit] limits
    cdef const int32_t[::1] home, stake
    cdef bint has_homes
    # A lower bound on what the cut grows by if the node moves. It spares most nodes a look at their edges.
    cdef float[::1] margin
    # After `survey`: the node's edge weight to each part, and the parts where that is not 0.
    cdef float[::1] ties
    cdef int32_t[::1] near
    cdef int32_t n_near
    cdef InterruptCounter interrupts

    def __init__(self, Level level, part, low, high, home=None, stake=None, int64_t most_moves=0):
        self.level, self.graph, self.part, self.n_parts = level, &level.graph, part, len(low)
        self.home, self.stake, self.has_homes = home, stake, home is not None
        self.margin = np.full(len(part), -np.inf, np.float32)
        self.ties, self.near = np.zeros(self.n_parts, np.float32), np.empty(self.n_parts + 2, np.int32)
        cdef const int64_t[::1] lows = low, highs = high
        cdef int32_t i
        for i in range(self.n_parts):
            self.limits.push_back(Limit(0, lows[i], highs[i]))
        self.limits.push_back(Limit(0, 0, most_moves))
        with nogil:
            for i in range(self.graph.n_nodes):
                self.limits[self.part[i]].load += self.graph.node_weight[i]
                self.limits[self.n_parts].load += self.away(i, self.part[i])

    def violations(self):
        """How far each part is outside its limits, and last, how many moves there are too many."""
        return np.array([violation(&self.limits[i], 0) for i in range(self.n_parts + 1)], np.int64)

    cdef inline int32_t away(self, int32_t node, int32_t part) noexcept nogil:
        """The moves that it counts as to be in that part."""
        return self.stake[node] if self.has_homes and self.home[node] != part else 0

    cdef inline int survey(self, int32_t node, int32_t also) except -1 nogil:
        """Besides the neighbours' parts, `near` gets `also` and the node's home. Call `clear` after it."""
        cdef int32_t place, own = self.part[node]
        cdef float strongest = 0
        poll_interrupt(&self.interrupts, 4 + degree_of(self.graph, node))
        self.n_near = add_up_by_label(self.graph, node, &self.part[0], &self.ties[0], &self.near[0])
        for place in range(self.n_near):
            strongest = max(strongest, self.ties[self.near[place]] * (self.near[place] != own))
        self.margin[node] = self.ties[own] - strongest
        self.near[self.n_near] = also
        self.n_near += self.ties[also] == 0
        if self.has_homes and self.home[node] >= 0 and self.ties[self.home[node]] == 0:
            self.near[self.n_near] = self.home[node]
            self.n_near += 1
        return 0

    cdef inline void clear(self) noexcept nogil:
        cdef int32_t place
        for place in range(self.n_near):
            self.ties[self.near[place]] = 0

    cdef inline void move(self, int32_t node, int32_t target, float margin) noexcept nogil:
        """`margin` is the node's own, in its new part."""
        cdef const Graph* graph = self.graph
        cdef int32_t other, source = self.part[node]
        cdef int32_t* part = &self.part[0]
        cdef float* margins = &self.margin[0]
        # A neighbour in the target gains an edge; with two parts, its alternative also loses one.
        cdef int in_target = 3 if self.n_parts == 2 else 2
        cdef int64_t arc
        self.limits[source].load -= graph.node_weight[node]
        self.limits[target].load += graph.node_weight[node]
        self.limits[self.n_parts].load += self.away(node, target) - self.away(node, source)
        part[node], margins[node] = target, margin
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[arc]
            margins[other] += weight_of(graph, arc) * (
                (part[other] == target) * in_target - (part[other] == source) - 1
            )
