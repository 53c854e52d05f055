# Greedy graph colouring, which lets the nodes of one colour move at the same time. Builds on adjacency.pxi.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from counting_sort cimport sort_by_key
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport lowest_one, prefetch

cdef enum:
    MASK_COLOURS = 63  # the colours in a bit mask, nearly always enough; its last bit stands for all others
    PREFETCH_DISTANCE = 8  # in nodes


cdef int group_by_key(
    const int32_t* keys, int32_t n_nodes, vector[int32_t]& order, vector[int32_t]& starts
) except -1 nogil:
    """Sizes the arrays for `sort_by_key`. `starts` gets the first place of each key, and the end."""
    cdef int32_t node, n_keys = 1
    for node in range(n_nodes):
        n_keys = max(n_keys, keys[node] + 1)
    starts.assign(n_keys + 2, 0)
    order.resize(n_nodes)
    sort_by_key(keys, n_nodes, n_keys, starts.data(), order.data())
    starts.pop_back()
    return 0


cdef inline int32_t first_free_colour(
    const PottsGraph* graph, int32_t row, const int32_t* colour, uint64_t taken, int32_t* taken_for
) noexcept nogil:
    """The least colour that is on no neighbour and not in `taken`. `taken_for` is scratch, by colour + 1."""
    cdef int64_t arc
    for arc in range(graph.indptr[row], graph.indptr[row + 1]):
        taken |= <uint64_t> 1 << min(<uint32_t> colour[graph.indices[arc]], <uint32_t> MASK_COLOURS)
    cdef int32_t free = lowest_one(~taken | <uint64_t> 1 << MASK_COLOURS)
    if free == MASK_COLOURS:
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            taken_for[colour[graph.indices[arc]] + 1] = row
        while taken_for[free + 1] == row:
            free += 1
    return free


def colour_classes(const int64_t[::1] indptr, const int32_t[::1] indices):
    """Returns the nodes sorted by colour, and where each colour starts.

    Colours are given greedily by falling degree (Welsh and Powell, 1967), so that hubs come early.
    """
    cdef int32_t n_nodes = indptr.shape[0] - 1, place, node
    cdef vector[int32_t] colour = vector[int32_t](n_nodes), order, starts, taken_for
    cdef AdjacencyLists lists = AdjacencyLists(indptr, indices)
    cdef const PottsGraph* graph = &lists.graph
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(n_nodes):
            colour[node] = graph.degree(node)
        group_by_key(colour.data(), n_nodes, order, starts)
        colour.assign(n_nodes, -1)
        taken_for.assign(starts.size() + MASK_COLOURS + 1, -1)
        for place in range(n_nodes - 1, -1, -1):
            node = order[place]
            poll_interrupt(&interrupts, 1 + graph.degree(node))
            if place >= PREFETCH_DISTANCE:
                prefetch(graph.indices + indptr[order[place - PREFETCH_DISTANCE]])
            colour[node] = first_free_colour(graph, node, colour.data(), 0, taken_for.data())
        group_by_key(colour.data(), n_nodes, order, starts)
    return as_array(order), starts
