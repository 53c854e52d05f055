# Coarsening: the clusters that become the nodes of the next level. It builds on label_sums.pxi.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libcpp.vector cimport vector

from counting_sort cimport sort_by_key
from csr cimport FloatGraph
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np

cdef int N_DEGREE_CLASSES = 32


cdef struct Cluster:
    int64_t weight
    float volume  # the edge weight that its members have in the original graph
    int32_t size


cdef class Clustering:
    """Size-capped label propagation that maximises modularity, so that hubs do not swallow each other.

    A cluster is named by the node that began it. With a `group` for each node, none spans two groups.
    """

    cdef Level level
    cdef const FloatGraph* graph
    cdef const int64_t[::1] node_weight
    cdef const float[::1] volume
    cdef const int32_t[::1] group
    cdef int64_t cap
    cdef float resolution
    cdef uint32_t seed
    cdef int32_t[::1] cluster, order, choice
    cdef int32_t[::1] favourite  # the cluster that a node has most edges to, even if that is full; or -1
    cdef uint8_t[::1] is_active
    cdef vector[Cluster] clusters
    cdef readonly int32_t n_clusters

    def __init__(self, Level level, volume, group, int64_t cap, uint32_t seed):
        cdef int32_t node, n_nodes = level.graph.n_nodes
        self.level, self.graph, self.node_weight = level, &level.graph, level.node_weight
        self.volume, self.group, self.cap, self.seed, self.n_clusters = volume, group, cap, seed, n_nodes
        self.resolution = 1 / max(volume.sum(dtype=np.float64), 1e-30)
        self.cluster, self.favourite = np.arange(n_nodes, dtype=np.int32), np.full(n_nodes, -1, np.int32)
        self.order, self.choice = np.empty(n_nodes, np.int32), np.empty(n_nodes, np.int32)
        self.is_active = np.ones(n_nodes, np.uint8)
        self.clusters.resize(n_nodes)
        # Nodes are visited by rising log2(degree + 1), and otherwise in order, which suits the cache.
        cdef int32_t[::1] degree_class = self.choice, first = np.zeros(N_DEGREE_CLASSES + 2, np.int32)
        with nogil:
            for node in range(n_nodes):
                self.clusters[node] = Cluster(self.node_weight[node], self.volume[node], 1)
                degree_class[node] = 0
                while (self.graph.degree(node) + 1) >> (degree_class[node] + 1):
                    degree_class[node] += 1
            sort_by_key(&degree_class[0], n_nodes, N_DEGREE_CLASSES, &first[0], &self.order[0])

    def propagate(self, int n_rounds):
        cdef int32_t place, node, best
        cdef int64_t arc
        cdef int rounds_left
        cdef LabelSums sums = LabelSums()
        cdef InterruptCounter interrupts = 0
        with nogil:
            for rounds_left in range(n_rounds - 1, -1, -1):
                for place in range(self.graph.n_nodes):
                    node = self.order[place]
                    if not self.is_active[node]:
                        continue
                    poll_interrupt(&interrupts, 1 + self.graph.degree(node))
                    self.is_active[node] = False
                    best = self.best_cluster(node, sums)
                    if best != self.cluster[node]:
                        self.join(node, best)
                        if rounds_left:
                            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                                self.is_active[self.graph.indices[arc]] = True

    def choose(self, int32_t first, int32_t last):
        """With `commit`, a round of `propagate` on threads: finds the best clusters for a range."""
        cdef LabelSums sums = LabelSums()
        cdef int32_t place, node
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(first, last):
                node = self.order[place]
                poll_interrupt(&interrupts, 1 + self.graph.degree(node))
                prefetch_ahead(self.graph, &self.order[place], last - place, &self.cluster[0])
                self.choice[place] = self.best_cluster(node, sums)
                if self.choice[place] == self.cluster[node]:
                    self.choice[place] = -1

    def commit(self, int32_t first, int32_t last):
        """Makes the chosen moves, as far as those before them have left them possible."""
        cdef int32_t place, node, best
        with nogil:
            for place in range(first, last):
                prefetch(&self.clusters[max(self.choice[min(place + 4 * NODES_AHEAD, last - 1)], 0)])
                node, best = self.order[place], self.choice[place]
                if best < 0:
                    continue
                if self.clusters[best].size == 0:  # the node that it is named after has moved on
                    best = self.cluster[best]
                if best != self.cluster[node] and self.admits(best, node):
                    self.join(node, best)

    def match_two_hop(self, bint is_for_all):
        """Joins singletons that have the same favourite: the isolated nodes, or with `is_for_all`, all."""
        cdef int32_t[::1] open_cluster = np.full(self.graph.n_nodes + 1, -1, np.int32)
        cdef int32_t place, node, key
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(self.graph.n_nodes):
                node = self.order[place]
                poll_interrupt(&interrupts, 4)
                key = self.favourite[node] + 1
                if self.clusters[self.cluster[node]].size > 1 or (key and not is_for_all):
                    continue
                if open_cluster[key] >= 0 and self.admits(open_cluster[key], node):
                    self.join(node, open_cluster[key])
                else:
                    open_cluster[key] = self.cluster[node]

    def numbered(self):
        """Each node's cluster, counted from 0 in the order of first members."""
        cdef int32_t[::1] number = np.full(self.graph.n_nodes, -1, np.int32)
        cdef int32_t[::1] numbered = np.empty(self.graph.n_nodes, np.int32)
        cdef int32_t node, n_numbered = 0
        with nogil:
            for node in range(self.graph.n_nodes):
                if number[self.cluster[node]] < 0:
                    number[self.cluster[node]] = n_numbered
                    n_numbered += 1
                numbered[node] = number[self.cluster[node]]
        return numbered.base

    cdef inline int32_t best_cluster(self, int32_t node, LabelSums sums) except -1 nogil:
        cdef int32_t place, own = self.cluster[node], best = own, favourite = -1
        cdef float share = self.resolution * self.volume[node]
        cdef float score, strongest = 0
        cdef float best_score = -share * (self.clusters[own].volume - self.volume[node])
        cdef LabelSum found
        sums.begin(self.graph.degree(node), self.graph.n_nodes)
        sums.add_arcs(self.graph, node, &self.cluster[0])
        for place in range(sums.n_used):
            found = sums.table[sums.used[place]]
            prefetch(&self.clusters[found.label])
            best_score += found.total * (found.label == own)
        for place in range(sums.n_used):
            found = sums.take(place)
            if found.total > strongest:
                strongest, favourite = found.total, found.label
            # Downward, so that a tie moves no node.
            score = found.total * (1 - <float> TIE_NOISE * jitter(found.label ^ self.seed))
            if score > best_score and found.label != own:
                score -= share * self.clusters[found.label].volume
                if score > best_score and self.admits(found.label, node):
                    best_score, best = score, found.label
        self.favourite[node] = favourite
        return best

    cdef inline bint admits(self, int32_t cluster, int32_t node) noexcept nogil:
        if self.clusters[cluster].weight + self.node_weight[node] > self.cap:
            return False
        return self.group is None or self.group[cluster] == self.group[node]

    cdef inline void join(self, int32_t node, int32_t cluster) noexcept nogil:
        cdef Cluster* old_cluster = &self.clusters[self.cluster[node]]
        cdef Cluster* new_cluster = &self.clusters[cluster]
        old_cluster.weight -= self.node_weight[node]
        old_cluster.volume -= self.volume[node]
        old_cluster.size -= 1
        new_cluster.weight += self.node_weight[node]
        new_cluster.volume += self.volume[node]
        new_cluster.size += 1
        self.n_clusters -= old_cluster.size == 0
        self.cluster[node] = cluster
