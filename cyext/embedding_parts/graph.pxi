cdef struct Graph:
    int32_t n_nodes
    const int64_t* indptr
    const int32_t* indices
    const float* arc_weight
    int64_t stride  # of arc_weight: 0 if every edge weighs 1


cdef struct Stretch:  # of ranks
    int64_t start
    int64_t end


cdef float ONE = 1
# A gain below this share of the weights that went into it may be rounding alone.
cdef double ROUNDING = 1e-10


cdef Graph graph_of(tuple arcs) except *:
    """Borrows the arrays, so it is good for as long as the caller holds them."""
    cdef const int64_t[::1] indptr = arcs[0]
    cdef const int32_t[::1] indices = arcs[1]
    cdef const float[::1] weights = arcs[2]
    if indices.shape[0] == 0:
        return Graph(indptr.shape[0] - 1, &indptr[0], NULL, &ONE, 0)
    if weights is None:
        return Graph(indptr.shape[0] - 1, &indptr[0], &indices[0], &ONE, 0)
    return Graph(indptr.shape[0] - 1, &indptr[0], &indices[0], &weights[0], 1)


cdef inline float weight_of(const Graph* graph, int64_t arc) noexcept nogil:
    return graph.arc_weight[arc * graph.stride]


cdef inline int64_t degree_of(const Graph* graph, int32_t node) noexcept nogil:
    return graph.indptr[node + 1] - graph.indptr[node]


cdef inline bint holds(Stretch stretch, int64_t rank) noexcept nogil:
    return <uint64_t> (rank - stretch.start) < <uint64_t> (stretch.end - stretch.start)


cdef inline double pull_between(
    const Graph* graph, const int32_t* rank, int32_t node, Stretch toward, Stretch away,
) noexcept nogil:
    """The weight of a node's edges into one stretch, less that into another."""
    cdef double pull = 0
    cdef int64_t arc, there
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        there = rank[graph.indices[arc]]
        pull += weight_of(graph, arc) * (<int> holds(toward, there) - <int> holds(away, there))
    return pull
