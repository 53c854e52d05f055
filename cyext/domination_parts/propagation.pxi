# Computes the series of the pool's new members, by propagating their columns Q^t(., v) / strength(v) in
# batches. Builds on chain.pxi and pool.pxi.

from libc.stdint cimport int32_t, int64_t, uint8_t, uintptr_t
from libc.string cimport memset
from libcpp.vector cimport vector

cimport cython

from csr cimport Graph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef extern from "domination_parts/rows.h" namespace "coterie" nogil:
    enum: LANES
    void sum_rows(const double*, const int32_t*, const double*, int64_t, double*) noexcept

cdef enum:
    PUSH_COST = 3  # of pushing over an arc, relative to pulling over it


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


cdef inline void sum_around(Graph graph, int32_t node, const Lanes* rows, Lanes* total) noexcept nogil:
    cdef int64_t first = graph.indptr[node]
    if graph.stride:
        sum_rows(rows.of, graph.indices + first, graph.weights + first, graph.degree(node), total.of)
    else:
        sum_rows(rows.of, graph.indices + first, NULL, graph.degree(node), total.of)


cdef struct ColumnSums:  # by symmetry, these are the `WalkCounts` of each column's own node
    Lanes visits
    Lanes survival


@cython.final
cdef class Propagator:
    """One thread's scratch space. It pushes from a frontier while that is small, and then pulls."""

    cdef CandidatePool pool
    cdef MarkovChain chain
    cdef double[::1] storage  # from NumPy, which asks for huge pages
    cdef Lanes* now
    cdef Lanes* later  # both are zero between batches
    cdef vector[int32_t] frontier, reached
    cdef vector[uint8_t] is_reached
    cdef vector[double] arrivals
    cdef ColumnSums totals  # of `now`
    cdef int64_t work
    cdef InterruptCounter interrupts

    def __init__(self, CandidatePool pool):
        self.pool, self.chain = pool, pool.chain
        self.storage = np.zeros((2 * <int64_t> self.chain.n_nodes + 1) * LANES)
        self.now = <Lanes*> ((<uintptr_t> &self.storage[0] // sizeof(Lanes) + 1) * sizeof(Lanes))
        self.later = self.now + self.chain.n_nodes
        self.is_reached.resize(self.chain.n_nodes)
        self.arrivals.resize(pool.n_terms)

    def propagate(self, int batch):
        """Computes the series and gains of one batch. Returns the work, in arcs pulled."""
        cdef int first = self.pool.first_newcomer + batch * LANES
        cdef int place, end = min(first + LANES, <int> self.pool.members.size())
        self.work = 0
        with nogil:
            self.compute_series(first, end)
            for place in range(first, end):
                self.pool.update_gain(&self.pool.members[place], self.arrivals.data())
        return self.work

    cdef int compute_series(self, int first, int end) except -1 nogil:
        cdef bint is_dense = False
        cdef int place, t
        cdef int32_t node
        self.frontier.clear()
        for place in range(first, end):
            node = self.pool.members[place].node
            self.now[node].of[place - first] = self.pool.inverse_strength[node]
            self.frontier.push_back(node)
        self.sum_frontier()
        self.record(first, end, 0)
        for t in range(1, self.pool.n_terms):
            is_dense = is_dense or PUSH_COST * self.frontier_arcs() > self.chain.n_arcs
            if not is_dense:
                self.push()
            elif t < self.chain.length:
                self.pull()
            else:
                self.pull_to_members(end)
            self.record(first, end, t)
        if is_dense:
            clear_lanes(min(self.now, self.later), 2 * <int64_t> self.chain.n_nodes)
        else:
            for node in self.frontier:
                clear_lanes(self.now + node, 1)
        return 0

    cdef void record(self, int first, int end, int t) noexcept nogil:
        """Stores term t. The later of two members writes their link, so batches never collide."""
        cdef const Candidate* members = self.pool.members.data()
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
            count += self.chain.graph.degree(node)
        return count

    cdef void sum_frontier(self) noexcept nogil:
        cdef ColumnSums totals
        cdef int32_t node
        memset(&totals, 0, sizeof(ColumnSums))
        for node in self.frontier:
            add_lanes(&totals.visits, self.now + node, 1)
            add_lanes(&totals.survival, self.now + node, self.chain.strength[node])
        self.totals = totals

    cdef int push(self) except -1 nogil:
        cdef Graph graph = self.chain.graph
        cdef Lanes lanes
        cdef int32_t node, other
        cdef int64_t arc
        self.reached.clear()
        for node in self.frontier:
            self.work += PUSH_COST * graph.degree(node)
            poll_interrupt(&self.interrupts, graph.degree(node))
            lanes = self.now[node]
            clear_lanes(self.now + node, 1)
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other = graph.indices[arc]
                if self.pool.inverse_strength[other] == 0:
                    continue
                add_lanes(self.later + other, &lanes, weight_of(graph, arc))
                if not self.is_reached[other]:
                    self.is_reached[other] = True
                    self.reached.push_back(other)
        for node in self.reached:
            self.is_reached[node] = False
            scale_lanes(self.later + node, self.pool.inverse_strength[node])
        self.frontier.swap(self.reached)
        self.now, self.later = self.later, self.now
        self.sum_frontier()
        return 0

    cdef int pull(self) except -1 nogil:
        cdef Graph graph = self.chain.graph
        cdef const double* inverse_strength = self.pool.inverse_strength.data()
        cdef Lanes lanes
        cdef ColumnSums totals
        cdef int32_t node
        memset(&totals, 0, sizeof(ColumnSums))
        for node in range(self.chain.n_nodes):
            poll_interrupt(&self.interrupts, graph.degree(node))
            if inverse_strength[node]:
                sum_around(graph, node, self.now, &lanes)
            else:
                clear_lanes(&lanes, 1)
            add_lanes(&totals.survival, &lanes, 1)
            scale_lanes(&lanes, inverse_strength[node])
            add_lanes(&totals.visits, &lanes, 1)
            self.later[node] = lanes
        self.work += self.chain.n_arcs
        self.now, self.later = self.later, self.now
        self.totals = totals
        return 0

    cdef void pull_to_members(self, int end) noexcept nogil:
        """Takes the last step for the members only. Its totals follow from the step before."""
        cdef ColumnSums totals
        cdef int32_t node
        cdef int place
        memset(&totals, 0, sizeof(ColumnSums))
        for node in range(self.chain.n_nodes):
            add_lanes(&totals.visits, self.now + node, self.pool.open_arcs[node].visits)
            add_lanes(&totals.survival, self.now + node, self.pool.open_arcs[node].survival)
        for place in range(end):
            node = self.pool.members[place].node
            sum_around(self.chain.graph, node, self.now, self.later + node)
            scale_lanes(self.later + node, self.pool.inverse_strength[node])
        self.work += self.chain.n_nodes
        self.now, self.later = self.later, self.now
        self.totals = totals
