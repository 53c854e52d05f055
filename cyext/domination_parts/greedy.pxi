# Exact lazy greedy: the best member of the pool is chosen once no upper bound outside the pool is higher.
#
# A gain counts walks at their first visit. Its bound counts every visit but those that come straight back
# from a neighbour, which are most of the returns, and takes one pass over the graph a step for all nodes.
# Builds on chain.pxi, ranking.pxi and pool.pxi.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport make_heap
from libcpp.vector cimport vector

cimport cython

from csr cimport Graph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef inline WalkCounts sum_counts_around(Graph graph, int32_t node, const WalkCounts* counts) noexcept nogil:
    cdef WalkCounts total = WalkCounts(0, 0)
    cdef int64_t arc
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        total.visits += weight_of(graph, arc) * counts[graph.indices[arc]].visits
        total.survival += weight_of(graph, arc) * counts[graph.indices[arc]].survival
    return total


@cython.final
cdef class LazyGreedy:
    """The caller alternates `choose` with `admit_best`, and propagates the new members in between."""

    cdef CandidatePool pool
    cdef MarkovChain chain
    cdef double[:, :, ::1] counts  # `WalkCounts` by step, and then by node
    cdef ObjectiveWeights objective
    cdef vector[double] bounds  # by node; a gain never grows, so any earlier gain or bound is one
    cdef vector[Rank] outsiders  # a heap of the unchosen nodes outside the pool
    cdef InterruptCounter interrupts

    def __init__(self, CandidatePool pool, double time_weight, double reach_weight):
        self.pool, self.chain = pool, pool.chain
        # Not cleared, since clearing gigabytes could not be interrupted.
        self.counts = np.empty((pool.n_terms, max(self.chain.n_nodes, 1), 2))
        self.objective = ObjectiveWeights(time_weight, reach_weight)
        self.bounds.resize(self.chain.n_nodes, INFINITY)
        self.outsiders.resize(self.chain.n_nodes)
        cdef int32_t position
        for position in range(self.chain.n_nodes):
            self.outsiders[position] = rank_of(INFINITY, position)

    def refresh_bounds(self):
        """Computes new bounds for all nodes outside the pool."""
        cdef size_t i
        cdef int32_t position, node
        with nogil:
            self.count_walks()
            for node in range(self.chain.n_nodes):
                poll_interrupt(&self.interrupts, self.pool.n_terms)
                self.bounds[node] = min(self.bounds[node], self.gain_bound(node))
            for i in range(self.outsiders.size()):
                position = position_in(self.outsiders[i])
                self.outsiders[i] = rank_of(self.bounds[self.chain.node_at[position]], position)
            make_heap(self.outsiders.begin(), self.outsiders.end())

    cdef inline double gain_at(self, int place) noexcept nogil:
        cdef Hitting gain = self.pool.members[place].gain
        return weighted_sum(self.objective, gain.time, gain.reach)

    cdef inline Rank rank_at(self, int place) noexcept nogil:
        return rank_of(self.gain_at(place), self.chain.position[self.pool.members[place].node])

    cdef int extreme_place(self, bint is_best) noexcept nogil:
        cdef int place, found = 0
        cdef Rank rank, extreme = self.rank_at(0)
        for place in range(1, <int> self.pool.members.size()):
            rank = self.rank_at(place)
            if (rank > extreme) == is_best:
                found, extreme = place, rank
        return found

    def choose(self, size_t size):
        """Chooses until there are `size` nodes, or a node outside the pool might be the best."""
        cdef int best
        with nogil:
            while self.pool.chosen.size() < size and not self.pool.members.empty():
                best = self.extreme_place(True)
                if not self.outsiders.empty() and self.outsiders.front() > self.rank_at(best):
                    break
                self.pool.choose(best, &self.interrupts)

    def admit_best(self):
        """The best outsiders join the pool, in the place of its worst members if it is full."""
        cdef int worst
        cdef vector[int32_t] newcomers
        cdef int32_t node
        while newcomers.size() < ADMITTED_AT_ONCE and not self.outsiders.empty():
            newcomers.push_back(self.chain.node_at[position_in(pop_best(self.outsiders))])
        while self.pool.free_slots.size() < newcomers.size():
            worst = self.extreme_place(False)
            self.bounds[self.pool.members[worst].node] = self.gain_at(worst)
            push_rank(self.outsiders, self.rank_at(worst))
            self.pool.remove(worst)
        with nogil:
            self.pool.begin_admission()
        for node in newcomers:
            self.pool.add(node)

    cdef inline WalkCounts* at(self, int64_t t) noexcept nogil:
        return <WalkCounts*> &self.counts[t, 0, 0]

    cdef int count_walks(self) except -1 nogil:
        cdef Graph graph = self.chain.graph
        cdef const double* scale = self.pool.inverse_strength.data()
        cdef WalkCounts total
        cdef WalkCounts* now = self.at(0)
        cdef WalkCounts* later
        cdef int32_t node, t
        for node in range(self.chain.n_nodes):
            now[node] = WalkCounts(scale[node], scale[node] != 0)
        for t in range(self.chain.length):
            now, later = self.at(t), self.at(t + 1)
            for node in range(self.chain.n_nodes):
                poll_interrupt(&self.interrupts, graph.degree(node))
                total = sum_counts_around(graph, node, now) if scale[node] else WalkCounts(0, 0)
                later[node] = WalkCounts(scale[node] * total.visits, scale[node] * total.survival)
        return 0

    cdef double return_probability(self, int32_t node) noexcept nogil:
        """The probability that the node's walk is back after two steps."""
        cdef Graph graph = self.chain.graph
        if not graph.stride:
            return self.at(1)[node].visits
        cdef double total = 0
        cdef int64_t arc
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            total += graph.weights[arc] * self.pool.inverse_strength[graph.indices[arc]] * graph.weights[arc]
        return total * self.pool.inverse_strength[node]

    cdef double gain_bound(self, int32_t node) noexcept nogil:
        cdef double arrivals, survival, time_left = 0, total = 0, returning = self.return_probability(node)
        cdef int t
        for t in range(self.chain.length, -1, -1):
            arrivals = self.at(t)[node].visits - (returning * self.at(t - 2)[node].visits if t >= 2 else 0)
            survival = self.at(self.chain.length - t)[node].survival
            total += arrivals * weighted_sum(self.objective, time_left, survival)
            time_left += survival
        return total * self.chain.strength[node]
