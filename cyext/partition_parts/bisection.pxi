# Recursive bisection of a small graph, by greedy growing and then Fiduccia and Mattheyses's moves.
# It builds on level.pxi.

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt
from rng cimport random_below, splitmix64

import numpy as np

cdef enum:
    MOST_PASSES = 4
    FRUITLESS_MOVES = 24  # after which a pass ends


@cython.final
cdef class Bisector:
    """The nodes that are being split have the same `part`, the first of those that they are to fill."""

    cdef Level level
    cdef const FloatGraph* graph
    cdef const int64_t[::1] weight
    cdef int32_t[::1] part
    cdef vector[int32_t] nodes, moved
    cdef vector[uint8_t] side, best_side, is_locked
    cdef vector[float] gain
    cdef vector[vector[pair[float, int32_t]]] heaps  # by side; an entry whose gain is out of date is skipped
    cdef double surplus, tolerance, cut  # `surplus` is what side 0 weighs above its share
    cdef double imbalance
    cdef int n_tries
    cdef uint64_t random
    cdef InterruptCounter interrupts

    def __init__(self, Level level, double imbalance, int n_tries, uint64_t seed):
        cdef int32_t node, n_nodes = level.graph.n_nodes
        self.level, self.graph, self.weight = level, &level.graph, level.node_weight
        self.imbalance, self.n_tries, self.random = imbalance, n_tries, splitmix64(seed)
        self.part = np.zeros(n_nodes, np.int32)
        self.side.resize(n_nodes)
        self.best_side.resize(n_nodes)
        self.is_locked.resize(n_nodes)
        self.gain.resize(n_nodes)
        self.heaps.resize(2)
        for node in range(n_nodes):
            self.nodes.push_back(node)

    def run(self, int32_t n_parts):
        with nogil:
            self.divide(0, self.nodes.size(), n_parts)
        return self.part.base

    cdef int divide(self, int32_t first, int32_t last, int32_t n_parts) except -1 nogil:
        cdef int32_t place, node, middle = first, n_left = n_parts // 2
        cdef double total = 0, heaviest = 0, least = INFINITY, share
        if n_parts < 2 or last - first < 2:
            return 0
        for place in range(first, last):
            total += self.weight[self.nodes[place]]
            heaviest = max(heaviest, <double> self.weight[self.nodes[place]])
        share = total * n_left / n_parts
        self.tolerance = max(self.imbalance * share, heaviest / 2)
        for _ in range(self.n_tries):
            self.grow(first, last, share)
            for _ in range(MOST_PASSES):
                if not self.improve(first, last):
                    break
            if self.cut < least:
                least = self.cut
                for place in range(first, last):
                    self.best_side[self.nodes[place]] = self.side[self.nodes[place]]
        for place in range(first, last):
            node = self.nodes[place]
            if self.best_side[node]:
                self.part[node] += n_left
            else:
                self.nodes[place], self.nodes[middle] = self.nodes[middle], node
                middle += 1
        self.divide(first, middle, n_left)
        return self.divide(middle, last, n_parts - n_left)

    cdef int grow(self, int32_t first, int32_t last, double share) except -1 nogil:
        """Side 0 takes, from a random node on, the neighbour that adds least to the cut."""
        cdef int32_t node, place = first + random_below(&self.random, last - first)
        cdef int32_t other
        cdef int64_t arc
        self.surplus, self.cut = -share, 0
        self.heaps[1].clear()
        for other in range(first, last):
            node = self.nodes[other]
            self.side[node], self.is_locked[node], self.gain[node] = 1, False, 0
            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                if self.part[self.graph.indices[arc]] == self.part[node]:
                    self.gain[node] -= self.graph.weight(arc)
        while self.surplus < 0:
            if (node := self.top(1)) < 0:
                while self.is_locked[self.nodes[place]]:
                    place = place + 1 if place + 1 < last else first
                node = self.nodes[place]
            if self.surplus + self.weight[node] / 2.0 > 0:
                break
            self.move(node, True)
        return 0

    cdef int improve(self, int32_t first, int32_t last) except -1 nogil:
        """One pass, which keeps its best prefix of moves. Returns whether that is not empty."""
        cdef int32_t place, node, other
        cdef size_t n_kept = 0
        cdef double least = self.cut, least_excess = self.excess()
        self.moved.clear()
        self.heaps[0].clear()
        self.heaps[1].clear()
        for place in range(first, last):
            self.is_locked[self.nodes[place]] = False
            self.offer(self.nodes[place])
        while self.moved.size() < n_kept + FRUITLESS_MOVES:
            node, other = self.top(self.surplus < 0), self.top(self.surplus >= 0)
            if other >= 0 and self.excess() == 0 and (node < 0 or self.gain[other] > self.gain[node]):
                node = other
            if node < 0:
                break
            self.move(node, True)
            self.moved.push_back(node)
            if self.excess() < least_excess or (self.excess() == least_excess and self.cut < least):
                least, least_excess, n_kept = self.cut, self.excess(), self.moved.size()
        while self.moved.size() > n_kept:
            self.move(self.moved.back(), False)
            self.moved.pop_back()
        return n_kept > 0

    cdef inline double excess(self) noexcept nogil:
        return max(fabs(self.surplus) - self.tolerance, 0.0)

    cdef inline int offer(self, int32_t node) except -1 nogil:
        cdef vector[pair[float, int32_t]]* heap = &self.heaps[self.side[node]]
        heap.push_back(pair[float, int32_t](self.gain[node], node))
        push_heap(heap.begin(), heap.end())
        return 0

    cdef inline int32_t top(self, int side) noexcept nogil:
        cdef vector[pair[float, int32_t]]* heap = &self.heaps[side]
        cdef int32_t node
        while not heap.empty():
            node = heap.front().second
            if not self.is_locked[node] and heap.front().first == self.gain[node]:
                return node
            pop_heap(heap.begin(), heap.end())
            heap.pop_back()
        return -1

    cdef inline int move(self, int32_t node, bint offers) except -1 nogil:
        cdef int32_t other
        cdef int64_t arc
        poll_interrupt(&self.interrupts, 8 * (1 + self.graph.degree(node)))
        self.surplus += self.weight[node] if self.side[node] else -self.weight[node]
        self.cut -= self.gain[node]
        self.side[node], self.gain[node], self.is_locked[node] = not self.side[node], -self.gain[node], True
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            other = self.graph.indices[arc]
            if self.part[other] == self.part[node]:
                self.gain[other] += self.graph.weight(arc) * (
                    -2 if self.side[other] == self.side[node] else 2
                )
                if offers and not self.is_locked[other]:
                    self.offer(other)
        return 0
