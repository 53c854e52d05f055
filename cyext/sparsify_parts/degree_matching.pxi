# Chooses edges under which each node has nearly its wanted degree: a packing of triangles, and local search.

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport binary_search, partial_sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef enum:
    # The price of an edge rises with the excess over the count, to about this if the excess were all edges.
    # Profits are near 1, so the count is missed by about a thousandth of the edges at most.
    PRICE_OF_ALL = 2000
    MOST_TRIED = 16  # of a node's neighbours, in the search for a triangle


def pack_triangles(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] anchors,
    const double[::1] wanted, size_t most,
):
    """Greedily, a triangle at each anchor that is in none yet. No other corner passes its wanted degree by
    more than one. Returns a row of three nodes for each.
    """
    cdef vector[int32_t] corners, load = vector[int32_t](wanted.shape[0], 0)
    cdef vector[pair[double, int32_t]] free  # neighbours that can take two more edges, by wanted degree
    cdef int32_t anchor, node
    cdef int64_t place, arc
    cdef size_t i
    cdef InterruptCounter interrupts = 0
    with nogil:
        for place in range(anchors.shape[0]):
            anchor = anchors[place]
            if corners.size() >= 3 * most:
                break
            if load[anchor]:
                continue
            free.clear()
            for arc in range(indptr[anchor], indptr[anchor + 1]):
                node = indices[arc]
                if load[node] + 1 <= wanted[node]:
                    free.push_back(pair[double, int32_t](wanted[node], node))
            poll_interrupt(&interrupts, indptr[anchor + 1] - indptr[anchor] + MOST_TRIED * MOST_TRIED)
            if add_linked_pair(&indptr[0], &indices[0], free, corners):
                corners.push_back(anchor)
                for i in range(corners.size() - 3, corners.size()):
                    load[corners[i]] += 2
    return np.array(corners, np.int64).reshape(-1, 3)


cdef bint add_linked_pair(
    const int64_t* indptr, const int32_t* indices, vector[pair[double, int32_t]]& nodes,
    vector[int32_t]& found,
) except -1 nogil:
    """Prefers nodes that want few edges, since a triangle adds most to their clustering."""
    cdef size_t i, j, n_tried = min(nodes.size(), <size_t> MOST_TRIED)
    cdef int32_t node
    partial_sort(nodes.begin(), nodes.begin() + n_tried, nodes.end())
    for i in range(n_tried):
        for j in range(i):
            node = nodes[j].second
            if binary_search(indices + indptr[node], indices + indptr[node + 1], nodes[i].second):
                found.push_back(node)
                found.push_back(nodes[i].second)
                return True
    return False


cdef struct NodeLoad:
    float wanted
    float steepness
    int32_t degree


cdef inline float marginal_cost(const NodeLoad& node, float isolation) noexcept nogil:
    """What one more edge adds to steepness * (degree - wanted)^2, less `isolation` if it is the first."""
    return node.steepness * (2 * (node.degree - node.wanted) + 1) - isolation * (node.degree == 0)


def match_degrees(
    const int32_t[:, ::1] ends, const double[::1] profit, const double[::1] wanted,
    const double[::1] steepness, float isolation, uint8_t[::1] is_kept, int n_sweeps,
):
    """Improves `is_kept` by coordinate descent, and returns each edge's net profit given the others.

    An edge is kept if that beats a price, which rises and falls so that about as many stay as at the start.
    """
    net_array = np.empty(ends.shape[0])
    cdef double[::1] net = net_array
    cdef NodeLoad[::1] nodes = np.zeros(wanted.shape[0], "f4, f4, i4")
    cdef int64_t node, edge, excess = 0
    cdef int change
    cdef double cost
    cdef double price_per_excess = PRICE_OF_ALL / <double> (ends.shape[0] + PRICE_OF_ALL)
    cdef NodeLoad* one
    cdef NodeLoad* other
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(wanted.shape[0]):
            nodes[node] = NodeLoad(wanted[node], steepness[node], 0)
        for edge in range(ends.shape[0]):
            poll_interrupt(&interrupts, 2)
            nodes[ends[edge, 0]].degree += is_kept[edge]
            nodes[ends[edge, 1]].degree += is_kept[edge]
        for _ in range(n_sweeps):
            for edge in range(ends.shape[0]):
                poll_interrupt(&interrupts, 4)
                one, other = &nodes[ends[edge, 0]], &nodes[ends[edge, 1]]
                one.degree -= is_kept[edge]
                other.degree -= is_kept[edge]
                cost = marginal_cost(one[0], isolation) + marginal_cost(other[0], isolation)
                net[edge] = profit[edge] - cost
                change = (net[edge] > excess * price_per_excess) - is_kept[edge]
                is_kept[edge] += change
                excess += change
                one.degree += is_kept[edge]
                other.degree += is_kept[edge]
    return net_array
