cdef struct Graph:
    int32_t n_nodes
    const int64_t* indptr
    const int32_t* indices
    const float* arc_weight
    int64_t stride  # of arc_weight: 0 if every edge weighs 1, which then costs no memory and no branch
    const int64_t* node_weight
    const float* strength  # the weight of a node's edges


cdef float ONE = 1


cdef inline float weight_of(const Graph* graph, int64_t arc) noexcept nogil:
    return graph.arc_weight[arc * graph.stride]


cdef inline int64_t degree_of(const Graph* graph, int32_t node) noexcept nogil:
    return graph.indptr[node + 1] - graph.indptr[node]


cdef inline int32_t add_up_by_label(
    const Graph* graph, int32_t node, const int32_t* label, float* sums, int32_t* seen,
) noexcept nogil:
    """Adds each edge of a node to the sum of its other end's label. Lists and counts the sums that were 0."""
    cdef const int32_t* indices = graph.indices
    cdef const float* weights = graph.arc_weight
    cdef int64_t arc, stride = graph.stride
    cdef int32_t other, n_seen = 0
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        other = seen[n_seen] = label[indices[arc]]
        n_seen += sums[other] == 0
        sums[other] += weights[arc * stride]
    return n_seen


cdef inline float jitter(uint32_t key) noexcept nogil:
    """From 0 to 1, for breaking ties."""
    return ((key * <uint32_t> 2654435761U) >> 24) * <float> (1 / 256.0)


cdef class Level:
    """A graph with at least one node, and positive weights on its edges."""

    cdef Graph graph
    cdef readonly object indptr, indices, arc_weight, node_weight, strength

    def __init__(self, indptr, indices, arc_weight, node_weight):
        """`arc_weight` is None if all are 1."""
        cdef const int64_t[::1] starts = indptr, node_weights = node_weight
        cdef const int32_t[::1] ends = indices
        cdef const float[::1] weights = arc_weight
        cdef bint is_weighted = arc_weight is not None and ends.shape[0] > 0
        self.indptr, self.indices = indptr, indices
        self.arc_weight, self.node_weight = arc_weight, node_weight
        self.strength = np.zeros(node_weights.shape[0], np.float32)
        cdef float[::1] strength = self.strength
        self.graph.n_nodes, self.graph.stride = node_weights.shape[0], is_weighted
        self.graph.indptr = &starts[0]
        self.graph.indices = &ends[0] if ends.shape[0] else NULL
        self.graph.arc_weight = &weights[0] if is_weighted else &ONE
        self.graph.node_weight = &node_weights[0]
        self.graph.strength = &strength[0]
        cdef int32_t node
        cdef int64_t arc
        with nogil:
            for node in range(self.graph.n_nodes):
                if not is_weighted:
                    strength[node] = degree_of(&self.graph, node)
                    continue
                for arc in range(starts[node], starts[node + 1]):
                    strength[node] += weights[arc]

    def cut(self, const int32_t[::1] part):
        cdef const Graph* graph = &self.graph
        cdef double total = 0
        cdef int32_t node
        cdef int64_t arc
        with nogil:
            for node in range(graph.n_nodes):
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    total += weight_of(graph, arc) * (part[graph.indices[arc]] != part[node])
        return total / 2

    def contract(self, const int32_t[::1] cluster, int32_t n_clusters):
        """The graph of the clusters. Nodes of cluster `n_clusters` are left out, with their edges."""
        cdef const Graph* graph = &self.graph
        # Only the pages that get written take memory.
        indices_array = np.empty(len(self.indices) + 1, np.int32)
        weights_array = np.empty(len(self.indices) + 1, np.float32)
        indptr_array, node_weight_array = np.zeros(n_clusters + 1, np.int64), np.zeros(n_clusters, np.int64)
        cdef int64_t[::1] indptr = indptr_array, node_weight = node_weight_array
        cdef int32_t[::1] indices = indices_array
        cdef float[::1] weights = weights_array, sums = np.zeros(n_clusters + 1, np.float32)
        cdef int32_t[::1] first = np.zeros(n_clusters + 3, np.int32), members = np.empty_like(cluster)
        cdef int32_t owner, place, node
        cdef int64_t arc, n_arcs = 0
        cdef InterruptCounter interrupts = 0
        with nogil:
            sort_by_label(cluster, first, members)
            sums[n_clusters] = INFINITY  # a sum that is not 0 is never listed
            for owner in range(n_clusters):
                sums[owner] = INFINITY
                for place in range(first[owner], first[owner + 1]):
                    node = members[place]
                    poll_interrupt(&interrupts, 1 + degree_of(graph, node))
                    node_weight[owner] += graph.node_weight[node]
                    n_arcs += add_up_by_label(graph, node, &cluster[0], &sums[0], &indices[n_arcs])
                for arc in range(indptr[owner], n_arcs):
                    weights[arc] = sums[indices[arc]]
                    sums[indices[arc]] = 0
                sums[owner] = 0
                indptr[owner + 1] = n_arcs
        indices, weights = None, None
        indices_array.resize(n_arcs, refcheck=False)
        weights_array.resize(n_arcs, refcheck=False)
        return Level(indptr_array, indices_array, weights_array, node_weight_array)

    def grow(self, int32_t root, double weight):
        """Two parts: 0 is a breadth-first region around the root, of about that weight."""
        cdef const Graph* graph = &self.graph
        part_array = np.ones(graph.n_nodes, np.int32)
        cdef int32_t[::1] part = part_array, queue = np.empty(graph.n_nodes, np.int32)
        cdef uint8_t[::1] is_queued = np.zeros(graph.n_nodes, np.uint8)
        cdef int32_t node, head, tail = 0
        cdef int64_t arc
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
                part[node] = 0
                weight -= graph.node_weight[node]
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    if not is_queued[graph.indices[arc]]:
                        queue[tail], is_queued[graph.indices[arc]] = graph.indices[arc], True
                        tail += 1
        return part_array


cdef void sort_by_label(const int32_t[::1] label, int32_t[::1] first, int32_t[::1] members) noexcept nogil:
    """`first` comes as zeros, two more than there are labels. Label i then begins at members[first[i]]."""
    cdef int32_t i
    for i in range(label.shape[0]):
        first[label[i] + 2] += 1
    for i in range(2, first.shape[0]):
        first[i] += first[i - 1]
    for i in range(label.shape[0]):
        members[first[label[i] + 1]] = i
        first[label[i] + 1] += 1
