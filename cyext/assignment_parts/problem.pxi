cdef double ONE = 1
cdef double[2] NONE_OR_ALL = [0, 1]
cdef double TIE = 1e-12  # a gain below this share of what is at stake is rounding, and moves nobody


cdef struct Graph:
    int32_t n_nodes
    const int64_t* indptr
    const int32_t* indices
    const double* weights
    int64_t stride  # of weights: 0 if every edge weighs 1, which then costs no memory and no branch
    double social


cdef Graph as_graph(const int64_t[::1] indptr, indices, weights, double social):
    """`weights` is by arc, or None if all are 1."""
    if weights is None:
        return Graph(indptr.shape[0] - 1, &indptr[0], integers(indices), &ONE, 0, social)
    return Graph(indptr.shape[0] - 1, &indptr[0], integers(indices), doubles(weights), 1, social)


cdef inline double bond(const Graph* graph, int64_t arc) noexcept nogil:
    """What it costs to cut an edge."""
    return graph.social * graph.weights[arc * graph.stride]


cdef inline double bond_if(const Graph* graph, int64_t arc, bint condition) noexcept nogil:
    """Or else 0. The table keeps the compiler from making a branch of it."""
    return bond(graph, arc) * NONE_OR_ALL[condition]


cdef inline int64_t degree_of(const Graph* graph, int32_t node) noexcept nogil:
    return graph.indptr[node + 1] - graph.indptr[node]


cdef inline double all_bonds(const Graph* graph, int32_t node) noexcept nogil:
    cdef double total = 0
    cdef int64_t arc
    if not graph.stride:
        return graph.social * degree_of(graph, node)
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        total += bond(graph, arc)
    return total


@cython.final
cdef class Company:
    """The classes that one node's friends are in, and its bonds to each. Each thread has its own."""

    cdef vector[double] bonds  # by class, after one place for the label -1, which is "none yet"
    cdef vector[int32_t] classes
    cdef int32_t size

    def __init__(self, int32_t n_classes):
        self.bonds.resize(n_classes + 1)
        self.classes.resize(n_classes + 2)

    cdef inline void clear(self) noexcept nogil:
        cdef int32_t place
        for place in range(self.size):
            self.bonds[self.classes[place] + 1] = 0
        self.size = 0

    cdef inline void add(self, int32_t label, double weight) noexcept nogil:
        self.classes[self.size] = label
        self.size += (self.bonds[label + 1] == 0) & (weight > 0)
        self.bonds[label + 1] += weight

    cdef inline void gather(self, const Graph* graph, int32_t node, const int32_t* label) noexcept nogil:
        cdef int64_t arc
        self.clear()
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            self.add(label[graph.indices[arc]], bond(graph, arc))

    cdef inline double bond_to(self, int32_t label) noexcept nogil:
        return self.bonds[label + 1]


@cython.final
cdef class Problem:
    """A graph with at least one node, and its costs.

    For each node, `nearest` is its cheapest class, `least` that cost, and no other is below `second`.
    """

    cdef Graph graph
    cdef Costs costs
    cdef const int32_t[::1] nearest
    cdef const double[::1] least, second
    cdef tuple owned

    def __init__(
        self, const int64_t[::1] indptr, indices, weights, double social, Costs costs, nearest, least, second
    ):
        self.owned, self.graph = (indptr, indices, weights), as_graph(indptr, indices, weights, social)
        self.costs, self.nearest, self.least, self.second = costs, nearest, least, second

    cdef inline double cost(self, int32_t node, int32_t label) noexcept nogil:
        return self.least[node] if label == self.nearest[node] else self.costs.cost(node, label)

    def cut(self, const int32_t[::1] label):
        """The weight of the edges between classes."""
        cdef const Graph* graph = &self.graph
        cdef int64_t arc, count = 0
        cdef int32_t node
        cdef double weight = 0
        cdef InterruptCounter interrupts = 0
        with nogil:
            for node in range(graph.n_nodes):
                poll_interrupt(&interrupts, 1 + degree_of(graph, node))
                if graph.stride:
                    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                        weight += graph.weights[arc] * (label[graph.indices[arc]] != label[node])
                else:
                    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                        count += label[graph.indices[arc]] != label[node]
        return (weight + count) / 2

    def follow_friends(self, int32_t[::1] label):
        """Gives each node whose label is -1 its friends' favourite class, breadth first from the others."""
        cdef const Graph* graph = &self.graph
        cdef Company company = Company(self.costs.n_classes)
        cdef vector[uint8_t] is_queued = vector[uint8_t](graph.n_nodes)
        cdef vector[int32_t] queue
        cdef int32_t node
        cdef size_t head = 0
        cdef InterruptCounter interrupts = 0
        with nogil:
            for node in range(graph.n_nodes):
                is_queued[node] = label[node] >= 0
                if label[node] < 0:
                    poll_interrupt(&interrupts, 1 + degree_of(graph, node))
                    company.gather(graph, node, &label[0])
                    if favourite(company) >= 0:
                        is_queued[node] = True
                        queue.push_back(node)
            while head < queue.size():
                node = queue[head]
                head += 1
                poll_interrupt(&interrupts, 1 + degree_of(graph, node))
                label[node] = follow(graph, node, &label[0], company, is_queued.data(), queue)
            for node in range(graph.n_nodes):
                label[node] = max(label[node], 0)


cdef int32_t follow(
    const Graph* graph,
    int32_t row,
    const int32_t* label,
    Company company,
    uint8_t* is_queued,
    vector[int32_t]& queue,
) except -2 nogil:
    """Returns the favourite class of a row's friends, and queues those who wait for a lead."""
    cdef int64_t arc
    for arc in range(graph.indptr[row], graph.indptr[row + 1]):
        if not is_queued[graph.indices[arc]] and bond(graph, arc) > 0:
            is_queued[graph.indices[arc]] = True
            queue.push_back(graph.indices[arc])
    company.gather(graph, row, label)
    return favourite(company)


cdef int32_t favourite(Company company) noexcept nogil:
    """The class with the strongest bonds, or -1."""
    cdef int32_t place, label, best = -1
    for place in range(company.size):
        label = company.classes[place]
        if label >= 0 and (best < 0 or company.bond_to(label) > company.bond_to(best)):
            best = label
    return best
