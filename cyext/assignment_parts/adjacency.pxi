# Adjacency lists with edge costs, and the steps that a cluster takes on a shard or a batch of them.
# Builds on problem.pxi and colouring.pxi.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

cimport cython

from counting_sort cimport accumulate_counts, count_key, next_place
from csr cimport Graph, as_graph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


cpdef enum:
    PENDING = -2  # in the place of a colour: the node is in the batch that is being coloured


@cython.final
cdef class AdjacencyLists:
    """The adjacency lists of some of a graph's nodes, a row for each. They point at any of its nodes."""

    cdef PottsGraph graph
    cdef tuple owned

    def __init__(self, indptr, indices, weights=None, double edge_scale=1):
        self.owned, self.graph.edge_scale = (indptr, indices, weights), edge_scale
        (<Graph*> &self.graph)[0] = as_graph(indptr, indices, weights)

    def transposed(self, int32_t n_nodes):
        """For each of the graph's nodes, the rows that have it as a neighbour."""
        cdef const PottsGraph* graph = &self.graph
        cdef int64_t n_arcs = graph.indptr[graph.n_nodes], arc, place
        starts_array, rows_array = np.zeros(n_nodes + 2, np.int64), np.empty(n_arcs, np.int32)
        weights_array = np.empty(n_arcs * graph.stride)
        cdef int64_t[::1] starts = starts_array
        cdef int32_t[::1] rows = rows_array
        cdef double[::1] weights = weights_array
        cdef int32_t row
        cdef InterruptCounter interrupts = 0
        with nogil:
            for arc in range(n_arcs):
                poll_interrupt(&interrupts, 1)
                count_key(&starts[0], graph.indices[arc])
            accumulate_counts(&starts[0], n_nodes)
            for row in range(graph.n_nodes):
                poll_interrupt(&interrupts, 1 + graph.degree(row))
                for arc in range(graph.indptr[row], graph.indptr[row + 1]):
                    place = next_place(&starts[0], graph.indices[arc])
                    rows[place] = row
                    if graph.stride:
                        weights[place] = graph.weights[arc]
        arrays = starts_array[: n_nodes + 1], rows_array, weights_array if graph.stride else None
        return AdjacencyLists(*arrays, graph.edge_scale)

    def row_sums(self, const int32_t[::1] label=None):
        """Each row's edge costs. With `label`, in which the rows come first, only those of cut edges."""
        cdef const PottsGraph* graph = &self.graph
        sums_array = np.zeros(graph.n_nodes)
        cdef double[::1] sums = sums_array
        cdef bint takes_all = label is None
        cdef int32_t row
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        with nogil:
            for row in range(graph.n_nodes):
                poll_interrupt(&interrupts, 1 + graph.degree(row))
                for arc in range(graph.indptr[row], graph.indptr[row + 1]):
                    sums[row] += edge_cost_if(
                        graph, arc, takes_all or label[graph.indices[arc]] != label[row]
                    )
        return sums_array

    def colours_around(self, const int32_t[::1] rows, const int32_t[::1] colour):
        """Returns a bit mask of the neighbours' colours for each of the rows.

        Also counts and lists the neighbours that no bit stands for: the pending, and those of a later colour.
        """
        cdef const PottsGraph* graph = &self.graph
        taken_array, counts_array = np.zeros(rows.shape[0], np.uint64), np.zeros(rows.shape[0], np.int32)
        cdef uint64_t[::1] taken = taken_array
        cdef int32_t[::1] counts = counts_array
        cdef vector[int32_t] others
        cdef int32_t place, found
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(rows.shape[0]):
                poll_interrupt(&interrupts, 1 + graph.degree(rows[place]))
                for arc in range(graph.indptr[rows[place]], graph.indptr[rows[place] + 1]):
                    found = colour[graph.indices[arc]]
                    if 0 <= found < MASK_COLOURS:
                        taken[place] |= <uint64_t> 1 << found
                    elif found != -1:
                        others.push_back(graph.indices[arc])
                        counts[place] += 1
        return taken_array, counts_array, as_array(others)

    def colour_batch(
        self, const int32_t[::1] rows, const int32_t[::1] nodes, const uint64_t[::1] taken,
        int32_t[::1] colour
    ):
        """Continues `colour_classes` from the masks of `colours_around`. `nodes` and `taken` are by row."""
        cdef int64_t most_colours = max(np.max(colour), MASK_COLOURS) + rows.shape[0] + 3
        cdef vector[int32_t] taken_for = vector[int32_t](most_colours, -1)
        cdef int32_t place, row
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(rows.shape[0]):
                row = rows[place]
                poll_interrupt(&interrupts, 1 + self.graph.degree(row))
                colour[nodes[row]] = first_free_colour(
                    &self.graph, row, &colour[0], taken[row], &taken_for[0]
                )

    def touch_a_class(self, const int32_t[::1] rows, const int32_t[::1] label, int32_t n_classes):
        """Whether each of the rows has an edge of positive cost to a node with a class."""
        cdef SparseAccumulator by_class = SparseAccumulator(n_classes)
        found_array = np.empty(rows.shape[0], np.uint8)
        cdef uint8_t[::1] found = found_array
        cdef int32_t place
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(rows.shape[0]):
                poll_interrupt(&interrupts, 1 + self.graph.degree(rows[place]))
                by_class.gather(&self.graph, rows[place], &label[0])
                found[place] = by_class.heaviest() >= 0
        return found_array.view(bool)

    def propagate_batch(
        self, const int32_t[::1] rows, const int32_t[::1] nodes, int32_t[::1] label, uint8_t[::1] is_queued,
        int32_t n_classes
    ):
        """Continues `propagate_labels`, and returns the nodes that join its queue. `nodes` is by row."""
        cdef SparseAccumulator by_class = SparseAccumulator(n_classes)
        cdef vector[int32_t] queue
        cdef int32_t place, row
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(rows.shape[0]):
                row = rows[place]
                poll_interrupt(&interrupts, 1 + self.graph.degree(row))
                label[nodes[row]] = propagate_label(
                    &self.graph, row, &label[0], by_class, &is_queued[0], queue
                )
        return as_array(queue)


cdef as_array(vector[int32_t]& values):
    return np.array(<int32_t[:values.size()]> values.data()) if values.size() else np.empty(0, np.int32)
