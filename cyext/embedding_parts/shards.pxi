# For a worker's share of a graph: `arcs` has a row for every node, and those of the others are empty.

# A list that is this many times as long as another is searched for the other's entries, and not read through.
cdef int64_t SEARCH_RATIO = 16


def copy_runs(
    const int32_t[::1] source, const int64_t[::1] sources, int32_t[::1] target, const int64_t[::1] targets,
    const int32_t[::1] lengths,
):
    """Copies each run of entries, from its place in `sources` to that in `targets`."""
    cdef int64_t run, i
    cdef InterruptCounter interrupts = 0
    with nogil:
        for run in range(lengths.shape[0]):
            poll_interrupt(&interrupts, 1 + lengths[run])
            for i in range(lengths[run]):
                target[targets[run] + i] = source[sources[run] + i]


cdef inline int32_t* first_from(const Graph* graph, int32_t node, int32_t least) noexcept nogil:
    cdef int32_t* indices = <int32_t*> graph.indices
    return lower_bound(indices + graph.indptr[node], indices + graph.indptr[node + 1], least)


cdef int32_t count_shared(
    const Graph* graph, int32_t node, const Graph* visiting, int32_t other, const int32_t* marked_by,
) noexcept nogil:
    cdef int32_t count = 0
    cdef int32_t* found
    cdef int64_t arc
    if degree_of(visiting, other) < SEARCH_RATIO * degree_of(graph, node):
        for arc in range(visiting.indptr[other], visiting.indptr[other + 1]):
            count += marked_by[visiting.indices[arc]] == node
        return count
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        found = first_from(visiting, other, graph.indices[arc])
        count += found - visiting.indices < visiting.indptr[other + 1] and found[0] == graph.indices[arc]
    return count


def find_shared_ratios(tuple arcs, tuple visitors, int32_t first, float[::1] ratio):
    """Writes the common-neighbour ratio of the arcs that end at a visitor. Lists must be sorted.

    Row i of `visitors` is the whole list of the node `first + i`.
    """
    cdef Graph graph = graph_of(arcs), visiting = graph_of(visitors)
    cdef int32_t[::1] marked_by = np.full(graph.n_nodes, -1, np.int32)
    cdef int32_t node, other, common
    cdef int64_t arc, start, end, distinct
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(graph.n_nodes):
            poll_interrupt(&interrupts, 1 + degree_of(&graph, node))
            start = first_from(&graph, node, first) - graph.indices
            end = first_from(&graph, node, first + visiting.n_nodes) - graph.indices
            if start == end:
                continue
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                marked_by[graph.indices[arc]] = node
            for arc in range(start, end):
                other = graph.indices[arc] - first
                poll_interrupt(&interrupts, degree_of(&visiting, other))
                common = count_shared(&graph, node, &visiting, other, &marked_by[0])
                distinct = degree_of(&graph, node) + degree_of(&visiting, other) - common
                ratio[arc] = <float> (common + 1) / <float> distinct


def find_rivals(tuple arcs, const int32_t[::1] nodes, const int32_t[::1] part, int32_t n_parts):
    """For some nodes: the other part that pulls most, or -1, what a move there gains, and their own's pull.

    Last comes the weight of their arcs that are cut.
    """
    cdef Graph graph = graph_of(arcs)
    cdef int64_t i, arc, n = nodes.shape[0]
    arrays = np.empty(n, np.int32), np.empty(n, np.float32), np.empty(n, np.float32)
    cdef int32_t[::1] rival = arrays[0]
    cdef float[::1] gain = arrays[1], hold = arrays[2]
    cdef double[::1] sums = np.zeros(n_parts)
    cdef double strongest, cut = 0
    cdef int32_t node, other
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(n):
            node, rival[i], strongest = nodes[i], -1, 0
            poll_interrupt(&interrupts, 1 + degree_of(&graph, node))
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other = part[graph.indices[arc]]
                sums[other] += weight_of(&graph, arc)
                if other != part[node]:
                    cut += weight_of(&graph, arc)
                    if sums[other] > strongest:
                        rival[i], strongest = other, sums[other]
            gain[i], hold[i] = strongest - sums[part[node]], sums[part[node]]
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                sums[part[graph.indices[arc]]] = 0
    return *arrays, cut


def find_openings(
    tuple arcs, const int32_t[::1] nodes, const int32_t[::1] rank, const int64_t[::1] prefix, int64_t span,
):
    """For some nodes, the weight of the edges that begin there on the line, less that of those that end.

    Only an edge that passes over a node weight of at most `span` counts.
    """
    cdef Graph graph = graph_of(arcs)
    openings_array = np.zeros(nodes.shape[0])
    cdef double[::1] openings = openings_array
    cdef int64_t i, arc, here, there
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(nodes.shape[0]):
            poll_interrupt(&interrupts, 1 + degree_of(&graph, nodes[i]))
            here = rank[nodes[i]]
            for arc in range(graph.indptr[nodes[i]], graph.indptr[nodes[i] + 1]):
                there = rank[graph.indices[arc]]
                if prefix[max(here, there) + 1] - prefix[min(here, there)] <= span:
                    openings[i] += weight_of(&graph, arc) * (2 * <int> (there > here) - 1)
    return openings_array


def cell_rows(
    tuple arcs, const int32_t[::1] nodes, const int32_t[::1] seat, const int32_t[::1] part,
    const int64_t[:, ::1] cells, int32_t[::1] lengths, int32_t[::1] indices, float[::1] weights,
):
    """Writes the rows of some nodes within their cells, as arcs between seats. Returns how many arcs.

    Each node has a row of `cells`: its cell's first seat and its end, and the left part and the right. The
    first seat is an anchor, for the nodes outside. An arc to it weighs the left part's pull less the right's.
    """
    cdef Graph graph = graph_of(arcs)
    cdef int64_t i, arc, n_arcs = 0, before
    cdef int32_t other
    cdef double pull
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(nodes.shape[0]):
            poll_interrupt(&interrupts, 1 + degree_of(&graph, nodes[i]))
            before, pull = n_arcs, 0
            for arc in range(graph.indptr[nodes[i]], graph.indptr[nodes[i] + 1]):
                other = graph.indices[arc]
                if cells[i, 0] <= seat[other] < cells[i, 1]:
                    indices[n_arcs], weights[n_arcs] = seat[other], weight_of(&graph, arc)
                    n_arcs += 1
                elif part[other] == cells[i, 2]:
                    pull += weight_of(&graph, arc)
                elif part[other] == cells[i, 3]:
                    pull -= weight_of(&graph, arc)
            indices[n_arcs], weights[n_arcs] = cells[i, 0], pull
            n_arcs += 1
            lengths[i] = n_arcs - before
    return n_arcs
