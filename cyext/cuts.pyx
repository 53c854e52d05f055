"""The weight of the edges between parts, counted in full precision for results to report."""

from libc.stdint cimport int32_t, int64_t

from interrupts cimport check_interrupt_at

import numpy as np


def cut_of_parts(
    const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] weights, const int32_t[::1] part,
    int32_t n_parts,
):
    """For each part, the weight of the edges that leave it. `weights` is by arc, or None if all are 1."""
    cuts_array = np.zeros(n_parts)
    cdef double[::1] cuts = cuts_array
    cdef bint is_weighted = weights is not None
    cdef int32_t node
    cdef int64_t arc
    cdef double leaving
    with nogil:
        for node in range(part.shape[0]):
            check_interrupt_at(node)
            leaving = 0
            for arc in range(indptr[node], indptr[node + 1]):
                leaving += (part[indices[arc]] != part[node]) * (weights[arc] if is_weighted else 1)
            cuts[part[node]] += leaving
    return cuts_array
