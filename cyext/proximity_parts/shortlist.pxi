# The unlinked pairs with the highest Adamic-Adar index, in memory that grows with the list and not the pairs.

cdef struct Candidate:
    double score
    int32_t node
    int32_t other


cdef inline bint ranks_higher(const Candidate& one, const Candidate& another) noexcept nogil:
    if one.score != another.score:
        return one.score > another.score
    return one.node < another.node if one.node != another.node else one.other < another.other


cdef double keep_best(vector[Candidate]& found, size_t most) noexcept nogil:
    """Returns the score that a later pair must beat."""
    if found.size() <= most:
        return 0
    nth_element(found.begin(), found.begin() + (most - 1), found.end(), ranks_higher)
    found.resize(most)
    return found.back().score


def best_two_hop_pairs(
    const int64_t[::1] indptr, const int32_t[::1] indices, int32_t first, int32_t end, int64_t most_degree,
    size_t most,
):
    """Pairs of a node from `first` to `end` and a higher one, and their scores, in no order.

    A common neighbour with more than `most_degree` edges is not counted.
    """
    cdef Graph graph = as_graph(indptr, indices)
    cdef vector[double] scores = vector[double](graph.n_nodes, 0)
    cdef vector[int32_t] met
    cdef vector[Candidate] found
    cdef int32_t node, middle, other
    cdef int64_t i, arc
    cdef double added, to_beat = 0
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(first, end):
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                middle = graph.indices[arc]
                if degree(graph, middle) > most_degree:
                    continue
                added, i = rarity(graph, middle), graph.indptr[middle + 1] - 1
                while graph.indices[i] > node:
                    if scores[graph.indices[i]] == 0:
                        met.push_back(graph.indices[i])
                    scores[graph.indices[i]] += added
                    i -= 1
                poll_interrupt(&interrupts, degree(graph, middle))
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                scores[graph.indices[arc]] = 0
            for other in met:
                if scores[other] > to_beat:
                    found.push_back(Candidate(scores[other], node, other))
                scores[other] = 0
            met.clear()
            if found.size() > 2 * most:
                to_beat = keep_best(found, most)
        keep_best(found, most)
    pairs, best = np.empty((found.size(), 2), np.int32), np.empty(found.size())
    cdef int32_t[:, ::1] pair_view = pairs
    cdef double[::1] best_view = best
    for i in range(<int64_t>found.size()):
        pair_view[i, 0], pair_view[i, 1], best_view[i] = found[i].node, found[i].other, found[i].score
    return pairs, best
