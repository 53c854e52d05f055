# Best-response dynamics (Armenatzoglou and others, 2015). Builds on problem.pxi and adjacency.pxi.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt


cdef struct BestClass:
    int32_t label
    double total  # its cost, minus that of the edges which it leaves uncut
    double runner_up  # no other class has a lower total


cdef inline void consider(BestClass* best, int32_t label, double total) noexcept nogil:
    if total < best.total:
        best[0] = BestClass(label, total, min(best.total, best.runner_up))
    else:
        best.runner_up = min(best.runner_up, total)


@cython.final
cdef class BestResponseGame:
    """Moves each node to its best class in turn, and changes `label` in place.

    In place of the paper's table of all totals, a node has a `slack`: a lower bound on the lead of its class
    over all others. Its neighbours' moves reduce that, and below 0 its best response is computed again.
    """

    cdef PottsProblem problem
    cdef AdjacencyLists transpose
    cdef const PottsGraph* incoming  # for each node, the players whose slack its moves reduce
    cdef const int32_t[::1] order
    cdef int32_t[::1] label
    cdef int64_t[::1] vacancies
    cdef bint has_limits
    cdef vector[double] slack
    cdef vector[int32_t] pending

    def __init__(self, PottsProblem problem, order, label, vacancies, AdjacencyLists transpose=None):
        """Nodes take turns in `order`. `vacancies` is by class, or None if there are no capacities.

        If the problem has only the first nodes of `label`, then `transpose` must be its lists, transposed.
        """
        self.transpose, self.incoming = transpose, &problem.graph
        if transpose is not None:
            self.incoming = &transpose.graph
        self.problem, self.order, self.label = problem, order, label
        self.vacancies, self.has_limits = vacancies, vacancies is not None
        self.slack.resize(problem.graph.n_nodes)
        self.pending.assign(problem.graph.n_nodes, -1)
        self.reset_slack()

    def reset_slack(self):
        """Marks all nodes for another look, except those that no neighbours could draw away."""
        cdef PottsProblem problem = self.problem
        cdef int32_t node
        cdef bint is_fixed
        cdef InterruptCounter interrupts = 0
        with nogil:
            for node in range(problem.graph.n_nodes):
                poll_interrupt(&interrupts, 1 + problem.graph.stride * problem.graph.degree(node))
                is_fixed = problem.second[node] - problem.least[node] >= total_edge_cost(&problem.graph, node)
                self.slack[node] = INFINITY if is_fixed & (self.label[node] == problem.nearest[node]) else -1

    def take_turns(self, int32_t first, int32_t last):
        """Moves the nodes in that range of the order to their best classes. Returns how many moved."""
        cdef SparseAccumulator by_class = SparseAccumulator(self.problem.costs.n_classes)
        cdef int32_t place, node, n_moves = 0
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(first, last):
                node = self.order[place]
                if self.slack[node] < 0:
                    n_moves += self.move(node, self.best_response(node, by_class, &interrupts))
        return n_moves

    def decide(self, int32_t first, int32_t last):
        """The first half of `take_turns`. Without capacities, threads may share the nodes of a colour."""
        cdef SparseAccumulator by_class = SparseAccumulator(self.problem.costs.n_classes)
        cdef int32_t place, node
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(first, last):
                node = self.order[place]
                if self.slack[node] < 0:
                    self.pending[place] = self.best_response(node, by_class, &interrupts)

    def commit(self, int32_t first, int32_t last):
        """Makes the moves that `decide` found, and returns their number."""
        cdef int32_t place, n_moves = 0
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(first, last):
                if self.pending[place] >= 0:
                    poll_interrupt(&interrupts, 1 + self.problem.graph.degree(self.order[place]))
                    n_moves += self.move(self.order[place], self.pending[place])
                    self.pending[place] = -1
        return n_moves

    def propose(self, int32_t first, int32_t last):
        """Returns the nodes in that range of the order that would move, and where to, but moves none."""
        cdef SparseAccumulator by_class = SparseAccumulator(self.problem.costs.n_classes)
        cdef vector[int32_t] nodes, targets
        cdef int32_t place, node, target
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(first, last):
                node = self.order[place]
                if self.slack[node] < 0:
                    target = self.best_response(node, by_class, &interrupts)
                    if target != self.label[node]:
                        self.slack[node] = -1
                        nodes.push_back(node)
                        targets.push_back(target)
        return as_array(nodes), as_array(targets)

    def apply_moves(self, const int32_t[::1] nodes, const int32_t[::1] targets):
        """Makes moves, of this shard's nodes or of others."""
        cdef int32_t place
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(nodes.shape[0]):
                poll_interrupt(&interrupts, 1 + self.incoming.degree(nodes[place]))
                self.move(nodes[place], targets[place])

    cdef inline bint has_vacancy(self, int32_t label) noexcept nogil:
        return not self.has_limits or self.vacancies[label] > 0

    cdef int32_t best_response(
        self, int32_t node, SparseAccumulator by_class, InterruptCounter* interrupts
    ) except -1 nogil:
        """Tries the cheapest class with a vacancy and the neighbours' classes, as no other can win."""
        cdef int32_t own = self.label[node], nearest = self.problem.nearest[node], place, other
        cdef double cost = self.problem.cost(node, own), second = self.problem.second[node], total
        cdef int64_t steps_per_cost = self.problem.costs.steps_per_cost
        by_class.gather(&self.problem.graph, node, &self.label[0])
        poll_interrupt(interrupts, self.problem.graph.degree(node) + (1 + by_class.size) * steps_per_cost)
        cdef double kept = by_class.get(own)
        cdef BestClass best = BestClass(own, cost - kept - TOLERANCE * (cost + kept), second)
        if nearest != own and self.has_vacancy(nearest):
            consider(&best, nearest, self.problem.least[node] - by_class.get(nearest))
        for place in range(by_class.size):
            other = by_class.classes[place]
            if other != own and other != nearest and self.has_vacancy(other):
                total = second - by_class.get(other)
                if total < best.total:  # or else the class cannot win, whatever it costs
                    total = self.problem.costs.cost(node, other) - by_class.get(other)
                consider(&best, other, total)
        if nearest != own and not self.has_vacancy(nearest) and second < best.total:
            poll_interrupt(interrupts, self.vacancies.shape[0] * steps_per_cost)
            for other in range(self.vacancies.shape[0]):
                if self.vacancies[other] > 0 and other != own and by_class.get(other) == 0:
                    consider(&best, other, self.problem.costs.cost_under(node, other, best.total))
        self.slack[node] = max(best.runner_up - best.total, 0.0)
        return best.label

    cdef inline bint move(self, int32_t node, int32_t target) noexcept nogil:
        cdef const PottsGraph* graph = self.incoming
        cdef int32_t source = self.label[node], other
        cdef int64_t arc
        if target == source:
            return False
        self.label[node] = target
        if self.has_limits:
            self.vacancies[source] += 1
            self.vacancies[target] -= 1
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[arc]
            self.slack[other] -= edge_cost(graph, arc) * (
                (self.label[other] == source) + (self.label[other] != target)
            )
        return True
