"""The simple undirected graph as sorted adjacency lists (CSR), built from rows in linear time."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport lower_bound

from counting_sort cimport accumulate_counts, count_key, next_place
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np

# An arc goes to a random place, which `starts` gives. Both are prefetched, so many steps before their use.
cdef enum:
    PLACE_AHEAD = 16
    START_AHEAD = 32


def build_adjacency(int32_t n_nodes, const int32_t[::1] source, const int32_t[::1] target):
    """(indptr, indices) with both arcs of each pair once, and no self-loops."""
    starts_array = np.zeros(n_nodes + 2, np.int64)
    cdef int64_t[::1] starts = starts_array
    with nogil:
        count_arcs(source, target, &starts[0])
        accumulate_counts(&starts[0], n_nodes)
    cdef int64_t[::1] indptr = starts_array.copy()
    indices_array = np.empty(starts[n_nodes + 1], np.int32)
    cdef int32_t[::1] indices = indices_array, unsorted = np.empty_like(indices_array)
    with nogil:
        scatter_arcs(source, target, &indptr[0], unsorted)
        transpose(n_nodes, indptr, unsorted, &starts[0], indices)
        drop_repeats(starts[:n_nodes + 1], indices)
    if starts[n_nodes] < indices.shape[0]:
        indices_array = indices_array[:starts[n_nodes]].copy()
    return starts_array[:n_nodes + 1], indices_array


def find_arcs(
    const int64_t[::1] indptr, const int32_t[::1] indices,
    const int32_t[::1] source, const int32_t[::1] target,
):
    """The place in `indices` of each arc source -> target, or -1 where there is none."""
    places_array = np.empty(source.shape[0], np.int64)
    cdef int64_t[::1] places = places_array
    cdef int32_t* first = <int32_t*> &indices[0] if indices.shape[0] else NULL
    cdef int32_t* found
    cdef int32_t* end
    cdef int64_t row
    cdef InterruptCounter interrupts = 0
    with nogil:
        for row in range(source.shape[0]):
            poll_interrupt(&interrupts, 4)
            end = first + indptr[source[row] + 1]
            found = lower_bound(first + indptr[source[row]], end, target[row])
            places[row] = found - first if found != end and found[0] == target[row] else -1
    return places_array


cdef struct Renumbered:
    # A graph whose nodes get new numbers in the same order, or -1 if they are left out.
    const int64_t* indptr
    const int32_t* indices
    const uint8_t* flags  # one for each arc, or NULL
    const int32_t* numbers
    int32_t n_nodes
    int32_t next_node


def merge_adjacency(int32_t n_nodes, tuple large, tuple small):
    """(indptr, indices, flags) of the union of two graphs that share no arc.

    Each is (indptr, indices, flags, numbers). `numbers` gives each node's place in the union, in rising
    order, or -1 to leave it out. `flags` has a Boolean for each arc, or is None in both.
    """
    cdef Renumbered first = as_renumbered(large), second = as_renumbered(small)
    cdef int64_t room = len(large[1]) + len(small[1]) + 1, n_arcs = 0
    indptr_array, indices_array = np.empty(n_nodes + 1, np.int64), np.empty(room, np.int32)
    flags_array = np.empty(1 if large[2] is None else room, np.uint8)
    cdef int64_t[::1] indptr = indptr_array
    cdef int32_t[::1] indices = indices_array
    cdef uint8_t[::1] flags = flags_array
    cdef uint8_t* wanted_flags = NULL
    if large[2] is not None:
        wanted_flags = &flags[0]
    cdef int32_t node
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(n_nodes):
            indptr[node] = n_arcs
            n_arcs = merge_lists(&first, &second, node, n_arcs, &indices[0], wanted_flags)
            poll_interrupt(&interrupts, 1 + n_arcs - indptr[node])
        indptr[n_nodes] = n_arcs
    return indptr_array, indices_array[:n_arcs], None if large[2] is None else flags_array[:n_arcs].view(bool)


cdef Renumbered as_renumbered(tuple graph):
    cdef const int64_t[::1] indptr = graph[0]
    cdef const int32_t[::1] indices = graph[1], numbers = graph[3]
    cdef const uint8_t[::1] flags = np.empty(0, np.uint8) if graph[2] is None else graph[2].view(np.uint8)
    cdef Renumbered found = Renumbered(&indptr[0], NULL, NULL, NULL, numbers.shape[0], 0)
    if indices.shape[0]:
        found.indices = &indices[0]
    if flags.shape[0]:
        found.flags = &flags[0]
    if numbers.shape[0]:
        found.numbers = &numbers[0]
    return found


cdef inline (int64_t, int64_t) arcs_of(Renumbered* graph, int32_t number) noexcept nogil:
    """The range of the arcs of the node with this new number. Calls come in rising order."""
    while graph.next_node < graph.n_nodes and graph.numbers[graph.next_node] < number:
        graph.next_node += 1
    if graph.next_node == graph.n_nodes or graph.numbers[graph.next_node] != number:
        return 0, 0
    return graph.indptr[graph.next_node], graph.indptr[graph.next_node + 1]


cdef inline int64_t copy_arc(
    const Renumbered* graph, int64_t arc, int64_t place, int32_t* indices, uint8_t* flags,
) noexcept nogil:
    """Returns the next free place, which is the same one if the arc's head is left out."""
    indices[place] = graph.numbers[graph.indices[arc]]
    if flags != NULL:
        flags[place] = graph.flags[arc]
    return place + (indices[place] >= 0)


