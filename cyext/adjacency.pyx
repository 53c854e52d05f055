"""The simple undirected graph as sorted adjacency lists (CSR), built from rows in linear time."""

from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport lower_bound

from counting_sort cimport accumulate_counts, count_key, next_place
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


def build_adjacency(int32_t n_nodes, const int32_t[::1] source, const int32_t[::1] target):
    """(indptr, indices) with both arcs of each pair once, and no self-loops."""
    starts_array = np.zeros(n_nodes + 2, np.int64)
    cdef int64_t[::1] starts = starts_array
    with nogil:
        count_arcs(source, target, &starts[0])
        accumulate_counts(&starts[0], n_nodes)
    cdef int64_t[::1] indptr = starts_array.copy()
    indices_array = np.empty(starts[n_nodes + 1], np.int32)
    cdef int32_t[::1] indices = indices_array, unsorted = np.empty_like(indices_array)
    with nogil:
        scatter_arcs(source, target, &indptr[0], unsorted)
        transpose(n_nodes, indptr, unsorted, &starts[0], indices)
        drop_repeats(starts[:n_nodes + 1], indices)
    if starts[n_nodes] < indices.shape[0]:
        indices_array = indices_array[:starts[n_nodes]].copy()
    return starts_array[:n_nodes + 1], indices_array


def find_arcs(
    const int64_t[::1] indptr, const int32_t[::1] indices,
    const int32_t[::1] source, const int32_t[::1] target,
):
    """The place in `indices` of each arc source -> target, or -1 where there is none."""
    places_array = np.empty(source.shape[0], np.int64)
    cdef int64_t[::1] places = places_array
    cdef int32_t* first = <int32_t*> &indices[0] if indices.shape[0] else NULL
    cdef int32_t* found
    cdef int32_t* end
    cdef int64_t row
    cdef InterruptCounter interrupts = 0
    with nogil:
        for row in range(source.shape[0]):
            poll_interrupt(&interrupts, 4)
            end = first + indptr[source[row] + 1]
            found = lower_bound(first + indptr[source[row]], end, target[row])
            places[row] = found - first if found != end and found[0] == target[row] else -1
    return places_array


cdef int count_arcs(const int32_t[::1] source, const int32_t[::1] target, int64_t* starts) except -1 nogil:
    cdef int64_t row
    cdef InterruptCounter interrupts = 0
    for row in range(source.shape[0]):
        poll_interrupt(&interrupts, 2)
        if source[row] != target[row]:
            count_key(starts, source[row])
            count_key(starts, target[row])
    return 0


cdef int scatter_arcs(
    const int32_t[::1] source, const int32_t[::1] target, int64_t* starts, int32_t[::1] lists,
) except -1 nogil:
    cdef int64_t row
    cdef int32_t u, v
    cdef InterruptCounter interrupts = 0
    for row in range(source.shape[0]):
        poll_interrupt(&interrupts, 4)
        u, v = source[row], target[row]
        if u != v:
            lists[next_place(starts, u)] = v
            lists[next_place(starts, v)] = u
    return 0


cdef int transpose(
    int32_t n_nodes, const int64_t[::1] indptr, const int32_t[::1] lists, int64_t* starts,
    int32_t[::1] indices,
) except -1 nogil:
    """A symmetric graph is its own transpose, and transposing sorts every list with no comparison."""
    cdef int64_t arc
    cdef int32_t node
    cdef InterruptCounter interrupts = 0
    for node in range(n_nodes):
        poll_interrupt(&interrupts, 1 + indptr[node + 1] - indptr[node])
        for arc in range(indptr[node], indptr[node + 1]):
            indices[next_place(starts, lists[arc])] = node
    return 0


cdef void drop_repeats(int64_t[::1] indptr, int32_t[::1] indices) noexcept nogil:
    cdef int64_t arc, start = 0, n_kept = 0
    cdef int32_t u, v, previous
    for u in range(indptr.shape[0] - 1):
        previous = -1
        for arc in range(start, indptr[u + 1]):
            v = indices[arc]
            indices[n_kept] = v
            n_kept += v != previous
            previous = v
        start = indptr[u + 1]
        indptr[u + 1] = n_kept
