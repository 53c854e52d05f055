"""For link prediction: how close pairs of nodes are, which pairs are worth asking about, and busy edges.

A graph is simple and undirected, as sorted adjacency lists.
"""

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport nth_element
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np


cdef struct Graph:
    const int64_t* indptr
    const int32_t* indices
    int64_t n_nodes


cdef inline Graph as_graph(const int64_t[::1] indptr, const int32_t[::1] indices) noexcept nogil:
    cdef Graph graph
    graph.indptr, graph.n_nodes = &indptr[0], indptr.shape[0] - 1
    graph.indices = &indices[0] if indices.shape[0] else NULL
    return graph


cdef inline int64_t degree(Graph graph, int32_t node) noexcept nogil:
    return graph.indptr[node + 1] - graph.indptr[node]


cdef inline double rarity(Graph graph, int32_t node) noexcept nogil:
    """What a common neighbour adds to the Adamic-Adar index."""
    return 1 / log(degree(graph, node)) if degree(graph, node) > 1 else 0


include "proximity_parts/features.pxi"
include "proximity_parts/shortlist.pxi"
include "proximity_parts/paths.pxi"
