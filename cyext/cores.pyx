"""Core numbers by peeling, one level at a time, in O(nodes + edges).

A level finds its first nodes by scanning those that are left, as in PKC (Kabir and Madduri, 2017). A node is
scanned at most once more than its core number, and peeling then needs no buckets: each arc costs one memory
access and no branch.
"""

from libc.stdint cimport int32_t, int64_t

from csr cimport Graph, as_graph
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np

cdef enum:
    PREFETCH_DISTANCE = 8  # in nodes of the queue
    MOST_NODES_IN_CACHE = 1_000_000  # with more, the neighbours' degrees are prefetched too


cdef struct Peeling:
    Graph graph
    int32_t* degree  # among the nodes that are left, but never below the level: in the end, the core number
    int32_t* order   # [0, n_peeled) is done, [n_peeled, n_queued) waits its turn
    int32_t* left    # nodes above the last level that was scanned
    int32_t n_peeled
    int32_t n_queued
    int32_t n_left
    InterruptCounter interrupts


def core_numbers(const int64_t[::1] indptr, const int32_t[::1] indices):
    """(core number of each node, the nodes in a degeneracy order)."""
    cdef int32_t n_nodes = indptr.shape[0] - 1
    if indices.shape[0] == 0:
        return np.zeros(n_nodes, np.int32), np.arange(n_nodes, dtype=np.int32)
    cores_array = np.empty(n_nodes, np.int32)
    order_array = np.empty(n_nodes + 1, np.int32)  # a push writes before it knows whether it counts
    cdef int32_t[::1] cores = cores_array, order = order_array, left = np.empty(n_nodes, np.int32)
    cdef Peeling peeling = Peeling(
        as_graph(indptr, indices, None), &cores[0], &order[0], &left[0], 0, 0, n_nodes, 0
    )
    cdef int32_t node, level = 0
    with nogil:
        for node in range(n_nodes):
            cores[node] = peeling.graph.degree(node)
            left[node] = node
        while peeling.n_peeled < n_nodes:
            queue_level(&peeling, level)
            peel_queue(&peeling, level)
            level += 1
    return cores_array, order_array[:n_nodes]


cdef void queue_level(Peeling* peeling, int32_t level) noexcept nogil:
    cdef int32_t i, node, degree, n_left = 0, n_queued = peeling.n_queued
    for i in range(peeling.n_left):
        node = peeling.left[i]
        degree = peeling.degree[node]
        peeling.order[n_queued] = node
        n_queued += degree == level
        peeling.left[n_left] = node
        n_left += degree > level
    peeling.n_left, peeling.n_queued = n_left, n_queued


cdef int peel_queue(Peeling* peeling, int32_t level) except -1 nogil:
    cdef const int64_t* indptr = peeling.graph.indptr
    cdef const int32_t* indices = peeling.graph.indices
    cdef int32_t* degrees = peeling.degree
    cdef int32_t* order = peeling.order
    cdef int32_t node, neighbour, degree, head = peeling.n_peeled, tail = peeling.n_queued
    cdef int64_t arc
    cdef bint is_large = peeling.graph.n_nodes > MOST_NODES_IN_CACHE
    cdef InterruptCounter interrupts = peeling.interrupts
    while head < tail:
        if tail - head > 3 * PREFETCH_DISTANCE:
            prefetch(indptr + order[head + 3 * PREFETCH_DISTANCE])
            node = order[head + 2 * PREFETCH_DISTANCE]
            prefetch(indices + indptr[node])
            if is_large:
                prefetch(indices + indptr[node + 1] - 1)
                node = order[head + PREFETCH_DISTANCE]
                for arc in range(indptr[node], indptr[node + 1]):
                    prefetch(degrees + indices[arc])
        node = order[head]
        head += 1
        poll_interrupt(&interrupts, 1 + indptr[node + 1] - indptr[node])
        for arc in range(indptr[node], indptr[node + 1]):
            neighbour = indices[arc]
            degree = degrees[neighbour]
            degrees[neighbour] = degree - (degree > level)
            order[tail] = neighbour
            tail += degree == level + 1
    peeling.n_peeled = peeling.n_queued = tail
    peeling.interrupts = interrupts
    return 0
