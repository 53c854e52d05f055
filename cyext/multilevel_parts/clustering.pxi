cdef struct Cluster:
    int64_t weight
    float volume  # the edge weight that its members have in the original graph
    int32_t size


cdef class Clustering:
    """Size-capped label propagation that maximises modularity, so that hubs do not swallow each other.

    A cluster is named by the node that began it. With a `group` for each node, none spans two groups.
    """

    cdef Level level
    cdef const Graph* graph
    cdef const float[::1] volume
    cdef const int32_t[::1] group
    cdef int64_t cap
    cdef float resolution
    cdef uint32_t seed
    cdef int32_t[::1] cluster, order, seen
    cdef int32_t[::1] favourite  # the cluster that a node has most edges to, even if that is full; or -1
    cdef float[::1] sums
    cdef uint8_t[::1] is_active
    cdef vector[Cluster] clusters
    cdef readonly int32_t n_clusters

    def __init__(self, Level level, volume, group, int64_t cap, uint32_t seed):
        cdef int32_t node, n_nodes = level.graph.n_nodes
        self.level, self.graph = level, &level.graph
        self.volume, self.group, self.cap, self.seed, self.n_clusters = volume, group, cap, seed, n_nodes
        self.resolution = 1 / max(volume.sum(dtype=np.float64), 1e-30)
        self.cluster, self.favourite = np.arange(n_nodes, dtype=np.int32), np.full(n_nodes, -1, np.int32)
        self.order, self.seen = np.empty(n_nodes, np.int32), np.empty(n_nodes + 1, np.int32)
        self.sums, self.is_active = np.zeros(n_nodes, np.float32), np.ones(n_nodes, np.uint8)
        self.clusters.resize(n_nodes)
        # Small nodes choose first. Within a class of degree the order stays, which is kind to the cache.
        cdef int32_t[::1] degree_class = self.seen[:n_nodes], first = np.zeros(34, np.int32)
        with nogil:
            for node in range(n_nodes):
                self.clusters[node] = Cluster(self.graph.node_weight[node], self.volume[node], 1)
                degree_class[node] = 0
                while (degree_of(self.graph, node) + 1) >> (degree_class[node] + 1):
                    degree_class[node] += 1
            sort_by_label(degree_class, first, self.order)

    def propagate(self, int n_rounds):
        cdef int32_t place, node, best
        cdef int64_t arc
        cdef int rounds_left
        cdef InterruptCounter interrupts = 0
        with nogil:
            for rounds_left in range(n_rounds - 1, -1, -1):
                for place in range(self.graph.n_nodes):
                    node = self.order[place]
                    if not self.is_active[node]:
                        continue
                    poll_interrupt(&interrupts, 1 + degree_of(self.graph, node))
                    self.is_active[node] = False
                    best = self.choose(node)
                    if best != self.cluster[node]:
                        self.join(node, best)
                        if rounds_left:
                            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                                self.is_active[self.graph.indices[arc]] = True

    def pair_up(self, bint is_for_all):
        """Two-hop matching: gathers lone nodes that have the same favourite. Isolated ones always gather."""
        cdef int32_t[::1] gathering = np.full(self.graph.n_nodes + 1, -1, np.int32)
        cdef int32_t place, node, key
        with nogil:
            for place in range(self.graph.n_nodes):
                node = self.order[place]
                key = self.favourite[node] + 1
                if self.clusters[self.cluster[node]].size > 1 or (key and not is_for_all):
                    continue
                if gathering[key] >= 0 and self.admits(gathering[key], node):
                    self.join(node, gathering[key])
                else:
                    gathering[key] = self.cluster[node]

    def numbered(self):
        """Each node's cluster, counted from 0 in the order of first members."""
        cdef int32_t[::1] number = np.full(self.graph.n_nodes, -1, np.int32)
        numbered_array = np.empty(self.graph.n_nodes, np.int32)
        cdef int32_t[::1] numbered = numbered_array
        cdef int32_t node, n_numbered = 0
        with nogil:
            for node in range(self.graph.n_nodes):
                if number[self.cluster[node]] < 0:
                    number[self.cluster[node]] = n_numbered
                    n_numbered += 1
                numbered[node] = number[self.cluster[node]]
        return numbered_array

    cdef inline int32_t choose(self, int32_t node) noexcept nogil:
        cdef float* sums = &self.sums[0]
        cdef int32_t n_seen = add_up_by_label(self.graph, node, &self.cluster[0], sums, &self.seen[0])
        cdef int32_t place, other, own = self.cluster[node], best = own, favourite = -1
        cdef float share = self.resolution * self.volume[node]
        cdef float score, strongest = 0
        cdef float best_score = sums[own] - share * (self.clusters[own].volume - self.volume[node])
        for place in range(n_seen):
            other = self.seen[place]
            score, sums[other] = sums[other], 0
            if score > strongest:
                strongest, favourite = score, other
            score *= 1 - <float> 1e-3 * jitter(other ^ self.seed)  # downward, so that a tie moves nobody
            if score > best_score and other != own:
                score -= share * self.clusters[other].volume
                if score > best_score and self.admits(other, node):
                    best_score, best = score, other
        self.favourite[node] = favourite
        return best

    cdef inline bint admits(self, int32_t cluster, int32_t node) noexcept nogil:
        if self.clusters[cluster].weight + self.graph.node_weight[node] > self.cap:
            return False
        return self.group is None or self.group[cluster] == self.group[node]

    cdef inline void join(self, int32_t node, int32_t cluster) noexcept nogil:
        cdef Cluster* old = &self.clusters[self.cluster[node]]
        cdef Cluster* new_home = &self.clusters[cluster]
        old.weight -= self.graph.node_weight[node]
        old.volume -= self.volume[node]
        old.size -= 1
        new_home.weight += self.graph.node_weight[node]
        new_home.volume += self.volume[node]
        new_home.size += 1
        self.n_clusters -= old.size == 0
        self.cluster[node] = cluster
