"""The one graph type of the kernels, in compressed sparse row (CSR) form. csr.h describes its fields.

A graph borrows its arrays, so it is valid for as long as the caller holds them.
"""

from libc.stdint cimport int32_t, int64_t


cdef extern from "csr.h" namespace "coterie" nogil:
    cdef cppclass Csr[Weight]:
        int32_t n_nodes
        const int64_t* indptr
        const int32_t* indices
        const Weight* weights
        int64_t stride
        int64_t degree(int32_t node) noexcept const
        Weight weight(int64_t arc) noexcept const

ctypedef Csr[double] Graph
ctypedef Csr[float] FloatGraph  # for kernels whose speed depends on the size of the weights


cdef inline Graph as_graph(
    const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] weights
) noexcept nogil:
    """`weights` is by arc, or None if every arc weighs 1."""
    cdef Graph graph
    graph.n_nodes, graph.indptr = indptr.shape[0] - 1, &indptr[0]
    if indices.shape[0]:
        graph.indices = &indices[0]
        if weights is not None:
            graph.weights, graph.stride = &weights[0], 1
    return graph


cdef inline FloatGraph as_float_graph(
    const int64_t[::1] indptr, const int32_t[::1] indices, const float[::1] weights
) noexcept nogil:
    cdef FloatGraph graph
    graph.n_nodes, graph.indptr = indptr.shape[0] - 1, &indptr[0]
    if indices.shape[0]:
        graph.indices = &indices[0]
        if weights is not None:
            graph.weights, graph.stride = &weights[0], 1
    return graph
