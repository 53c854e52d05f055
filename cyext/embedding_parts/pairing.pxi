def find_wishes(
    tuple arcs, const int32_t[::1] part, int32_t n_parts, int32_t start, int32_t end,
    int32_t[::1] wish, double[::1] gain,
):
    """For some nodes, writes the part where each would gain most, maybe its own, and the gain."""
    cdef Graph graph = graph_of(arcs)
    cdef double[::1] sums = np.zeros(n_parts)
    cdef int32_t node, other, best
    cdef int64_t arc
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(start, end):
            poll_interrupt(&interrupts, 1 + degree_of(&graph, node))
            best = part[node]
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other = part[graph.indices[arc]]
                sums[other] += weight_of(&graph, arc)
                if sums[other] > sums[best]:
                    best = other
            wish[node], gain[node] = best, sums[best] - sums[part[node]]
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                sums[part[graph.indices[arc]]] = 0


def schedule_pairs(const int64_t[:, ::1] pairs, int32_t n_parts):
    """For each pair of parts in turn, the first round in which both are free. 63 stands for any later."""
    rounds_array = np.empty(pairs.shape[0], np.uint8)
    cdef uint8_t[::1] rounds = rounds_array
    cdef uint64_t[::1] busy = np.zeros(n_parts, np.uint64)
    cdef uint64_t one = 1
    cdef int64_t i
    with nogil:
        for i in range(pairs.shape[0]):
            check_interrupt_at(i)
            rounds[i] = lowest_one(~(busy[pairs[i, 0]] | busy[pairs[i, 1]]) | one << 63)
            busy[pairs[i, 0]] |= one << rounds[i]
            busy[pairs[i, 1]] |= one << rounds[i]
    return rounds_array
