# The model's Metropolis-Hastings chain, and a count of all small graphs. Builds on dynamic_cores.pxi.

cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint64_t

import numpy as np


@cython.final
cdef class MetropolisChain:
    """Metropolis-Hastings for P(G) ~ exp(per_edge * edges + per_level * degeneracy), on 2 nodes or more.

    Half of the proposals join a random pair and half remove a random edge, so a sparse graph changes as
    readily as a dense one. It starts from the given edges, each once, with their core numbers.
    """

    cdef DynamicCores graph
    cdef double per_edge, per_level
    cdef readonly int64_t n_accepted, n_level_changes

    def __init__(
        self, const int32_t[:, ::1] edges, const int32_t[::1] cores, double per_edge, double per_level,
        uint64_t seed,
    ):
        cdef const Edge* first = <const Edge*> &edges[0, 0] if edges.shape[0] else NULL
        self.graph = DynamicCores(cores.shape[0], seed)
        self.per_edge, self.per_level = per_edge, per_level
        with nogil:
            self.graph.load(first, edges.shape[0], &cores[0])

    def run(self, int64_t n_samples, int64_t thin):
        """A row of (edges, degeneracy) after every `thin` steps."""
        trace_array = np.empty((n_samples, 2), np.int64)
        cdef int64_t[:, ::1] trace = trace_array
        cdef int64_t sample, _step
        with nogil:
            for sample in range(n_samples):
                for _step in range(thin):
                    self.step()
                trace[sample, 0], trace[sample, 1] = self.graph.edges.size(), self.graph.degeneracy
        return trace_array

    def state(self):
        """(source, target, core numbers) of the graph as it now is."""
        ends_array = np.empty((2, self.graph.edges.size()), np.int32)
        cdef int32_t[:, ::1] ends = ends_array
        cdef size_t i
        for i in range(self.graph.edges.size()):
            ends[0, i], ends[1, i] = self.graph.edges[i].u, self.graph.edges[i].v
        return ends_array[0], ends_array[1], np.array(self.graph.core, np.int32)

    cdef int step(self) except -1 nogil:
        cdef int32_t before = self.graph.degeneracy
        cdef uint64_t bits = self.graph.random_bits()
        cdef double log_uniform = log(((bits >> 12) + 0.5) / 4503599627370496.0)  # 52 bits, over 2^52
        self.n_accepted += self.try_adding(log_uniform) if bits & 1 else self.try_removing(log_uniform)
        self.n_level_changes += self.graph.degeneracy != before
        return self.graph.add_work(STEP_WORK)

    cdef bint try_adding(self, double log_uniform) except -1 nogil:
        cdef int32_t before = self.graph.degeneracy
        cdef double gain = self.per_edge + log(self.graph.n_pairs / (self.graph.edges.size() + 1.0))
        cdef Edge pair = self.graph.random_pair()
        if gain + max(self.per_level, 0.0) < log_uniform or self.graph.has(pair):
            return False
        self.graph.add(pair)
        if gain + self.per_level * (self.graph.degeneracy - before) < log_uniform:
            self.graph.undo_add()
            return False
        return True

    cdef bint try_removing(self, double log_uniform) except -1 nogil:
        if self.graph.edges.empty():
            return False
        cdef int32_t before = self.graph.degeneracy
        cdef double gain = log(<double> self.graph.edges.size() / self.graph.n_pairs) - self.per_edge
        if gain + max(-self.per_level, 0.0) < log_uniform:
            return False
        self.graph.remove_at_random()
        if gain + self.per_level * (self.graph.degeneracy - before) < log_uniform:
            self.graph.undo_remove()
            return False
        return True


def count_graphs(int32_t n_nodes):
    """How many labelled graphs have each [edges, degeneracy]. It visits them all."""
    cdef DynamicCores graph = DynamicCores(n_nodes, 0)
    counts_array = np.zeros((graph.n_pairs + 1, n_nodes), np.int64)
    cdef int64_t[:, ::1] counts = counts_array
    with nogil:
        count_supersets(graph, Edge(0, 1), &counts[0, 0])
    return counts_array


cdef int count_supersets(DynamicCores graph, Edge pair, int64_t* counts) except -1 nogil:
    """Counts this graph, and all that add to it only `pair` or later ones."""
    counts[graph.edges.size() * graph.n_nodes + graph.degeneracy] += 1
    while pair.v < graph.n_nodes:
        graph.add(pair)
        pair = Edge(pair.u + 1, pair.v) if pair.u + 1 < pair.v else Edge(0, pair.v + 1)
        count_supersets(graph, pair, counts)
        graph.remove(graph.edges.size() - 1)
    return 0
