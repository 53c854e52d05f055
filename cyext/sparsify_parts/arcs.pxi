# Values on the arcs of sorted adjacency lists: scores, ranks at each node, and sums over neighbours.
#
# An edge is a pair u < v, and edges are numbered in the order of their pairs. Functions that take `first` and
# `end` fill in the part of their output that belongs to those nodes, so that threads can share the work.

from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

ctypedef pair[double, int32_t] ScoredArc  # minus its score, and its place in the list

cdef enum:
    SHORT_LIST = 32  # up to this length, comparing all pairs is quicker than sorting


def edge_ends(const int64_t[::1] indptr, const int32_t[::1] indices):
    """An array of (u, v) with a row for each edge."""
    ends_array = np.empty((indices.shape[0] // 2 + 1, 2), np.int32)
    cdef int32_t[:, ::1] ends = ends_array
    cdef int32_t node
    cdef int64_t arc, edge = 0
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(indptr.shape[0] - 1):
            poll_interrupt(&interrupts, 1 + indptr[node + 1] - indptr[node])
            for arc in range(indptr[node], indptr[node + 1]):
                ends[edge, 0], ends[edge, 1] = node, indices[arc]
                edge += indices[arc] > node
    return ends_array[:edge]


def by_edge(const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] values, bint is_merged):
    """A row for each edge: the values on u -> v and on v -> u, or if `is_merged` only the smaller."""
    rows_array = np.empty((indices.shape[0] // 2, 1 if is_merged else 2))
    cdef double[:, ::1] rows = rows_array
    # Going through the pairs in order meets the arcs that lead down from a node in order too.
    cdef int64_t[::1] next_arc = np.array(indptr)
    cdef int32_t node
    cdef int64_t arc, edge = 0
    cdef double back
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(indptr.shape[0] - 1):
            poll_interrupt(&interrupts, 1 + indptr[node + 1] - indptr[node])
            for arc in range(next_arc[node], indptr[node + 1]):
                back = values[next_arc[indices[arc]]]
                next_arc[indices[arc]] += 1
                if is_merged:
                    rows[edge, 0] = min(values[arc], back)
                else:
                    rows[edge, 0], rows[edge, 1] = values[arc], back
                edge += 1
    return rows_array


def fill_jaccard(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] degree,
    const int32_t[::1] common, double[::1] jaccard, int32_t first, int32_t end,
):
    cdef int32_t node
    cdef int64_t arc
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(first, end):
            poll_interrupt(&interrupts, 1 + indptr[node + 1] - indptr[node])
            for arc in range(indptr[node], indptr[node + 1]):
                jaccard[arc] = common[arc] / (<double> degree[node] + degree[indices[arc]] - common[arc])


def fill_ranks(
    const int64_t[::1] indptr, const double[::1] score, bint breaks_ties, int32_t[::1] rank,
    int32_t first, int32_t end,
):
    """An arc's rank counts its node's arcs with a higher score, and with `breaks_ties` the earlier equals."""
    cdef vector[ScoredArc] ranked
    cdef int32_t node, length
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(first, end):
            length = indptr[node + 1] - indptr[node]
            poll_interrupt(&interrupts, 8 * <int64_t> length + 1)
            if length > SHORT_LIST:
                rank_by_sorting(&score[indptr[node]], length, breaks_ties, &rank[indptr[node]], ranked)
            elif length:
                rank_by_counting(&score[indptr[node]], length, breaks_ties, &rank[indptr[node]])


cdef inline void rank_by_counting(
    const double* score, int32_t length, bint breaks_ties, int32_t* rank,
) noexcept nogil:
    cdef int32_t i, j, n_ahead
    cdef bint is_higher
    for i in range(length):
        n_ahead = 0
        for j in range(i):
            is_higher = score[i] > score[j]
            rank[j] += is_higher
            n_ahead += (not is_higher) if breaks_ties else score[j] > score[i]
        rank[i] = n_ahead


cdef int rank_by_sorting(
    const double* score, int32_t length, bint breaks_ties, int32_t* rank, vector[ScoredArc]& ranked,
) except -1 nogil:
    cdef int32_t i, n_ahead = 0
    ranked.resize(length)
    for i in range(length):
        ranked[i].first, ranked[i].second = -score[i], i
    sort(ranked.begin(), ranked.end())
    for i in range(length):
        if breaks_ties or ranked[i].first != ranked[n_ahead].first:
            n_ahead = i
        rank[ranked[i].second] = n_ahead
    return 0


def fill_exponents(
    const int64_t[::1] indptr, const int32_t[::1] rank, const double[::1] logarithm, double[::1] exponent,
    int32_t first, int32_t end,
):
    """Replaces each arc's score by the alpha above which ceil(degree^alpha) exceeds its rank.

    That would be -infinity for the best arcs of all nodes, and 0 for the second best, so their scores break
    those ties. `logarithm[i]` is log(i).
    """
    cdef int32_t node
    cdef int64_t arc
    cdef double log_degree
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(first, end):
            poll_interrupt(&interrupts, 1 + indptr[node + 1] - indptr[node])
            log_degree = logarithm[indptr[node + 1] - indptr[node]]
            for arc in range(indptr[node], indptr[node + 1]):
                if rank[arc] > 1:
                    exponent[arc] = logarithm[rank[arc]] / log_degree
                else:
                    exponent[arc] = -1e-30 * exponent[arc] if rank[arc] else -1 - exponent[arc]


def fill_neighbour_sums(
    const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] weights,
    const double[::1] values, double[::1] sums, int32_t first, int32_t end,
):
    """The adjacency matrix times `values`. `weights` is by arc, or None if all are 1."""
    cdef bint is_weighted = weights is not None
    cdef int32_t node
    cdef int64_t arc
    cdef double total
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(first, end):
            poll_interrupt(&interrupts, 1 + indptr[node + 1] - indptr[node])
            total = 0
            for arc in range(indptr[node], indptr[node + 1]):
                total += values[indices[arc]] * weights[arc] if is_weighted else values[indices[arc]]
            sums[node] = total
