# Local search for a given number of edges under which each node has nearly its wanted degree.

from libc.stdint cimport int32_t, int64_t, uint8_t

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cdef enum:
    PRICE_OF_ALL = 2000  # if every edge were one too many; so the count stays within about a thousandth


cdef struct NodeLoad:
    float wanted
    float steepness
    int32_t degree


cdef inline float marginal_cost(const NodeLoad& node, float isolation) noexcept nogil:
    """What one more edge adds to steepness * (degree - wanted)^2, less `isolation` if it is the first."""
    return node.steepness * (2 * (node.degree - node.wanted) + 1) - isolation * (node.degree == 0)


def match_degrees(
    const int32_t[:, ::1] ends, const double[::1] profit, const double[::1] wanted, const double[::1] steepness,
    float isolation, uint8_t[::1] is_kept, int n_sweeps,
):
    """Improves `is_kept` by coordinate descent, and returns each edge's net profit given the others.

    An edge is kept if that beats a price, which rises and falls so that about as many stay as at the start.
    """
    net_array = np.empty(ends.shape[0])
    cdef double[::1] net = net_array
    cdef NodeLoad[::1] nodes = np.zeros(wanted.shape[0], [("wanted", "f4"), ("steepness", "f4"), ("degree", "i4")])
    cdef int64_t edge, excess = 0
    cdef int change
    cdef double price_per_excess = PRICE_OF_ALL / <double> (ends.shape[0] + PRICE_OF_ALL)
    cdef NodeLoad* one
    cdef NodeLoad* other
    cdef InterruptCounter interrupts = 0
    with nogil:
        for edge in range(wanted.shape[0]):
            nodes[edge] = NodeLoad(wanted[edge], steepness[edge], 0)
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
                net[edge] = profit[edge] - marginal_cost(one[0], isolation) - marginal_cost(other[0], isolation)
                change = (net[edge] > excess * price_per_excess) - is_kept[edge]
                is_kept[edge] += change
                excess += change
                one.degree += is_kept[edge]
                other.degree += is_kept[edge]
    return net_array
