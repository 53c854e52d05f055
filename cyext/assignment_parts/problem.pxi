# The Potts problem, its edge costs, and label propagation to the nodes that have no cost.
# Builds on costs.pxi and adjacency.pxi.

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

cimport cython

from csr cimport Csr
from interrupts cimport InterruptCounter, poll_interrupt

cdef double[2] NONE_OR_ALL = [0, 1]
cdef double TOLERANCE = 1e-12  # a relative gain below this is rounding error, and moves no node


cdef cppclass PottsGraph(Csr[double]):
    double edge_scale  # the cost of cutting an edge of weight 1


cdef inline double edge_cost(const PottsGraph* graph, int64_t arc) noexcept nogil:
    return graph.edge_scale * graph.weight(arc)


cdef inline double edge_cost_if(const PottsGraph* graph, int64_t arc, bint condition) noexcept nogil:
    """The edge's cost, or 0. The table keeps the compiler from making a branch of it."""
    return edge_cost(graph, arc) * NONE_OR_ALL[condition]


cdef inline double total_edge_cost(const PottsGraph* graph, int32_t node) noexcept nogil:
    cdef double total = 0
    cdef int64_t arc
    if not graph.stride:
        return graph.edge_scale * graph.degree(node)
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        total += edge_cost(graph, arc)
    return total


@cython.final
cdef class SparseAccumulator:
    """Sums of edge costs by class, which are cleared in the time it took to add them."""

    cdef vector[double] sums  # by class, after one place for the label -1, which means "no class yet"
    cdef vector[int32_t] classes
    cdef int32_t size

    def __init__(self, int32_t n_classes):
        self.sums.resize(n_classes + 1)
        self.classes.resize(n_classes + 2)

    cdef inline void clear(self) noexcept nogil:
        cdef int32_t place
        for place in range(self.size):
            self.sums[self.classes[place] + 1] = 0
        self.size = 0

    cdef inline void add(self, int32_t label, double weight) noexcept nogil:
        self.classes[self.size] = label
        self.size += (self.sums[label + 1] == 0) & (weight > 0)
        self.sums[label + 1] += weight

    cdef inline void gather(self, const PottsGraph* graph, int32_t node, const int32_t* label) noexcept nogil:
        cdef int64_t arc
        self.clear()
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            self.add(label[graph.indices[arc]], edge_cost(graph, arc))

    cdef inline double get(self, int32_t label) noexcept nogil:
        return self.sums[label + 1]

    cdef int32_t heaviest(self) noexcept nogil:
        """The class with the greatest sum, or -1."""
        cdef int32_t place, label, best = -1
        for place in range(self.size):
            label = self.classes[place]
            if label >= 0 and (best < 0 or self.get(label) > self.get(best)):
                best = label
        return best


@cython.final
cdef class PottsProblem:
    """A graph with at least one node, and its unary costs.

    For each node, `nearest` is its cheapest class, `least` that cost, and `second` a lower bound on the rest.
    """

    cdef PottsGraph graph
    cdef UnaryCosts costs
    cdef const int32_t[::1] nearest
    cdef const double[::1] least, second
    cdef AdjacencyLists lists  # owns the graph's arrays

    def __init__(self, AdjacencyLists lists, UnaryCosts costs, nearest, least, second):
        self.lists, self.graph = lists, lists.graph
        self.costs, self.nearest, self.least, self.second = costs, nearest, least, second

    cdef inline double cost(self, int32_t node, int32_t label) noexcept nogil:
        return self.least[node] if label == self.nearest[node] else self.costs.cost(node, label)

    def cut(self, const int32_t[::1] label):
        """The weight of the edges between classes."""
        cdef const PottsGraph* graph = &self.graph
        cdef int64_t arc, count = 0
        cdef int32_t node
        cdef double weight = 0
        cdef InterruptCounter interrupts = 0
        with nogil:
            for node in range(graph.n_nodes):
                poll_interrupt(&interrupts, 1 + graph.degree(node))
                if graph.stride:
                    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                        weight += graph.weights[arc] * (label[graph.indices[arc]] != label[node])
                else:
                    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                        count += label[graph.indices[arc]] != label[node]
        return (weight + count) / 2

    def propagate_labels(self, int32_t[::1] label):
        """Gives each node with label -1 its neighbours' heaviest class, in breadth-first order."""
        cdef const PottsGraph* graph = &self.graph
        cdef SparseAccumulator by_class = SparseAccumulator(self.costs.n_classes)
        cdef vector[uint8_t] is_queued = vector[uint8_t](graph.n_nodes)
        cdef vector[int32_t] queue
        cdef int32_t node
        cdef size_t head = 0
        cdef InterruptCounter interrupts = 0
        with nogil:
            for node in range(graph.n_nodes):
                is_queued[node] = label[node] >= 0
                if label[node] < 0:
                    poll_interrupt(&interrupts, 1 + graph.degree(node))
                    by_class.gather(graph, node, &label[0])
                    if by_class.heaviest() >= 0:
                        is_queued[node] = True
                        queue.push_back(node)
            while head < queue.size():
                node = queue[head]
                head += 1
                poll_interrupt(&interrupts, 1 + graph.degree(node))
                label[node] = propagate_label(graph, node, &label[0], by_class, is_queued.data(), queue)
            for node in range(graph.n_nodes):
                label[node] = max(label[node], 0)


cdef int32_t propagate_label(
    const PottsGraph* graph, int32_t row, const int32_t* label, SparseAccumulator by_class,
    uint8_t* is_queued, vector[int32_t]& queue
) except -2 nogil:
    """Returns the heaviest class among a row's neighbours, and queues those that have not been queued."""
    cdef int64_t arc
    for arc in range(graph.indptr[row], graph.indptr[row + 1]):
        if not is_queued[graph.indices[arc]] and edge_cost(graph, arc) > 0:
            is_queued[graph.indices[arc]] = True
            queue.push_back(graph.indices[arc])
    by_class.gather(graph, row, label)
    return by_class.heaviest()
