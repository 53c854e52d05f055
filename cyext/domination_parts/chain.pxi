# The Markov chain of the random walks, and the recurrences for hitting time and reach that define the query.

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

cimport cython

from csr cimport Graph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef extern from "domination_parts/rows.h" namespace "coterie":
    enum: PREFETCH_DISTANCE


cdef inline double weight_of(Graph graph, int64_t arc) noexcept nogil:
    """As `graph.weight`, but the compiler hoists this branch out of a loop, which saves a multiplication."""
    return graph.weights[arc] if graph.stride else 1


cdef struct Hitting:
    double time
    double reach


@cython.final
cdef class MarkovChain:
    """A copy of the graph without its arcs of weight 0, and with a loop at each node that has no other arc.

    Callers name a node by its position in the snapshot. Inside, nodes are numbered by falling degree, so that
    hubs share the cache and the length of each list is predictable.
    """

    cdef readonly int32_t n_nodes, length
    cdef readonly int64_t n_arcs
    cdef Graph graph
    cdef vector[int64_t] indptr
    cdef vector[int32_t] indices
    cdef vector[double] weights, strength  # a node's strength is the weight of its arcs
    cdef vector[int32_t] position, node_at

    def __init__(
        self, const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] weights, int32_t length
    ):
        self.n_nodes, self.length = indptr.shape[0] - 1, length
        # NumPy sorts 16 bits in linear time.
        keys = ~np.minimum(np.diff(indptr), 0xFFFF).astype(np.uint16)
        cdef const int32_t[::1] order = np.argsort(keys, kind="stable").astype(np.int32)
        cdef int32_t node
        self.position.resize(self.n_nodes)
        self.node_at.resize(self.n_nodes)
        for node in range(self.n_nodes):
            self.position[node], self.node_at[order[node]] = order[node], node
        with nogil:
            self.copy_arcs(indptr, indices, weights)

    cdef int copy_arcs(
        self, const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] weights
    ) except -1 nogil:
        cdef bint is_weighted = weights is not None
        cdef int32_t node
        cdef int64_t arc, n_arcs = 0
        cdef double total
        cdef InterruptCounter interrupts = 0
        self.indptr.resize(self.n_nodes + 1)
        self.strength.resize(self.n_nodes)
        self.indices.resize(indices.shape[0] + self.n_nodes + PREFETCH_DISTANCE)
        self.weights.resize(self.indices.size() if is_weighted else 0, 1)
        for node in range(self.n_nodes):
            total = 0
            for arc in range(indptr[self.position[node]], indptr[self.position[node] + 1]):
                if is_weighted:
                    if weights[arc] == 0:
                        continue
                    self.weights[n_arcs] = weights[arc]
                    total += weights[arc]
                self.indices[n_arcs] = self.node_at[indices[arc]]
                n_arcs += 1
            if n_arcs == self.indptr[node]:
                self.indices[n_arcs] = node
                n_arcs += 1
            self.indptr[node + 1] = n_arcs
            self.strength[node] = total if total else n_arcs - self.indptr[node]
            poll_interrupt(&interrupts, n_arcs - self.indptr[node])
        self.n_arcs = n_arcs
        self.graph.n_nodes = self.n_nodes
        self.graph.indptr, self.graph.indices = self.indptr.data(), self.indices.data()
        if is_weighted:
            self.graph.weights, self.graph.stride = self.weights.data(), 1
        return 0

    def evaluate(self, const int32_t[::1] chosen):
        """Returns the sums over all nodes of the hitting time, and of the probability of a hit."""
        cdef vector[uint8_t] is_chosen
        cdef vector[Hitting] now, later
        cdef int32_t i
        cdef InterruptCounter interrupts = 0
        is_chosen.resize(self.n_nodes)
        now.resize(self.n_nodes)
        for i in range(chosen.shape[0]):
            is_chosen[self.node_at[chosen[i]]] = True
            now[self.node_at[chosen[i]]].reach = 1
        later = now
        with nogil:
            for _ in range(self.length):
                for i in range(self.n_nodes):
                    poll_interrupt(&interrupts, self.graph.degree(i))
                    if not is_chosen[i]:
                        later[i] = self.extend_walk(i, now.data())
                now.swap(later)
        cdef Hitting total = pairwise_sum(now.data(), self.n_nodes)
        return total.time, total.reach

    cdef inline Hitting extend_walk(self, int32_t node, const Hitting* values) noexcept nogil:
        cdef Graph graph = self.graph
        cdef double time = 0, reach = 0
        cdef int64_t arc
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            time += weight_of(graph, arc) * values[graph.indices[arc]].time
            reach += weight_of(graph, arc) * values[graph.indices[arc]].reach
        return Hitting(1 + time / self.strength[node], reach / self.strength[node])


cdef Hitting pairwise_sum(const Hitting* values, int64_t count) noexcept nogil:
    """Sums by halves, so that the rounding error hardly grows with the count."""
    if count < 2:
        return values[0] if count else Hitting(0, 0)
    cdef Hitting low = pairwise_sum(values, count // 2)
    cdef Hitting high = pairwise_sum(values + count // 2, count - count // 2)
    return Hitting(low.time + high.time, low.reach + high.reach)
