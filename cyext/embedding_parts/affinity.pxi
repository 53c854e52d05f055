cdef inline bint wins_tie(uint64_t salt, int32_t one, int32_t other) noexcept nogil:
    return splitmix64(salt + one) > splitmix64(salt + other)


def choose_closest(
    tuple arcs, const int64_t[::1] size, uint64_t seed, int32_t start, int32_t end,
    int32_t[::1] choice, double[::1] closeness,
):
    """For some clusters, writes the neighbour of highest mean similarity over all pairs of their members.

    The arcs' weights are summed similarities. A cluster with no neighbour chooses itself. Ties are broken at
    random, since always taking the first would chain everything to one cluster.
    """
    cdef Graph graph = graph_of(arcs)
    cdef int32_t cluster, other
    cdef int64_t arc
    cdef double mean, best
    cdef uint64_t salt
    cdef InterruptCounter interrupts = 0
    with nogil:
        for cluster in range(start, end):
            poll_interrupt(&interrupts, 1 + degree_of(&graph, cluster))
            choice[cluster], best, salt = cluster, 0, splitmix64(seed + cluster)
            for arc in range(graph.indptr[cluster], graph.indptr[cluster + 1]):
                other = graph.indices[arc]
                mean = weight_of(&graph, arc) / <double> size[other]
                if mean > best or (mean == best and wins_tie(salt, other, choice[cluster])):
                    choice[cluster], best = other, mean
            closeness[cluster] = best / size[cluster]


cdef struct Chain:  # a union-find entry whose root also knows its members, in order
    int32_t root  # which is the first member
    int32_t following  # or -1
    int32_t last
    int64_t size


cdef inline int32_t root_of(Chain* chains, int32_t member) noexcept nogil:
    while chains[member].root != member:
        chains[member].root = chains[chains[member].root].root
        member = chains[member].root
    return member


cdef inline void append_chain(Chain* chains, int32_t front, int32_t back) noexcept nogil:
    chains[chains[front].last].following, chains[back].root = back, front
    chains[front].last = chains[back].last
    chains[front].size += chains[back].size


def join_choices(const int32_t[::1] choice, const int64_t[::1] turns, const int64_t[::1] size, int64_t cap):
    """Joins each cluster, in turn, to its choice, unless they would hold more than `cap` nodes.

    Returns each one's new cluster, and the old clusters in an order that has new cluster 0 first, and so on.
    """
    cdef int32_t i, front, back, member, n = choice.shape[0], n_joined = 0, n_listed = 0
    parent_array, members_array = np.empty(n, np.int32), np.empty(n, np.int32)
    cdef int32_t[::1] parent = parent_array, members = members_array
    cdef vector[Chain] chains
    chains.resize(n)
    with nogil:
        for i in range(n):
            chains[i] = Chain(i, -1, i, size[i])
        for i in range(n):
            check_interrupt_at(i)
            front, back = root_of(chains.data(), choice[turns[i]]), root_of(chains.data(), turns[i])
            if front != back and chains[front].size + chains[back].size <= cap:
                append_chain(chains.data(), front, back)
        for i in range(n):
            check_interrupt_at(i)
            if chains[i].root != i:
                continue
            member = i
            while member >= 0:
                parent[member], members[n_listed] = n_joined, member
                n_listed += 1
                member = chains[member].following
            n_joined += 1
    return parent_array, members_array
