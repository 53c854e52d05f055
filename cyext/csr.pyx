"""The simple undirected graph as sorted adjacency lists (CSR), built from rows in linear time."""

from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport lower_bound

from machine cimport check_interrupt_at

import numpy as np


def build_adjacency(int32_t n_nodes, const int32_t[::1] source, const int32_t[::1] target):
    """(indptr, indices) with both arcs of each pair once, and no self-loops."""
    indptr_array = np.zeros(n_nodes + 1, np.int64)
    cdef int64_t[::1] indptr = indptr_array
    with nogil:
        count_arcs(source, target, indptr)
    indices_array = np.empty(indptr[n_nodes], np.int32)
    cdef int32_t[::1] indices = indices_array
    cdef int32_t[::1] unsorted = np.empty(indptr[n_nodes], np.int32)
    cdef int64_t[::1] cursor = np.empty(n_nodes + 1, np.int64)
    with nogil:
        cursor[:] = indptr
        scatter_arcs(source, target, cursor, unsorted)
        cursor[:] = indptr
        transpose(indptr, unsorted, cursor, indices)
        drop_repeats(indptr, indices)
    if indptr[n_nodes] < indices.shape[0]:
        indices_array = indices_array[:indptr[n_nodes]].copy()
    return indptr_array, indices_array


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
    with nogil:
        for row in range(source.shape[0]):
            check_interrupt_at(row)
            end = first + indptr[source[row] + 1]
            found = lower_bound(first + indptr[source[row]], end, target[row])
            places[row] = found - first if found != end and found[0] == target[row] else -1
    return places_array


cdef int count_arcs(
    const int32_t[::1] source, const int32_t[::1] target, int64_t[::1] indptr,
) except -1 nogil:
    cdef int64_t row, node
    for row in range(source.shape[0]):
        check_interrupt_at(row)
        if source[row] != target[row]:
            indptr[source[row] + 1] += 1
            indptr[target[row] + 1] += 1
    for node in range(1, indptr.shape[0]):
        indptr[node] += indptr[node - 1]
    return 0


cdef int scatter_arcs(
    const int32_t[::1] source, const int32_t[::1] target, int64_t[::1] cursor, int32_t[::1] lists,
) except -1 nogil:
    cdef int64_t row
    cdef int32_t u, v
    for row in range(source.shape[0]):
        check_interrupt_at(row)
        u, v = source[row], target[row]
        if u != v:
            lists[cursor[u]] = v
            lists[cursor[v]] = u
            cursor[u] += 1
            cursor[v] += 1
    return 0


cdef int transpose(
    const int64_t[::1] indptr, const int32_t[::1] lists, int64_t[::1] cursor, int32_t[::1] indices,
) except -1 nogil:
    """A symmetric graph is its own transpose, and transposing sorts every list with no comparison."""
    cdef int64_t arc
    cdef int32_t u, v
    for u in range(indptr.shape[0] - 1):
        for arc in range(indptr[u], indptr[u + 1]):
            check_interrupt_at(arc)
            v = lists[arc]
            indices[cursor[v]] = u
            cursor[v] += 1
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
