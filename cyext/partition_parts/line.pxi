# Nodes on a line: ranges of ranks, and the even splits of the line into balanced parts.
#
# `order` lists the nodes along the line, and `rank` is its inverse. Part p holds the ranks from `splits[p]`
# up to `splits[p + 1]`. `prefix[r]` is the weight of the nodes before rank r. A refinement of two parts reads
# `rank` and writes only their own ranges of `order`, so calls on different parts can run in parallel.

from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport lower_bound
from libcpp.vector cimport vector

from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef struct RankRange:
    int64_t start
    int64_t end


cdef inline bint contains(RankRange ranks, int64_t rank) noexcept nogil:
    return <uint64_t> (rank - ranks.start) < <uint64_t> (ranks.end - ranks.start)


cdef inline double net_connectivity(
    const FloatGraph* graph, const int32_t* rank, int32_t node, RankRange toward, RankRange away,
) noexcept nogil:
    """The weight of a node's edges into one range of ranks, less that into another."""
    cdef double total = 0
    cdef int64_t arc, there
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        there = rank[graph.indices[arc]]
        total += graph.weight(arc) * (<int> contains(toward, there) - <int> contains(away, there))
    return total


cdef class FeasibleSplits:
    """The ranks before which the line can be cut into parts within the limits, and into how many.

    Two ways to cut the line can be spliced where a part of one lies inside a part of the other. So every
    count from `fewest` to `most` is possible, and all four lists ascend.
    """

    cdef vector[int64_t] rank, weight, fewest, most
    cdef InterruptCounter interrupts

    cdef int add(self, int64_t rank, int64_t weight, int64_t fewest, int64_t most) except -1 nogil:
        self.rank.push_back(rank)
        self.weight.push_back(weight)
        self.fewest.push_back(fewest)
        self.most.push_back(most)
        return 0

    cdef int find(self, const int64_t[::1] prefix, int64_t low, int64_t high) except -1 nogil:
        cdef size_t first = 0, end = 0  # the splits at which a part that ends here may start
        cdef int64_t rank
        self.add(0, 0, 0, 0)
        for rank in range(1, prefix.shape[0]):
            poll_interrupt(&self.interrupts, 4)
            while end < self.rank.size() and prefix[rank] - self.weight[end] >= low:
                end += 1
            while first < end and prefix[rank] - self.weight[first] > high:
                first += 1
            if first < end:
                self.add(rank, prefix[rank], self.fewest[first] + 1, self.most[end - 1] + 1)
        return 0

    cdef int64_t previous(
        self, int64_t split, int64_t n_parts, int64_t wanted, int64_t low, int64_t high,
    ) noexcept nogil:
        """The split one part earlier, with `n_parts` before it that weigh about `wanted`."""
        cdef int64_t weight = self.weight[split]
        cdef int64_t first = max(n_below(self.weight, weight - high), n_below(self.most, n_parts))
        cdef int64_t end = min(n_below(self.weight, weight - low + 1), n_below(self.fewest, n_parts + 1))
        return max(first, min(n_below(self.weight, wanted), end - 1, split - 1))


cdef inline int64_t n_below(vector[int64_t]& values, int64_t limit) noexcept nogil:
    return lower_bound(values.begin(), values.end(), limit) - values.begin()


def split_evenly(const int64_t[::1] prefix, int32_t n_parts, int64_t low, int64_t high):
    """Splits near the even ones that keep every part within the limits and none empty, or else None."""
    cdef FeasibleSplits feasible = FeasibleSplits()
    cdef int64_t part, n_nodes = prefix.shape[0] - 1, total = prefix[n_nodes], wanted
    with nogil:
        feasible.find(prefix, low, high)
    if feasible.rank.back() != n_nodes or not feasible.fewest.back() <= n_parts <= feasible.most.back():
        return None
    cdef int64_t[::1] splits = np.full(n_parts + 1, n_nodes, np.int64)
    cdef int64_t split = feasible.rank.size() - 1
    with nogil:
        for part in range(n_parts - 1, -1, -1):
            poll_interrupt(&feasible.interrupts, 64)
            wanted = total // n_parts * part + total % n_parts * part // n_parts  # with no overflow
            split = feasible.previous(split, part, wanted, low, high)
            splits[part] = feasible.rank[split]
    return splits.base
