# A graph with weights on its nodes and edges: its cut, and a first bisection.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from csr cimport FloatGraph, Graph, as_float_graph, as_graph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cdef double TIE_NOISE = 1e-3  # the most that `jitter` changes a score by, as a share


cdef FloatGraph graph_of(tuple arcs) except *:
    return as_float_graph(arcs[0], arcs[1], arcs[2])


cdef inline int32_t sum_by_label(
    const FloatGraph* graph, int32_t node, const int32_t* label, float* sums, int32_t* seen,
) noexcept nogil:
    """Adds a node's edge weights to `sums`, by neighbour's label. Lists and counts the new labels."""
    cdef const int32_t* indices = graph.indices
    cdef const float* weights = graph.weights
    cdef int64_t arc, stride = graph.stride
    cdef int32_t other, n_seen = 0
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        other = seen[n_seen] = label[indices[arc]]
        n_seen += sums[other] == 0
        sums[other] += weights[arc * stride]
    return n_seen


cdef inline float jitter(uint32_t key) noexcept nogil:
    """A hash of the key from 0 to 1, for breaking ties."""
    return ((key * <uint32_t> 2654435761U) >> 24) * <float> (1 / 256.0)


cdef class Level:
    """A graph of the multilevel hierarchy. It has at least one node, and positive edge weights."""

    cdef FloatGraph graph
    cdef readonly tuple arcs
    cdef readonly object weights      # a row for each node, with a column for each weight that is balanced
    cdef readonly object node_weight  # the sums of those rows
    cdef readonly object strength     # the total weight of each node's edges

    def __init__(self, tuple arcs, weights, strength=None):
        """`weights` may have one dimension, for one weight."""
        self.graph, self.arcs, self.strength = graph_of(arcs), arcs, strength
        self.weights = weights[:, None] if weights.ndim == 1 else weights
        self.node_weight = self.weights[:, 0] if self.weights.shape[1] == 1 else self.weights.sum(axis=1)
        if strength is None:
            self.sum_strengths()

    cdef sum_strengths(self):
        self.strength = np.zeros(self.graph.n_nodes, np.float32)
        cdef float[::1] strength = self.strength
        cdef FloatGraph graph = self.graph
        cdef int32_t node
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        with nogil:
            for node in range(graph.n_nodes):
                if graph.stride == 0:
                    strength[node] = graph.degree(node)
                    continue
                poll_interrupt(&interrupts, 1 + graph.degree(node))
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    strength[node] += graph.weights[arc]

    def cut(self, const int32_t[::1] part):
        cdef const FloatGraph* graph = &self.graph
        cdef double total = 0
        cdef int32_t node
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        with nogil:
            for node in range(graph.n_nodes):
                poll_interrupt(&interrupts, 1 + graph.degree(node))
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    total += graph.weight(arc) * (part[graph.indices[arc]] != part[node])
        return total / 2

    def grow_bisection(self, int32_t root, double weight):
        """Each node's side, where side 0 is a breadth-first region of about that weight."""
        cdef const FloatGraph* graph = &self.graph
        cdef const int64_t[::1] node_weight = self.node_weight
        cdef int32_t[::1] part = np.ones(graph.n_nodes, np.int32), queue = np.empty(graph.n_nodes, np.int32)
        cdef uint8_t[::1] is_queued = np.zeros(graph.n_nodes, np.uint8)
        cdef int32_t node, head, tail = 0
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        with nogil:
            for head in range(graph.n_nodes):
                if head == tail:
                    while is_queued[root]:
                        root = (root + 1) % graph.n_nodes
                    queue[tail], is_queued[root] = root, True
                    tail += 1
                node = queue[head]
                if weight <= 0:
                    break
                poll_interrupt(&interrupts, 1 + graph.degree(node))
                part[node] = 0
                weight -= node_weight[node]
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    if not is_queued[graph.indices[arc]]:
                        queue[tail], is_queued[graph.indices[arc]] = graph.indices[arc], True
                        tail += 1
        return part.base


def cut_of_parts(
    const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] weights, const int32_t[::1] part,
    int32_t n_parts,
):
    """For each part, the weight of the edges that leave it, from the exact weights and not a level's."""
    cdef Graph graph = as_graph(indptr, indices, weights)
    cdef double[::1] cuts = np.zeros(n_parts)
    cdef int32_t node
    cdef int64_t arc
    cdef double leaving
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(graph.n_nodes):
            poll_interrupt(&interrupts, 1 + graph.degree(node))
            leaving = 0
            for arc in range(indptr[node], indptr[node + 1]):
                leaving += (part[indices[arc]] != part[node]) * graph.weight(arc)
            cuts[part[node]] += leaving
    return cuts.base
