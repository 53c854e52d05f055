# Moves of whole groups of nodes, which escape the local minima of single moves.
# Builds on problem.pxi and colouring.pxi.

from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt

cdef int64_t FIRST_SAMPLE = 8
cdef int64_t SAMPLE_GROWTH = 4  # from round to round, while the candidates shrink by the same factor
cdef size_t FINALISTS = 4


@cython.final
cdef class GroupMoves:
    """Best responses of groups, each of which lies within one class.

    A pass costs about one look at each edge, whatever the number of classes, by successive halving: candidate
    classes are judged on ever larger samples of the members, and only the last few on all of them.
    """

    cdef PottsProblem problem
    cdef const int32_t[::1] group
    cdef vector[int32_t] members, starts, label_of_group
    cdef vector[pair[double, int32_t]] candidates  # the estimated total, and the class
    cdef SparseAccumulator by_class
    cdef InterruptCounter interrupts

    def __init__(self, PottsProblem problem, const int32_t[::1] group):
        """`group` numbers each node's group, from 0."""
        self.problem, self.group = problem, group
        self.by_class = SparseAccumulator(problem.costs.n_classes)
        with nogil:
            group_by_key(&group[0], group.shape[0], self.members, self.starts)

    def move_groups(self, int32_t[::1] label, int64_t[::1] vacancies):
        """Changes `label` and `vacancies` in place, and returns the gain."""
        cdef int32_t group, node, size, own
        cdef double gain = 0
        with nogil:
            self.label_of_group.resize(self.starts.size() - 1)
            for node in range(label.shape[0]):
                self.label_of_group[self.group[node]] = label[node]
            for group in range(<int32_t> self.label_of_group.size()):
                size, own = self.starts[group + 1] - self.starts[group], self.label_of_group[group]
                if size < 2:
                    continue
                gain += self.respond(group, &vacancies[0])
                vacancies[own] += size
                vacancies[self.label_of_group[group]] -= size
            for node in range(label.shape[0]):
                label[node] = self.label_of_group[self.group[node]]
        return gain

    cdef double respond(self, int32_t group, const int64_t* vacancies) except -1 nogil:
        """Moves a group to its best class, and returns the gain."""
        cdef int32_t own = self.label_of_group[group], place, other, n_classes = self.problem.costs.n_classes
        cdef int64_t size = self.starts[group + 1] - self.starts[group], sample = FIRST_SAMPLE
        cdef double least = self.sum_boundary(group), cost = self.cost(group, own, size)
        cdef double staying = cost - self.by_class.get(own) - TOLERANCE * (cost + self.by_class.get(own))
        cdef bint is_large = 4 * size >= n_classes  # enough to pay for trying every class
        self.candidates.clear()
        for place in range(n_classes if is_large else self.by_class.size):
            other = place if is_large else self.by_class.classes[place]
            if other != own and vacancies[other] >= size and least - self.by_class.get(other) < staying:
                self.candidates.push_back(pair[double, int32_t](0, other))
        while self.candidates.size() > FINALISTS and sample < size:
            self.rank(group, sample)
            self.candidates.resize(max(FINALISTS, self.candidates.size() // SAMPLE_GROWTH))
            sample *= SAMPLE_GROWTH
        self.rank(group, size)
        if self.candidates.empty() or self.candidates[0].first >= staying:
            return 0
        self.label_of_group[group] = self.candidates[0].second
        return staying - self.candidates[0].first

    cdef double sum_boundary(self, int32_t group) except -1 nogil:
        """Sums the costs of a group's outer edges by class. Returns the least that its members pay."""
        cdef const PottsGraph* graph = &self.problem.graph
        cdef int32_t place, node, other
        cdef int64_t arc
        cdef double least = 0
        self.by_class.clear()
        for place in range(self.starts[group], self.starts[group + 1]):
            node = self.members[place]
            least += self.problem.least[node]
            poll_interrupt(&self.interrupts, 1 + graph.degree(node))
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other = self.group[graph.indices[arc]]
                self.by_class.add(self.label_of_group[other], edge_cost_if(graph, arc, other != group))
        return least

    cdef double cost(self, int32_t group, int32_t label, int64_t sample) except -1 nogil:
        """Estimates a group's cost for a class from `sample` of its members."""
        cdef int64_t size = self.starts[group + 1] - self.starts[group], place
        cdef const int32_t* members = &self.members[self.starts[group]]
        cdef double total = 0
        for place in range(sample):
            poll_interrupt(&self.interrupts, self.problem.costs.steps_per_cost)
            total += self.problem.cost(members[place * (size // sample)], label)
        return total * (<double> size / sample)

    cdef int rank(self, int32_t group, int64_t sample) except -1 nogil:
        cdef size_t place
        cdef int32_t label
        for place in range(self.candidates.size()):
            label = self.candidates[place].second
            self.candidates[place].first = self.cost(group, label, sample) - self.by_class.get(label)
        sort(self.candidates.begin(), self.candidates.end())
        return 0
