# The greedy dominating set, as a baseline. Builds on ranking.pxi.

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport make_heap
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


def cover_order(const int64_t[::1] indptr, const int32_t[::1] indices, int32_t size):
    """Each next node covers the most nodes that are not yet covered, of itself and its neighbours."""
    order_array = np.empty(size, np.int32)
    cdef int32_t[::1] order = order_array
    cdef int32_t node, n_new, n_chosen = 0, n_nodes = indptr.shape[0] - 1
    cdef int64_t arc
    cdef vector[uint8_t] is_covered
    cdef vector[Rank] heap
    cdef InterruptCounter interrupts = 0
    with nogil:
        is_covered.resize(n_nodes)
        for node in range(n_nodes):
            heap.push_back(rank_of(1 + indptr[node + 1] - indptr[node], node))
        make_heap(heap.begin(), heap.end())
        while n_chosen < size:
            node = position_in(pop_best(heap))
            poll_interrupt(&interrupts, HEAP_STEPS + indptr[node + 1] - indptr[node])
            n_new = not is_covered[node]
            for arc in range(indptr[node], indptr[node + 1]):
                n_new += not is_covered[indices[arc]]
            if not heap.empty() and heap.front() > rank_of(n_new, node):
                push_rank(heap, rank_of(n_new, node))
                continue
            order[n_chosen], is_covered[node] = node, True
            n_chosen += 1
            for arc in range(indptr[node], indptr[node + 1]):
                is_covered[indices[arc]] = True
    return order_array
