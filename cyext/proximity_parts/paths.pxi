# How much each arc is used by short shortest paths: Brandes's accumulation, cut off at a depth.

cdef struct Visit:
    double paths
    double carried  # the paths that go on from here, for each one that arrives
    int32_t depth  # plus 1; 0 if not reached


def count_short_paths(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] sources, int length,
    int64_t budget,
):
    """Takes sources in order until `budget` arcs have been looked at. Each pair's paths share one unit."""
    cdef Graph graph = as_graph(indptr, indices)
    cdef vector[Visit] visits = vector[Visit](graph.n_nodes)
    cdef vector[int32_t] queue
    cdef int64_t i, place, arc, work = 0
    cdef Visit* near
    cdef Visit* far
    cdef InterruptCounter interrupts = 0
    uses = np.zeros(indices.shape[0])
    cdef double[::1] view = uses
    with nogil:
        for i in range(sources.shape[0]):
            if work >= budget:
                break
            queue.assign(1, sources[i])
            visits[sources[i]], place = Visit(1, 0, 1), 0
            while place < <int64_t>queue.size() and visits[queue[place]].depth <= length:
                near = &visits[queue[place]]
                for arc in range(graph.indptr[queue[place]], graph.indptr[queue[place] + 1]):
                    far = &visits[graph.indices[arc]]
                    if far.depth == 0:
                        far.depth = near.depth + 1
                        queue.push_back(graph.indices[arc])
                    if far.depth > near.depth:
                        far.paths += near.paths
                work += degree(graph, queue[place])
                poll_interrupt(&interrupts, 2 * degree(graph, queue[place]))
                place += 1
            for place in reversed(range(place)):
                near = &visits[queue[place]]
                for arc in range(graph.indptr[queue[place]], graph.indptr[queue[place] + 1]):
                    far = &visits[graph.indices[arc]]
                    if far.depth > near.depth:
                        near.carried += 1 / far.paths + far.carried
                        view[arc] += near.paths * (1 / far.paths + far.carried)
            for place in range(<int64_t>queue.size()):
                visits[queue[place]] = Visit(0, 0, 0)
    return uses
