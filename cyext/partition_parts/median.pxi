# The median step of minimum linear arrangement. It builds on level.pxi.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport llabs
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt

ctypedef pair[int32_t, float] WeightedOffset  # how far away a neighbour is, and the weight of the edge


cdef int32_t distance_to_median(vector[WeightedOffset]& offsets, double excess) noexcept nogil:
    """How far to go toward the side that is heavier by `excess`, until it no longer is."""
    cdef size_t i
    sort(offsets.begin(), offsets.end())
    for i in range(offsets.size()):
        excess -= 2 * <double> offsets[i].second
        if excess <= 0:
            return offsets[i].first
    return offsets.back().first


def find_medians(tuple arcs, const int32_t[::1] rank, int32_t start, int32_t end, int32_t[::1] median):
    """For some nodes, writes the weighted median of the neighbours' ranks that is nearest to their own.

    Returns the sum of weight times length over their arcs, as they lie now.
    """
    cdef FloatGraph graph = graph_of(arcs)
    cdef vector[WeightedOffset] offsets
    cdef int32_t node, offset, direction
    cdef int64_t arc
    cdef double length = 0
    cdef double excess  # the weight of the edges to the right, less that to the left
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(start, end):
            poll_interrupt(&interrupts, 1 + 8 * graph.degree(node))
            median[node], excess = rank[node], 0
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                offset = rank[graph.indices[arc]] - rank[node]
                excess += graph.weight(arc) * (2 * <int> (offset > 0) - 1)
                length += graph.weight(arc) * <double> llabs(offset)
            if excess == 0:
                continue
            direction = 1 if excess > 0 else -1
            offsets.clear()
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                offset = direction * (rank[graph.indices[arc]] - rank[node])
                if offset > 0:
                    offsets.push_back(WeightedOffset(offset, graph.weight(arc)))
            median[node] += direction * distance_to_median(offsets, direction * excess)
    return length
