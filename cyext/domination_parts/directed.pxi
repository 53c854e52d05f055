# Exact lazy greedy for walks that follow directions. Those are not reversible, as the pool needs them to be.
#
# A node's gain follows from three series: the walks that visit it, the survival of its own walk, and that
# walk's returns. Two passes give the first two for all nodes, and so a bound. Only the best nodes need the
# third. Builds on chain.pxi, ranking.pxi and pool.pxi.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport make_heap
from libcpp.vector cimport vector

cimport cython

from csr cimport Graph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


@cython.final
cdef class DirectedGreedy:
    cdef MarkovChain chain
    cdef ObjectiveWeights objective
    cdef int n_terms
    cdef double[:, ::1] visits, survival  # by step, and then by node
    cdef vector[double] scale  # by node: 1 / strength, or 0 once it is chosen
    cdef vector[double] bounds  # by node; a gain never grows, so any earlier gain or bound is one
    cdef vector[double] own_visits, own_survival, returns, arrivals
    cdef vector[double] mass, next_mass
    cdef vector[int32_t] frontier, reached
    cdef readonly int64_t work  # in arcs
    cdef InterruptCounter interrupts

    def __init__(self, MarkovChain chain, double time_weight, double reach_weight):
        self.chain, self.n_terms = chain, chain.length + 1
        self.objective = ObjectiveWeights(time_weight, reach_weight)
        self.visits, self.survival = np.empty((2, self.n_terms, max(chain.n_nodes, 1)))
        self.scale = [1 / strength for strength in chain.strength]
        self.bounds.resize(chain.n_nodes, INFINITY)
        self.mass.resize(chain.n_nodes)
        self.next_mass.resize(chain.n_nodes)
        self.own_visits = self.own_survival = self.returns = self.arrivals = vector[double](self.n_terms)

    def take(self, int32_t position):
        """Chooses the node at this position. Returns the position, and its gains in time and in reach."""
        with nogil:
            self.count_walks()
        return self.absorb(self.chain.node_at[position])

    def take_best(self, double most_work):
        """As `take`, for the node with the greatest gain. None if `work` passes `most_work` before that."""
        cdef int32_t node
        with nogil:
            self.count_walks()
            node = self.best_node(most_work)
        return self.absorb(node) if node >= 0 else None

    cdef tuple absorb(self, int32_t node):
        cdef Hitting gain
        with nogil:
            self.count_returns(node)
        gain = self.exact_gain(node)
        self.scale[node] = 0
        return self.chain.position[node], gain.time, gain.reach

    cdef int32_t best_node(self, double most_work) except -2 nogil:
        cdef vector[Rank] heap
        cdef Rank best = rank_of(-1, 0)
        cdef double bound
        cdef Hitting gain
        cdef int32_t node
        for node in range(self.chain.n_nodes):
            if self.scale[node]:
                poll_interrupt(&self.interrupts, self.n_terms)
                gain = self.gain_bound(node)
                bound = weighted_sum(self.objective, gain.time, gain.reach)
                self.bounds[node] = min(self.bounds[node], bound)
                heap.push_back(rank_of(self.bounds[node], self.chain.position[node]))
        make_heap(heap.begin(), heap.end())
        while not heap.empty() and heap.front() >= best:
            if self.work >= most_work:
                return -1
            node = self.chain.node_at[position_in(pop_best(heap))]
            self.count_returns(node)
            gain = self.exact_gain(node)
            self.bounds[node] = weighted_sum(self.objective, gain.time, gain.reach)
            best = max(best, rank_of(self.bounds[node], self.chain.position[node]))
        return self.chain.node_at[position_in(best)]

    cdef int count_walks(self) except -1 nogil:
        cdef Graph graph = self.chain.graph
        cdef int32_t node, t
        cdef int64_t arc
        cdef double sent, total
        for node in range(self.chain.n_nodes):
            self.visits[0, node] = self.survival[0, node] = self.scale[node] != 0
        for t in range(self.chain.length):
            self.visits[t + 1, :] = 0
            for node in range(self.chain.n_nodes):
                poll_interrupt(&self.interrupts, graph.degree(node))
                sent, total = self.visits[t, node] * self.scale[node], 0
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    self.visits[t + 1, graph.indices[arc]] += weight_of(graph, arc) * sent
                    total += weight_of(graph, arc) * self.survival[t, graph.indices[arc]]
                self.survival[t + 1, node] = total * self.scale[node]
        self.work += self.chain.n_arcs * self.chain.length
        return 0

    cdef Hitting gain_bound(self, int32_t node) noexcept nogil:
        """Counts every visit as a first one."""
        cdef Hitting gain = Hitting(0, 0)
        cdef double time_left = 0
        cdef int t
        for t in range(self.chain.length, -1, -1):
            gain.time += self.visits[t, node] * time_left
            gain.reach += self.visits[t, node] * self.survival[self.chain.length - t, node]
            time_left += self.survival[self.chain.length - t, node]
        return gain

    cdef Hitting exact_gain(self, int32_t node) noexcept nogil:
        """`returns` must be the node's."""
        cdef int t
        for t in range(self.n_terms):
            self.own_visits[t], self.own_survival[t] = self.visits[t, node], self.survival[t, node]
        return first_passage_gain(
            self.own_visits.data(), self.returns.data(), self.own_survival.data(), self.arrivals.data(),
            self.n_terms,
        )

    cdef int count_returns(self, int32_t start) except -1 nogil:
        """The chance that the node's walk is back after each number of steps, by pushing from a frontier."""
        cdef Graph graph = self.chain.graph
        cdef int32_t node, other, t
        cdef int64_t arc
        cdef double sent, added
        self.frontier.assign(1, start)
        self.mass[start] = self.returns[0] = 1
        for t in range(1, self.n_terms):
            self.reached.clear()
            for node in self.frontier:
                sent, self.mass[node] = self.mass[node] * self.scale[node], 0
                self.work += graph.degree(node)
                poll_interrupt(&self.interrupts, graph.degree(node))
                for arc in range(graph.indptr[node], graph.indptr[node + 1] if sent else 0):
                    other, added = graph.indices[arc], weight_of(graph, arc) * sent
                    if added and not self.next_mass[other]:
                        self.reached.push_back(other)
                    self.next_mass[other] += added
            self.mass.swap(self.next_mass)
            self.frontier.swap(self.reached)
            self.returns[t] = self.mass[start]
        for node in self.frontier:
            self.mass[node] = 0
        return 0
