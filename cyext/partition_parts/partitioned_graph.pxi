# The state that annealing and balancing work on: a partitioned level. It builds on level.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef struct Limit:
    int64_t load
    int64_t low
    int64_t high


cdef inline int64_t violation(const Limit* limit, int64_t change) noexcept nogil:
    cdef int64_t load = limit.load + change
    return max(load - limit.high, 0) + max(limit.low - load, 0)


@cython.final
cdef class PartitionedGraph:
    """A level with a part for each node, and the load of each part. Moves change `part` in place.

    There is a limit for each part and weight: those of one part lie side by side.

    In re-sharding, a node has a `home` part, or -1, and stands for `n_old` old nodes, which migrate if it is
    elsewhere. The migrations are the load of one more limit, after those of the parts.
    """

    cdef Level level
    cdef const FloatGraph* graph
    cdef const int64_t[::1] node_weight
    cdef const int64_t[:, ::1] weights
    cdef const float[::1] strength
    cdef int32_t n_parts, n_weights, n_limits  # the last limit, of migrations, is not counted
    cdef int64_t load_scale  # how many times a move counts in the loads
    cdef int32_t[::1] part
    cdef vector[Limit] limits
    cdef const int32_t[::1] home, n_old
    cdef bint has_homes
    # A lower bound on what the cut grows by if the node moves. It spares most nodes a look at their edges.
    cdef float[::1] min_loss
    # After `gather`: the node's edge weight to each part, and the parts where that is not 0.
    cdef float[::1] connectivity
    cdef int32_t[::1] adjacent
    cdef int32_t n_adjacent
    cdef InterruptCounter interrupts

    def __init__(self, Level level, part, low, high, home=None, n_old=None, int64_t most_migrations=0):
        """`low` and `high` are by limit."""
        self.level, self.graph, self.part, self.load_scale = level, &level.graph, part, 1
        self.node_weight, self.weights, self.strength = level.node_weight, level.weights, level.strength
        self.n_limits, self.n_weights = len(low), self.weights.shape[1]
        self.n_parts = self.n_limits // self.n_weights
        self.home, self.n_old, self.has_homes = home, n_old, home is not None
        self.min_loss = np.full(len(part), -np.inf, np.float32)
        self.connectivity = np.zeros(self.n_parts, np.float32)
        self.adjacent = np.empty(self.n_parts + 2, np.int32)
        cdef const int64_t[::1] lows = low, highs = high
        cdef int32_t i, kind
        for i in range(self.n_limits):
            self.limits.push_back(Limit(0, lows[i], highs[i]))
        self.limits.push_back(Limit(0, 0, most_migrations))
        with nogil:
            for i in range(self.graph.n_nodes):
                for kind in range(self.n_weights):
                    self.limits[self.part[i] * self.n_weights + kind].load += self.weights[i, kind]
                self.limits[self.n_limits].load += self.migrations(i, self.part[i])

    def violations(self):
        """How far each load is outside its limits, and last, how many migrations are too many."""
        return np.array([violation(&self.limits[i], 0) for i in range(self.n_limits + 1)], np.int64)

    cdef PartitionedGraph replica(self):
        """A copy with arrays of its own. There must be no homes."""
        cdef PartitionedGraph copy = PartitionedGraph.__new__(PartitionedGraph)
        copy.level, copy.graph = self.level, self.graph
        copy.limits, copy.load_scale = self.limits, self.load_scale
        copy.node_weight, copy.weights, copy.strength = self.node_weight, self.weights, self.strength
        copy.n_parts, copy.n_weights, copy.n_limits = self.n_parts, self.n_weights, self.n_limits
        copy.part, copy.min_loss = np.array(self.part), np.zeros_like(self.min_loss)
        copy.connectivity, copy.adjacent = np.zeros_like(self.connectivity), np.empty_like(self.adjacent)
        return copy

    cdef inline int32_t migrations(self, int32_t node, int32_t part) noexcept nogil:
        """How many old nodes have migrated if this node is in that part."""
        return self.n_old[node] if self.has_homes and self.home[node] != part else 0

    cdef inline int gather(self, int32_t node, int32_t extra_part) except -1 nogil:
        """Fills `connectivity` and `adjacent`, until `clear`. The home and `extra_part` are listed too."""
        cdef int32_t place, own = self.part[node]
        cdef float strongest = 0
        cdef float* connectivity = &self.connectivity[0]
        poll_interrupt(&self.interrupts, 4 + self.graph.degree(node))
        self.n_adjacent = sum_by_label(self.graph, node, &self.part[0], connectivity, &self.adjacent[0])
        for place in range(self.n_adjacent):
            strongest = max(strongest, connectivity[self.adjacent[place]] * (self.adjacent[place] != own))
        self.min_loss[node] = connectivity[own] - strongest
        self.adjacent[self.n_adjacent] = extra_part
        self.n_adjacent += connectivity[extra_part] == 0
        if self.has_homes and self.home[node] >= 0 and connectivity[self.home[node]] == 0:
            self.adjacent[self.n_adjacent] = self.home[node]
            self.n_adjacent += 1
        return 0

    cdef inline void clear(self) noexcept nogil:
        cdef int32_t place
        for place in range(self.n_adjacent):
            self.connectivity[self.adjacent[place]] = 0

    cdef inline void move(self, int32_t node, int32_t target, float min_loss) noexcept nogil:
        """`min_loss` is the node's bound in its new part. Those of its neighbours are adjusted."""
        cdef const FloatGraph* graph = self.graph
        cdef int32_t other, kind, source = self.part[node]
        cdef int32_t* part = &self.part[0]
        cdef float* min_losses = &self.min_loss[0]
        # A neighbour in the target gains an edge; with two parts, its alternative also loses one.
        cdef int in_target = 3 if self.n_parts == 2 else 2
        cdef int64_t arc
        for kind in range(self.n_weights):
            self.limits[source * self.n_weights + kind].load -= self.load_scale * self.weights[node, kind]
            self.limits[target * self.n_weights + kind].load += self.load_scale * self.weights[node, kind]
        self.limits[self.n_limits].load += self.migrations(node, target) - self.migrations(node, source)
        part[node], min_losses[node] = target, min_loss
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[arc]
            min_losses[other] += graph.weight(arc) * (
                (part[other] == target) * in_target - (part[other] == source) - 1
            )
