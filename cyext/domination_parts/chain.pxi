# The graph as a walk sees it, and the recurrences that define the query.

cdef struct Arcs:
    const int64_t* first  # by node
    const int32_t* head
    const double* weight  # NULL if each is 1


cdef inline double weight_of(Arcs arcs, int64_t arc) noexcept nogil:
    return arcs.weight[arc] if arcs.weight else 1


cdef inline int64_t degree_of(Arcs arcs, int32_t node) noexcept nogil:
    return arcs.first[node + 1] - arcs.first[node]


cdef struct Outcome:
    double time
    double reach


@cython.final
cdef class Chain:
    """Arcs of weight 0 are left out, and a node with no other gets a loop, so that its walk stays.

    Callers name a node by its position in the snapshot. Inside, nodes are numbered by falling degree: hubs
    then share the cache, and the processor can foresee where each list ends.
    """

    cdef readonly int32_t n_nodes, length
    cdef readonly int64_t n_arcs
    cdef Arcs arcs
    cdef vector[int64_t] first
    cdef vector[int32_t] head
    cdef vector[double] weight, strength  # a node's strength is the weight of its arcs
    cdef vector[int32_t] position, node_at

    def __init__(
        self, const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] weights, int32_t length
    ):
        self.n_nodes, self.length = indptr.shape[0] - 1, length
        # NumPy sorts 16 bits in linear time.
        keys = ~np.minimum(np.diff(indptr), 0xFFFF).astype(np.uint16)
        cdef const int32_t[::1] order = np.argsort(keys, kind="stable").astype(np.int32)
        cdef int32_t node
        self.position.resize(self.n_nodes)
        self.node_at.resize(self.n_nodes)
        for node in range(self.n_nodes):
            self.position[node], self.node_at[order[node]] = order[node], node
        with nogil:
            self.copy_arcs(indptr, indices, weights)

    cdef int copy_arcs(
        self, const int64_t[::1] indptr, const int32_t[::1] indices, const double[::1] weights
    ) except -1 nogil:
        cdef bint is_weighted = weights is not None
        cdef int32_t node
        cdef int64_t arc, n_arcs = 0
        cdef double total
        cdef InterruptCounter interrupts = 0
        self.first.resize(self.n_nodes + 1)
        self.strength.resize(self.n_nodes)
        self.head.resize(indices.shape[0] + self.n_nodes + AHEAD)
        self.weight.resize(self.head.size() if is_weighted else 0, 1)
        for node in range(self.n_nodes):
            total = 0
            for arc in range(indptr[self.position[node]], indptr[self.position[node] + 1]):
                if is_weighted:
                    if weights[arc] == 0:
                        continue
                    self.weight[n_arcs] = weights[arc]
                    total += weights[arc]
                self.head[n_arcs] = self.node_at[indices[arc]]
                n_arcs += 1
            if n_arcs == self.first[node]:
                self.head[n_arcs] = node
                n_arcs += 1
            self.first[node + 1] = n_arcs
            self.strength[node] = total if total else n_arcs - self.first[node]
            poll_interrupt(&interrupts, n_arcs - self.first[node])
        self.n_arcs = n_arcs
        self.arcs = Arcs(self.first.data(), self.head.data(), NULL)
        if is_weighted:
            self.arcs.weight = self.weight.data()
        return 0

    def measure(self, const int32_t[::1] chosen):
        """The sums over all nodes of the hitting time, and of the chance to hit."""
        cdef vector[uint8_t] is_chosen
        cdef vector[Outcome] now, later
        cdef int32_t i
        cdef InterruptCounter interrupts = 0
        is_chosen.resize(self.n_nodes)
        now.resize(self.n_nodes)
        for i in range(chosen.shape[0]):
            is_chosen[self.node_at[chosen[i]]] = True
            now[self.node_at[chosen[i]]].reach = 1
        later = now
        with nogil:
            for _ in range(self.length):
                for i in range(self.n_nodes):
                    poll_interrupt(&interrupts, degree_of(self.arcs, i))
                    if not is_chosen[i]:
                        later[i] = self.one_step_more(i, now.data())
                now.swap(later)
        cdef Outcome total = sum_by_halves(now.data(), self.n_nodes)
        return total.time, total.reach

    cdef inline Outcome one_step_more(self, int32_t node, const Outcome* outcomes) noexcept nogil:
        cdef Arcs arcs = self.arcs
        cdef double time = 0, reach = 0
        cdef int64_t arc
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            time += weight_of(arcs, arc) * outcomes[arcs.head[arc]].time
            reach += weight_of(arcs, arc) * outcomes[arcs.head[arc]].reach
        return Outcome(1 + time / self.strength[node], reach / self.strength[node])


cdef Outcome sum_by_halves(const Outcome* outcomes, int64_t count) noexcept nogil:
    """Its rounding error hardly grows with the count."""
    if count < 2:
        return outcomes[0] if count else Outcome(0, 0)
    cdef Outcome low = sum_by_halves(outcomes, count // 2)
    cdef Outcome high = sum_by_halves(outcomes + count // 2, count - count // 2)
    return Outcome(low.time + high.time, low.reach + high.reach)
