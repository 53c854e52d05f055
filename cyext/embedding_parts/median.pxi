ctypedef pair[int32_t, float] Tug  # how far away a neighbour is, and the weight of the edge


cdef int32_t way_to_median(vector[Tug]& tugs, double excess) noexcept nogil:
    """How far to go toward the side that is heavier by `excess`, until it no longer is."""
    cdef size_t i
    sort(tugs.begin(), tugs.end())
    for i in range(tugs.size()):
        excess -= 2 * <double> tugs[i].second
        if excess <= 0:
            return tugs[i].first
    return tugs.back().first


def find_medians(tuple arcs, const int32_t[::1] rank, int32_t start, int32_t end, int32_t[::1] median):
    """For some nodes, writes the weighted median of the neighbours' ranks that is nearest to their own.

    Returns the sum of weight times length over their arcs, as they lie now.
    """
    cdef Graph graph = graph_of(arcs)
    cdef vector[Tug] tugs
    cdef int32_t node, offset, direction
    cdef int64_t arc
    cdef double pull, length = 0
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(start, end):
            poll_interrupt(&interrupts, 1 + 8 * degree_of(&graph, node))
            median[node], pull = rank[node], 0
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                offset = rank[graph.indices[arc]] - rank[node]
                pull += weight_of(&graph, arc) * (2 * <int> (offset > 0) - 1)
                length += weight_of(&graph, arc) * <double> llabs(offset)
            if pull == 0:
                continue
            direction = 1 if pull > 0 else -1
            tugs.clear()
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                offset = direction * (rank[graph.indices[arc]] - rank[node])
                if offset > 0:
                    tugs.push_back(Tug(offset, weight_of(&graph, arc)))
            median[node] += direction * way_to_median(tugs, direction * pull)
    return length
