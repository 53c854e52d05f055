cdef inline int64_t hilbert_key(uint32_t x, uint32_t y) noexcept nogil:
    cdef int64_t key = 0
    cdef uint32_t is_right, is_up
    cdef int bit
    for bit in range(30, -1, -1):
        is_right, is_up = (x >> bit) & 1, (y >> bit) & 1
        key = key << 2 | ((3 * is_right) ^ is_up)
        # The curve runs through the two lower quadrants mirrored in a diagonal.
        if not is_up:
            x, y = (~y, ~x) if is_right else (y, x)
    return key


def hilbert_keys(const uint32_t[:, ::1] cells):
    """How far along the Hilbert curve each (x, y) lies, in a square of side 2**31."""
    keys_array = np.empty(cells.shape[0], np.int64)
    cdef int64_t[::1] keys = keys_array
    cdef int64_t i
    with nogil:
        for i in range(cells.shape[0]):
            check_interrupt_at(i)
            keys[i] = hilbert_key(cells[i, 0], cells[i, 1])
    return keys_array


def spread_keys(tuple arcs, int64_t[::1] keys):
    """Replaces each -1 with the key that is the fewest hops away, if there is one."""
    cdef Graph graph = graph_of(arcs)
    cdef int32_t[::1] queue = np.empty(graph.n_nodes, np.int32)
    cdef int32_t node, head = 0, tail = 0
    cdef int64_t arc
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(graph.n_nodes):
            queue[tail] = node
            tail += keys[node] >= 0
        while head < tail < graph.n_nodes:
            node = queue[head]
            head += 1
            poll_interrupt(&interrupts, 1 + degree_of(&graph, node))
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                if keys[graph.indices[arc]] < 0:
                    keys[graph.indices[arc]], queue[tail] = keys[node], graph.indices[arc]
                    tail += 1
