# Sums of edge weights by label, in a hash table that is small enough to stay in the cache.
# An array over all labels would cost a cache miss for each arc of a large graph. It builds on level.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.vector cimport vector

from csr cimport FloatGraph
from machine cimport prefetch

cdef enum:
    NO_LABEL = -1
    LEAST_TABLE_BITS = 10
    SLOTS_PER_LABEL = 8  # so that a collision is rare, and its branch well predicted


cdef struct LabelSum:
    int32_t label
    float total


@cython.final
cdef class LabelSums:
    cdef vector[LabelSum] table
    cdef vector[int32_t] used  # slots, in the order in which their labels were first met
    cdef int32_t n_used, bits
    cdef uint32_t multiplier

    cdef inline int begin(self, int64_t n_arcs, int64_t n_labels) except -1 nogil:
        """Before adding up so many arcs, with labels below that limit. All slots must have been taken."""
        self.bits, self.n_used = LEAST_TABLE_BITS, 0
        while (<int64_t> 1 << self.bits) < min(SLOTS_PER_LABEL * n_arcs, n_labels):
            self.bits += 1
        # If every label has a slot of its own, the hash is the label itself.
        if <int64_t> 1 << self.bits >= n_labels:  # each label has its own place
            self.multiplier = <uint32_t> 1 << (32 - self.bits)
        else:
            self.multiplier = 2654435761U  # Fibonacci hashing
        if self.table.size() < <size_t> 1 << self.bits:
            self.table.resize(<size_t> 1 << self.bits, LabelSum(NO_LABEL, 0))
            self.used.resize(self.table.size() + 1)
        return 0

    cdef inline void add_arcs(
        self, const FloatGraph* graph, int32_t node, const int32_t* label
    ) noexcept nogil:
        cdef LabelSum* table = self.table.data()
        cdef int32_t* used = self.used.data()
        cdef const int32_t* indices = graph.indices
        cdef const float* weights = graph.weights
        cdef uint32_t slot, multiplier = self.multiplier, mask = (<uint32_t> 1 << self.bits) - 1
        cdef int32_t other, n_used = self.n_used, shift = 32 - self.bits
        cdef int64_t arc, stride = graph.stride
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            other = label[indices[arc]]
            slot = (<uint32_t> other * multiplier) >> shift
            while (table[slot].label ^ other) > 0:  # neither this label nor, being negative, none
                slot = (slot + 1) & mask
            used[n_used] = slot
            n_used += table[slot].label < 0
            table[slot].label = other
            table[slot].total += weights[arc * stride]
        self.n_used = n_used

    cdef inline LabelSum take(self, int32_t place) noexcept nogil:
        cdef LabelSum found = self.table[self.used[place]]
        self.table[self.used[place]] = LabelSum(NO_LABEL, 0)
        return found


cdef enum:
    NODES_AHEAD = 4
    MOST_PREFETCHED = 16  # neighbours of one node
    LEAST_NODES_TO_PREFETCH = 1 << 19  # the labels of fewer are in the cache


cdef inline void prefetch_labels(const FloatGraph* graph, int32_t node, const int32_t* label) noexcept nogil:
    cdef int64_t arc
    for arc in range(graph.indptr[node], min(graph.indptr[node + 1], graph.indptr[node] + MOST_PREFETCHED)):
        prefetch(label + graph.indices[arc])


cdef inline void prefetch_ahead(
    const FloatGraph* graph, const int32_t* nodes, int64_t n_left, const int32_t* label
) noexcept nogil:
    """For a loop over these nodes: each of the three dependent loads is asked for some nodes earlier."""
    if n_left > 3 * NODES_AHEAD:
        prefetch(graph.indptr + nodes[3 * NODES_AHEAD])
        prefetch(graph.indices + graph.indptr[nodes[2 * NODES_AHEAD]])
        if graph.n_nodes >= LEAST_NODES_TO_PREFETCH:
            prefetch_labels(graph, nodes[NODES_AHEAD], label)