cdef inline int64_t merge_lists(
    Renumbered* first, Renumbered* second, int32_t node, int64_t place, int32_t* indices, uint8_t* flags,
) noexcept nogil:
    cdef int64_t arc, end, other, other_start, other_end
    arc, end = arcs_of(first, node)
    other_start, other_end = arcs_of(second, node)
    for other in range(other_start, other_end):
        while arc < end and first.numbers[first.indices[arc]] < second.numbers[second.indices[other]]:
            place = copy_arc(first, arc, place, indices, flags)
            arc += 1
        place = copy_arc(second, other, place, indices, flags)
    while arc < end:
        place = copy_arc(first, arc, place, indices, flags)
        arc += 1
    return place


cdef int count_arcs(const int32_t[::1] source, const int32_t[::1] target, int64_t* starts) except -1 nogil:
    cdef int64_t row
    cdef InterruptCounter interrupts = 0
    for row in range(source.shape[0]):
        poll_interrupt(&interrupts, 2)
        if source[row] != target[row]:
            count_key(starts, source[row])
            count_key(starts, target[row])
    return 0


cdef int scatter_arcs(
    const int32_t[::1] source, const int32_t[::1] target, int64_t* starts, int32_t[::1] lists,
) except -1 nogil:
    cdef int64_t row
    cdef int32_t u, v
    cdef int32_t* first = &lists[0] if lists.shape[0] else NULL
    cdef InterruptCounter interrupts = 0
    for row in range(source.shape[0]):
        poll_interrupt(&interrupts, 4)
        if row + START_AHEAD < source.shape[0]:
            prefetch(starts + source[row + START_AHEAD] + 1)
            prefetch(starts + target[row + START_AHEAD] + 1)
            prefetch(first + starts[source[row + PLACE_AHEAD] + 1])
            prefetch(first + starts[target[row + PLACE_AHEAD] + 1])
        u, v = source[row], target[row]
        if u != v:
            lists[next_place(starts, u)] = v
            lists[next_place(starts, v)] = u
    return 0


cdef int transpose(
    int32_t n_nodes, const int64_t[::1] indptr, const int32_t[::1] lists, int64_t* starts,
    int32_t[::1] indices,
) except -1 nogil:
    """A symmetric graph is its own transpose, and transposing sorts every list with no comparison."""
    cdef int64_t arc
    cdef int32_t node
    cdef InterruptCounter interrupts = 0
    for node in range(n_nodes):
        poll_interrupt(&interrupts, 1 + indptr[node + 1] - indptr[node])
        for arc in range(indptr[node], indptr[node + 1]):
            if arc + START_AHEAD < lists.shape[0]:
                prefetch(starts + lists[arc + START_AHEAD] + 1)
                prefetch(&indices[0] + starts[lists[arc + PLACE_AHEAD] + 1])
            indices[next_place(starts, lists[arc])] = node
    return 0


cdef void drop_repeats(int64_t[::1] indptr, int32_t[::1] indices) noexcept nogil:
    cdef int64_t arc, start = 0, n_kept = 0
    cdef int32_t u, v, previous
    for u in range(indptr.shape[0] - 1):
        previous = -1
        for arc in range(start, indptr[u + 1]):
            v = indices[arc]
            indices[n_kept] = v
            n_kept += v != previous
            previous = v
        start = indptr[u + 1]
        indptr[u + 1] = n_kept
