cdef int sort_by_key(vector[int32_t]& key, vector[int32_t]& order, vector[int32_t]& starts) except -1 nogil:
    """A counting sort. `starts` gets the first place of each key, and the end."""
    cdef int32_t node, value, most = 0
    for value in key:
        most = max(most, value)
    starts.assign(most + 3, 0)
    for value in key:
        starts[value + 2] += 1
    for value in range(most + 1):
        starts[value + 2] += starts[value + 1]
    order.resize(key.size())
    for node in range(<int32_t> key.size()):
        order[starts[key[node] + 1]] = node
        starts[key[node] + 1] += 1
    starts.pop_back()
    return 0


cdef inline int32_t first_free(
    const Graph* graph, int32_t row, const int32_t* colour, uint64_t taken, int32_t* taken_for
) noexcept nogil:
    """The least colour that no friend has, nor a bit of `taken`. `taken_for` is scratch, by colour + 1."""
    cdef int64_t arc
    # One word holds the first 63 colours, nearly always enough. Its last bit is for all else.
    for arc in range(graph.indptr[row], graph.indptr[row + 1]):
        taken |= <uint64_t> 1 << min(<uint32_t> colour[graph.indices[arc]], <uint32_t> 63)
    cdef int32_t free = lowest_one(~taken | <uint64_t> 1 << 63)
    if free == 63:
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            taken_for[colour[graph.indices[arc]] + 1] = row
        while taken_for[free + 1] == row:
            free += 1
    return free


def colour_classes(const int64_t[::1] indptr, const int32_t[::1] indices):
    """The nodes colour by colour, and where each colour starts. No two friends share a colour.

    Colours are given greedily by falling degree (Welsh and Powell, 1967), so that hubs come early.
    """
    cdef int32_t n_nodes = indptr.shape[0] - 1, place, node
    cdef vector[int32_t] colour = vector[int32_t](n_nodes), order, starts, taken_for
    cdef Graph graph = as_graph(indptr, indices, None, 1)
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(n_nodes):
            colour[node] = indptr[node + 1] - indptr[node]
        sort_by_key(colour, order, starts)
        colour.assign(n_nodes, -1)
        taken_for.assign(starts.size() + 64, -1)
        for place in range(n_nodes - 1, -1, -1):
            node = order[place]
            poll_interrupt(&interrupts, 1 + indptr[node + 1] - indptr[node])
            if place >= 8:
                prefetch(&indices[0] + indptr[order[place - 8]] if indices.shape[0] else NULL)
            colour[node] = first_free(&graph, node, colour.data(), 0, taken_for.data())
        sort_by_key(colour, order, starts)
    return np.array(<int32_t[:n_nodes]> order.data()), starts
