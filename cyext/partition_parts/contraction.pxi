# The graph of a level's clusters. Threads may build ranges of it side by side. It builds on label_sums.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t

from counting_sort cimport sort_by_key
from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


@cython.final
cdef class Contractor:
    """Nodes of cluster `n_clusters` are left out, with their edges."""

    cdef Level level
    cdef const int32_t[::1] cluster
    cdef int32_t n_clusters
    cdef int32_t[::1] first, members
    cdef int64_t[::1] indptr
    cdef int64_t[:, ::1] weights
    cdef float[::1] strength

    def __init__(self, Level level, const int32_t[::1] cluster, int32_t n_clusters):
        self.level, self.cluster, self.n_clusters = level, cluster, n_clusters
        self.first, self.members = np.zeros(n_clusters + 3, np.int32), np.empty_like(cluster)
        self.indptr, self.strength = np.zeros(n_clusters + 1, np.int64), np.zeros(n_clusters, np.float32)
        self.weights = np.zeros((n_clusters, level.weights.shape[1]), np.int64)
        with nogil:
            sort_by_key(&cluster[0], cluster.shape[0], n_clusters + 1, &self.first[0], &self.members[0])

    def arcs_of(self, int32_t start, int32_t end):
        """The neighbours and edge weights of a range of clusters, one after another."""
        cdef const FloatGraph* graph = &self.level.graph
        cdef const int64_t[:, ::1] fine_weights = self.level.weights
        # These are too long, but only the pages that get written take memory.
        indices_array = np.empty(len(self.level.arcs[1]) + 1, np.int32)
        totals_array = np.empty(len(self.level.arcs[1]) + 1, np.float32)
        cdef int32_t[::1] indices = indices_array
        cdef float[::1] totals = totals_array
        cdef LabelSums sums = LabelSums()
        cdef LabelSum found
        cdef int32_t owner, place, node, kind
        cdef int64_t volume, before, n_arcs = 0
        cdef float strength
        cdef bint is_kept
        cdef InterruptCounter interrupts = 0
        with nogil:
            for owner in range(start, end):
                volume, strength, before = 0, 0, n_arcs
                for place in range(self.first[owner], self.first[owner + 1]):
                    volume += graph.degree(self.members[place])
                poll_interrupt(&interrupts, 1 + volume)
                sums.begin(volume, self.n_clusters + 1)
                for place in range(self.first[owner], self.first[owner + 1]):
                    node = self.members[place]
                    prefetch_ahead(graph, &self.members[place], graph.n_nodes - place, &self.cluster[0])
                    sums.add_arcs(graph, node, &self.cluster[0])
                    for kind in range(fine_weights.shape[1]):
                        self.weights[owner, kind] += fine_weights[node, kind]
                for place in range(sums.n_used):
                    found = sums.take(place)
                    is_kept = (found.label != owner) & (found.label != self.n_clusters)
                    indices[n_arcs], totals[n_arcs] = found.label, found.total
                    n_arcs += is_kept
                    strength += found.total * is_kept
                self.indptr[owner + 1], self.strength[owner] = n_arcs - before, strength
        indices, totals = None, None
        indices_array.resize(n_arcs, refcheck=False)
        totals_array.resize(n_arcs, refcheck=False)
        return indices_array, totals_array

    def joined(self, list pieces):
        """The coarse level, from the `arcs_of` of all ranges in order."""
        arcs = pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces))
        return Level((np.cumsum(self.indptr.base), *arcs), self.weights.base, self.strength.base)
