# Refinement by simulated annealing, with balance as a penalty. It builds on partitioned_graph.pxi.
#
# A part that is too full has a price for each unit of weight, so a hub can move in at once, and leaves that
# lose little move out later. The prices follow the multipliers of an augmented Lagrangian, which settle where
# each limit is just met.
#
# A large level is annealed in lanes. Each has its own copy of the state, moves only the nodes of its own
# stripes, and learns of the others' moves after the sweep. It takes them to change the loads as it does.

cimport cython
from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

from interrupts cimport poll_interrupt
from machine cimport prefetch
from rng cimport next_random, splitmix64

import numpy as np

cdef enum:
    QUANTILE_BITS = 10
    N_QUANTILES = 1 << QUANTILE_BITS
    SMALLEST_BLOCK = 64  # of nodes between two searches for the cheapest part
    STRIPE = 1024  # nodes in a row that belong to one lane
    BATCH = 64  # of nodes that are picked for a visit together, so that their neighbours can be prefetched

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


@cython.final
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
    cdef vector[int32_t] cheapest  # by weight: the part of lowest price
    cdef int32_t lane, n_lanes
    cdef vector[int64_t] load_before, load_change  # by limit, for the lane's last sweep
    cdef uint64_t random

    def __init__(
        self, PartitionedGraph state, multiplier, const double[::1] coefficient, double migration_cost,
        uint64_t seed, int32_t lane=0, int32_t n_lanes=1,
    ):
        """Lane 0 works on the state itself, and must be made last."""
        state.load_scale = n_lanes
        self.state = state.replica() if lane else state
        self.multiplier = np.array(multiplier) if lane else multiplier
        self.migration_cost, self.lane, self.n_lanes = migration_cost, lane, n_lanes
        self.random = splitmix64(seed + lane)
        for i in range(coefficient.shape[0]):
            self.penalties.push_back(BalancePenalty(0, 0, coefficient[i]))
        self.price.resize(coefficient.shape[0])
        self.load_before.resize(coefficient.shape[0])
        self.load_change.resize(coefficient.shape[0])
        self.cheapest.resize(state.n_weights)
        if n_lanes > 1:
            self.share_out_bounds()

    cdef void share_out_bounds(self) noexcept nogil:
        """For the nodes of other lanes, `min_loss` holds what this lane's moves have added to it."""
        cdef int32_t node
        for node in range(self.state.graph.n_nodes):
            self.state.min_loss[node] = -INFINITY if node // STRIPE % self.n_lanes == self.lane else 0

    def run(self, const double[::1] temperatures):
        """With one lane: a sweep over all nodes at each temperature."""
        cdef Py_ssize_t step
        with nogil:
            for step in range(temperatures.shape[0]):
                self.sweep(temperatures[step])
                self.update_multipliers()

    def sweep_lane(self, float temperature):
        cdef size_t i
        with nogil:
            for i in range(self.price.size()):
                self.load_before[i] = self.state.limits[i].load
            self.sweep(temperature)
            for i in range(self.price.size()):
                self.load_change[i] = (self.state.limits[i].load - self.load_before[i]) // self.n_lanes

    def catch_up(self, list lanes):
        """Takes in what all lanes did in their last sweep. They may do this side by side."""
        cdef Annealer other
        cdef size_t i
        for other in lanes:
            with nogil:
                for i in range(self.price.size()):
                    self.load_before[i] += other.load_change[i]
                if other.lane != self.lane:
                    self.exchange_with(other)
        for i in range(self.price.size()):
            self.state.limits[i].load = self.load_before[i]
            self.reprice(i)
        self.update_multipliers()

    cdef void exchange_with(self, Annealer other) noexcept nogil:
        cdef float* own = &self.state.min_loss[0]
        cdef float* added = &other.state.min_loss[0]
        cdef int64_t stripe, node, first, last, n_nodes = self.state.graph.n_nodes
        for stripe in range((n_nodes - 1) // STRIPE + 1):
            first, last = stripe * STRIPE, min(n_nodes, (stripe + 1) * STRIPE)
            if stripe % self.n_lanes == other.lane:
                memcpy(&self.state.part[first], &other.state.part[first], (last - first) * sizeof(int32_t))
            elif stripe % self.n_lanes == self.lane:
                for node in range(first, last):
                    own[node], added[node] = own[node] + added[node], 0

    def finish(self, list lanes):
        """On lane 0, after the last `catch_up`: makes the state whole again."""
        cdef Annealer owner
        cdef int64_t first, n_nodes = self.state.graph.n_nodes
        self.state.load_scale = 1
        for first in range(0, n_nodes, STRIPE):
            owner = lanes[first // STRIPE % self.n_lanes]
            if owner is not self:
                self.state.min_loss[first:first + STRIPE] = owner.state.min_loss[first:first + STRIPE]

    cdef void update_multipliers(self) noexcept nogil:
        cdef size_t i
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
        cdef int64_t first, n_nodes = self.state.graph.n_nodes, until_search = 0
        self.apply_multipliers()
        first = self.lane * STRIPE
        while first < n_nodes:
            if until_search <= 0:
                until_search = max(SMALLEST_BLOCK, self.state.n_limits)
                poll_interrupt(&self.state.interrupts, until_search)
                self.find_cheapest()
            self.sweep_batch(first, min(first + BATCH, n_nodes), temperature)
            first, until_search = first + BATCH, until_search - BATCH
            if first % STRIPE == 0:
                first += (self.n_lanes - 1) * STRIPE
        return 0

    cdef void find_cheapest(self) noexcept nogil:
        cdef int32_t kind, other, best, n_weights = self.state.n_weights
        for kind in range(n_weights):
            best = self.cheapest[kind]
            for other in range(self.state.n_parts):
                if self.price[other * n_weights + kind] < self.price[best * n_weights + kind]:
                    best = other
            self.cheapest[kind] = best

    cdef inline int sweep_batch(self, int32_t first, int32_t last, float temperature) except -1 nogil:
        cdef const int64_t* node_weight = &self.state.node_weight[0]
        cdef const float* strength = &self.state.strength[0]
        cdef const int32_t* part = &self.state.part[0]
        cdef const float* min_loss = &self.state.min_loss[0]
        cdef const float* price = self.price.data()
        cdef int32_t[BATCH] nodes
        cdef float[BATCH] thresholds
        cdef int32_t node, place, n_picked = 0
        cdef uint64_t random = self.random
        cdef float gain_bound, lowest = price[self.cheapest[0]]
        cdef bint is_plain = self.state.n_weights == 1 and not self.state.has_homes
        for node in range(first, last):
            nodes[n_picked] = node
            thresholds[n_picked] = (
                temperature * strength[node] * EXPONENTIAL[next_random(&random) >> (64 - QUANTILE_BITS)]
            )
            gain_bound = (
                (price[part[node]] - lowest) * node_weight[node] if is_plain else self.gain_bound(node)
            )
            n_picked += min_loss[node] < thresholds[n_picked] + gain_bound
        self.random = random
        for place in range(n_picked):
            prefetch(self.state.graph.indices + self.state.graph.indptr[nodes[place]])
        for place in range(n_picked if self.state.graph.n_nodes >= LEAST_NODES_TO_PREFETCH else 0):
            prefetch_labels(self.state.graph, nodes[place], part)
        for place in range(n_picked):
            self.visit(nodes[place], thresholds[place], (random >> 22) + 977 * place)
        return 0

    cdef inline float relief(self, int32_t node, int32_t kind) noexcept nogil:
        """The most that a move of the node saves in the penalties of one weight."""
        cdef const float* price = &self.price[kind]
        cdef int32_t n_weights = self.state.n_weights
        cdef float lead = price[self.state.part[node] * n_weights] - price[self.cheapest[kind] * n_weights]
        return lead * self.state.weights[node, kind]

    cdef inline float gain_bound(self, int32_t node) noexcept nogil:
        cdef int32_t kind
        cdef float bound = self.migration_price() * self.state.migrations(node, self.state.part[node])
        for kind in range(self.state.n_weights):
            bound += self.relief(node, kind)
        return bound

    cdef inline float migration_price(self) noexcept nogil:
        return self.price[self.state.n_limits] + self.migration_cost

    cdef inline int visit(self, int32_t node, float threshold, uint32_t random) except -1 nogil:
        cdef int32_t kind, pressing = 0, n_weights = self.state.n_weights
        for kind in range(1, n_weights):
            pressing = kind if self.relief(node, kind) > self.relief(node, pressing) else pressing
        self.state.gather(node, self.cheapest[pressing])
        cdef const float* connectivity = &self.state.connectivity[0]
        cdef int32_t own = self.state.part[node], best = self.best_target(node, random)
        cdef float bound, loss = connectivity[own] - connectivity[best]
        cdef bint is_adjacent = connectivity[best] > 0
        self.state.clear()
        # Only a real gain takes a node into a part where it has no edge.
        if best != own and loss + self.penalty_of_move(node, own, best) < (threshold if is_adjacent else 0):
            # Other lanes adjust this node's bound as if it had stayed, so then it has none.
            bound = min(-loss, self.state.min_loss[node] - loss) if self.n_lanes == 1 else -INFINITY
            self.state.move(node, best, bound)
            for kind in range(n_weights):
                self.reprice(own * n_weights + kind)
                self.reprice(best * n_weights + kind)
            self.reprice(self.state.n_limits)
        return 0

    cdef inline int32_t best_target(self, int32_t node, uint32_t random) noexcept nogil:
        cdef int32_t place, other, kind, own = self.state.part[node], best = own
        cdef int32_t n_weights = self.state.n_weights
        cdef const int64_t* weights = &self.state.weights[node, 0]
        cdef float first_weight = weights[0], noise = TIE_NOISE * self.state.strength[node]
        cdef float score, best_score = -INFINITY
        for place in range(self.state.n_adjacent):
            other = self.state.adjacent[place]
            score = self.state.connectivity[other] - self.price[other * n_weights] * first_weight
            for kind in range(1, n_weights):
                score -= self.price[other * n_weights + kind] * weights[kind]
            score += noise * jitter(other + random)
            if self.state.has_homes:
                score -= self.migration_price() * self.state.migrations(node, other)
            if score > best_score and other != own:
                best_score, best = score, other
        return best

    cdef inline double penalty_of_move(self, int32_t node, int32_t source, int32_t target) noexcept nogil:
        cdef int32_t kind, n_weights = self.state.n_weights
        cdef int32_t moves = self.state.migrations(node, target) - self.state.migrations(node, source)
        cdef int64_t weight
        cdef double total = 0
        for kind in range(n_weights):
            weight = self.state.weights[node, kind]
            total += self.penalty_change(source * n_weights + kind, -weight)
            total += self.penalty_change(target * n_weights + kind, weight)
        if moves:
            total += self.penalty_change(self.state.n_limits, moves) + self.migration_cost * moves
        return total

    cdef inline double penalty_change(self, int32_t limit, int64_t change) noexcept nogil:
        cdef int64_t load = self.state.limits[limit].load
        return penalty_at(&self.penalties[limit], load + change) - penalty_at(&self.penalties[limit], load)
