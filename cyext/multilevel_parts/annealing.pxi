cdef float[1024] EXPONENTIAL  # the quantiles of the exponential distribution
for quantile in range(1024):
    EXPONENTIAL[quantile] = -log((quantile + 0.5) / 1024)


cdef struct Spring:
    # Outside these ends a load costs stiffness / 2 * distance^2. A multiplier shifts an end inward.
    double low
    double high
    double stiffness


cdef inline double energy(const Spring* spring, double load) noexcept nogil:
    cdef double over = max(load - spring.high, 0.0), under = max(spring.low - load, 0.0)
    return 0.5 * spring.stiffness * (over * over + under * under)


cdef inline double tension(const Spring* spring, double load) noexcept nogil:
    return spring.stiffness * (max(load - spring.high, 0.0) - max(spring.low - load, 0.0))


cdef class Annealer:
    """Each node in turn takes its best move if that costs less than a random allowance.

    The allowance grows with the node's own edge weight. So one temperature stirs hubs, whose gains are large,
    and does not melt a road network.
    """

    cdef Placement placement
    cdef double[::1] multiplier  # for each limit; it carries over to the next level
    cdef vector[Spring] springs
    cdef vector[float] price     # of a unit of each limit's load, just now
    cdef double least_toll       # for a move away from home, even if the limit on those is far off
    cdef int32_t cheapest
    cdef uint64_t random

    def __init__(
        self, Placement placement, multiplier, const double[::1] stiffness, double least_toll, uint64_t seed,
    ):
        self.placement, self.multiplier, self.least_toll = placement, multiplier, least_toll
        self.random = splitmix64(seed)
        for i in range(stiffness.shape[0]):
            self.springs.push_back(Spring(0, 0, stiffness[i]))
        self.price.resize(stiffness.shape[0])

    def run(self, const double[::1] temperatures):
        """A sweep over all nodes at each temperature."""
        cdef Py_ssize_t step
        cdef size_t i
        with nogil:
            for step in range(temperatures.shape[0]):
                self.shift_springs()
                self.sweep(temperatures[step])
                for i in range(self.price.size()):
                    self.multiplier[i] = (self.multiplier[i] + self.price[i]) / 2

    cdef void shift_springs(self) noexcept nogil:
        cdef Spring* spring
        cdef size_t i
        for i in range(self.springs.size()):
            spring = &self.springs[i]
            spring.high = self.placement.limits[i].high - max(self.multiplier[i], 0.0) / spring.stiffness
            spring.low = self.placement.limits[i].low + max(-self.multiplier[i], 0.0) / spring.stiffness
            self.reprice(i)

    cdef inline void reprice(self, int32_t limit) noexcept nogil:
        self.price[limit] = tension(&self.springs[limit], self.placement.limits[limit].load)

    cdef int sweep(self, float temperature) except -1 nogil:
        cdef const Graph* graph = self.placement.graph
        cdef const int32_t* part = &self.placement.part[0]
        cdef const float* margin = &self.placement.margin[0]
        cdef const float* price = self.price.data()
        cdef int32_t n_parts = self.placement.n_parts
        cdef int32_t node, other, block, block_size = max(64, n_parts)
        cdef uint64_t random = self.random
        cdef float allowance, lure
        for block in range((graph.n_nodes - 1) // block_size + 1):
            poll_interrupt(&self.placement.interrupts, block_size)
            for other in range(n_parts):
                if price[other] < price[self.cheapest]:
                    self.cheapest = other
            for node in range(block * block_size, min(graph.n_nodes, (block + 1) * <int64_t> block_size)):
                allowance = temperature * graph.strength[node] * EXPONENTIAL[next_random(&random) >> 54]
                lure = (price[part[node]] - price[self.cheapest]) * graph.node_weight[node]
                if self.placement.has_homes:
                    lure += (price[n_parts] + self.least_toll) * self.placement.away(node, part[node])
                if margin[node] < allowance + lure:
                    self.visit(node, allowance, random >> 22)
        self.random = random
        return 0

    cdef inline int visit(self, int32_t node, float allowance, uint32_t random) except -1 nogil:
        self.placement.survey(node, self.cheapest)
        cdef const float* ties = &self.placement.ties[0]
        cdef int32_t own = self.placement.part[node], best = self.best_target(node, random)
        cdef float loss = ties[own] - ties[best]
        cdef bint is_adjacent = ties[best] > 0
        self.placement.clear()
        # Heat alone never throws a node into a part where it has no edge.
        if best != own and loss + self.charge(node, own, best) < (allowance if is_adjacent else 0):
            self.placement.move(node, best, min(-loss, self.placement.margin[node] - loss))
            self.reprice(own)
            self.reprice(best)
            self.reprice(self.placement.n_parts)
        return 0

    cdef inline int32_t best_target(self, int32_t node, uint32_t random) noexcept nogil:
        cdef int32_t place, other, own = self.placement.part[node], best = own
        cdef float weight = self.placement.graph.node_weight[node]
        cdef float noise = 1e-3 * self.placement.graph.strength[node]
        cdef float toll = self.price[self.placement.n_parts] + self.least_toll
        cdef float score, best_score = -INFINITY
        for place in range(self.placement.n_near):
            other = self.placement.near[place]
            score = self.placement.ties[other] - self.price[other] * weight + noise * jitter(other + random)
            if self.placement.has_homes:
                score -= toll * self.placement.away(node, other)
            if score > best_score and other != own:
                best_score, best = score, other
        return best

    cdef inline double charge(self, int32_t node, int32_t source, int32_t target) noexcept nogil:
        cdef int64_t weight = self.placement.graph.node_weight[node]
        cdef int32_t moves = self.placement.away(node, target) - self.placement.away(node, source)
        cdef double total = self.strain(source, -weight) + self.strain(target, weight)
        if moves:
            total += self.strain(self.placement.n_parts, moves) + self.least_toll * moves
        return total

    cdef inline double strain(self, int32_t limit, int64_t change) noexcept nogil:
        cdef int64_t load = self.placement.limits[limit].load
        return energy(&self.springs[limit], load + change) - energy(&self.springs[limit], load)
