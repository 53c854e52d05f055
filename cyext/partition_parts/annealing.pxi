# Refinement by simulated annealing, with balance as a penalty. It builds on partitioned_graph.pxi.
#
# A part that is too full has a price for each unit of weight, so a hub can move in at once, and leaves that
# lose little move out later. The prices follow the multipliers of an augmented Lagrangian, which settle where
# each limit is just met.

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from interrupts cimport poll_interrupt
from rng cimport next_random, splitmix64

cdef enum:
    QUANTILE_BITS = 10
    N_QUANTILES = 1 << QUANTILE_BITS
    SMALLEST_BLOCK = 64  # of nodes between two searches for the cheapest part

cdef float[N_QUANTILES] EXPONENTIAL  # the quantiles of the exponential distribution
for quantile in range(N_QUANTILES):
    EXPONENTIAL[quantile] = -log((quantile + 0.5) / <double> N_QUANTILES)


cdef struct BalancePenalty:
    # A load outside [low, high] costs coefficient / 2 * distance^2. A multiplier shifts an end inward.
    double low
    double high
    double coefficient


cdef inline double penalty_at(const BalancePenalty* penalty, double load) noexcept nogil:
    cdef double over = max(load - penalty.high, 0.0), under = max(penalty.low - load, 0.0)
    return 0.5 * penalty.coefficient * (over * over + under * under)


cdef inline double slope_at(const BalancePenalty* penalty, double load) noexcept nogil:
    return penalty.coefficient * (max(load - penalty.high, 0.0) - max(penalty.low - load, 0.0))


cdef class Annealer:
    """Each node in turn takes its best move if that costs less than a random threshold.

    The threshold grows with the node's strength, so one temperature suits both hubs, whose gains are large,
    and road networks.
    """

    cdef PartitionedGraph state
    cdef double[::1] multiplier  # for each limit; it carries over to the next level
    cdef vector[BalancePenalty] penalties
    cdef vector[float] price  # the slope of each penalty at the present load
    cdef double migration_cost  # of each migration, even if their limit is far off
    cdef int32_t cheapest  # the part of lowest price
    cdef uint64_t random

    def __init__(
        self, PartitionedGraph state, multiplier, const double[::1] coefficient, double migration_cost,
        uint64_t seed,
    ):
        self.state, self.multiplier, self.migration_cost = state, multiplier, migration_cost
        self.random = splitmix64(seed)
        for i in range(coefficient.shape[0]):
            self.penalties.push_back(BalancePenalty(0, 0, coefficient[i]))
        self.price.resize(coefficient.shape[0])

    def run(self, const double[::1] temperatures):
        """A sweep over all nodes at each temperature."""
        cdef Py_ssize_t step
        cdef size_t i
        with nogil:
            for step in range(temperatures.shape[0]):
                self.apply_multipliers()
                self.sweep(temperatures[step])
                for i in range(self.price.size()):
                    self.multiplier[i] = (self.multiplier[i] + self.price[i]) / 2

    cdef void apply_multipliers(self) noexcept nogil:
        cdef BalancePenalty* penalty
        cdef size_t i
        for i in range(self.penalties.size()):
            penalty = &self.penalties[i]
            penalty.high = self.state.limits[i].high - max(self.multiplier[i], 0.0) / penalty.coefficient
            penalty.low = self.state.limits[i].low + max(-self.multiplier[i], 0.0) / penalty.coefficient
            self.reprice(i)

    cdef inline void reprice(self, int32_t limit) noexcept nogil:
        self.price[limit] = slope_at(&self.penalties[limit], self.state.limits[limit].load)

    cdef int sweep(self, float temperature) except -1 nogil:
        cdef const int64_t* node_weight = &self.state.node_weight[0]
        cdef const float* strength = &self.state.strength[0]
        cdef const int32_t* part = &self.state.part[0]
        cdef const float* min_loss = &self.state.min_loss[0]
        cdef const float* price = self.price.data()
        cdef int32_t n_parts = self.state.n_parts, n_nodes = self.state.graph.n_nodes
        cdef int32_t node, other, migrations, block, block_size = max(SMALLEST_BLOCK, n_parts)
        cdef uint64_t quantile, random = self.random
        cdef float threshold, gain_bound
        for block in range((n_nodes - 1) // block_size + 1):
            poll_interrupt(&self.state.interrupts, block_size)
            for other in range(n_parts):
                if price[other] < price[self.cheapest]:
                    self.cheapest = other
            for node in range(block * block_size, min(n_nodes, (block + 1) * <int64_t> block_size)):
                quantile = next_random(&random) >> (64 - QUANTILE_BITS)
                threshold = temperature * strength[node] * EXPONENTIAL[quantile]
                gain_bound = (price[part[node]] - price[self.cheapest]) * node_weight[node]
                if self.state.has_homes:
                    migrations = self.state.migrations(node, part[node])
                    gain_bound += (price[n_parts] + self.migration_cost) * migrations
                if min_loss[node] < threshold + gain_bound:
                    self.visit(node, threshold, random >> 22)
        self.random = random
        return 0

    cdef inline int visit(self, int32_t node, float threshold, uint32_t random) except -1 nogil:
        self.state.gather(node, self.cheapest)
        cdef const float* connectivity = &self.state.connectivity[0]
        cdef int32_t own = self.state.part[node], best = self.best_target(node, random)
        cdef float loss = connectivity[own] - connectivity[best]
        cdef bint is_adjacent = connectivity[best] > 0
        self.state.clear()
        # Only a real gain takes a node into a part where it has no edge.
        if best != own and loss + self.penalty_of_move(node, own, best) < (threshold if is_adjacent else 0):
            self.state.move(node, best, min(-loss, self.state.min_loss[node] - loss))
            self.reprice(own)
            self.reprice(best)
            self.reprice(self.state.n_parts)
        return 0

    cdef inline int32_t best_target(self, int32_t node, uint32_t random) noexcept nogil:
        cdef int32_t place, other, own = self.state.part[node], best = own
        cdef float weight = self.state.node_weight[node]
        cdef float noise = TIE_NOISE * self.state.strength[node]
        cdef float migration_price = self.price[self.state.n_parts] + self.migration_cost
        cdef float score, best_score = -INFINITY
        for place in range(self.state.n_adjacent):
            other = self.state.adjacent[place]
            score = self.state.connectivity[other] - self.price[other] * weight
            score += noise * jitter(other + random)
            if self.state.has_homes:
                score -= migration_price * self.state.migrations(node, other)
            if score > best_score and other != own:
                best_score, best = score, other
        return best

    cdef inline double penalty_of_move(self, int32_t node, int32_t source, int32_t target) noexcept nogil:
        cdef int64_t weight = self.state.node_weight[node]
        cdef int32_t moves = self.state.migrations(node, target) - self.state.migrations(node, source)
        cdef double total = self.penalty_change(source, -weight) + self.penalty_change(target, weight)
        if moves:
            total += self.penalty_change(self.state.n_parts, moves) + self.migration_cost * moves
        return total

    cdef inline double penalty_change(self, int32_t limit, int64_t change) noexcept nogil:
        cdef int64_t load = self.state.limits[limit].load
        return penalty_at(&self.penalties[limit], load + change) - penalty_at(&self.penalties[limit], load)
