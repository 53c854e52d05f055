cdef int64_t FIRST_SAMPLE = 8
cdef size_t FINALISTS = 4


@cython.final
cdef class GroupMoves:
    """Best responses of whole groups, each of which is in one class. They get over ridges that stop one node.

    A pass costs about one look at each edge, whatever the number of classes: candidates are judged on ever
    larger samples of the members, and only the last few on all of them.
    """

    cdef Problem problem
    cdef const int32_t[::1] group
    cdef vector[int32_t] members, starts, label_of_group
    cdef vector[pair[double, int32_t]] candidates  # the estimated total, and the class
    cdef Company company
    cdef InterruptCounter interrupts

    def __init__(self, Problem problem, const int32_t[::1] group):
        """`group` numbers each node's group, from 0."""
        cdef vector[int32_t] keys
        self.problem, self.group, self.company = problem, group, Company(problem.costs.n_classes)
        with nogil:
            keys.assign(&group[0], &group[0] + group.shape[0])
            sort_by_key(keys, self.members, self.starts)

    def take_turns(self, int32_t[::1] label, int64_t[::1] room):
        """Changes `label` and each class's free seats in place, and returns the gain."""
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
                gain += self.respond(group, &room[0])
                room[own] += size
                room[self.label_of_group[group]] -= size
            for node in range(label.shape[0]):
                label[node] = self.label_of_group[self.group[node]]
        return gain

    cdef double respond(self, int32_t group, const int64_t* room) except -1 nogil:
        """Moves a group to its best class, and returns the gain."""
        cdef int32_t own = self.label_of_group[group], place, other, n_classes = self.problem.costs.n_classes
        cdef int64_t size = self.starts[group + 1] - self.starts[group], sample = FIRST_SAMPLE
        cdef double least = self.gather(group), cost = self.cost(group, own, size)
        cdef double staying = cost - self.company.bond_to(own) - TIE * (cost + self.company.bond_to(own))
        cdef bint is_large = 4 * size >= n_classes  # enough to pay for a look at classes without friends
        self.candidates.clear()
        for place in range(n_classes if is_large else self.company.size):
            other = place if is_large else self.company.classes[place]
            if other != own and room[other] >= size and least - self.company.bond_to(other) < staying:
                self.candidates.push_back(pair[double, int32_t](0, other))
        while self.candidates.size() > FINALISTS and sample < size:
            self.rank(group, sample)
            self.candidates.resize(max(FINALISTS, self.candidates.size() // 4))
            sample *= 4
        self.rank(group, size)
        if self.candidates.empty() or self.candidates[0].first >= staying:
            return 0
        self.label_of_group[group] = self.candidates[0].second
        return staying - self.candidates[0].first

    cdef double gather(self, int32_t group) except -1 nogil:
        """Adds up the bonds that leave a group, by class. Returns the least that its members could pay."""
        cdef const Graph* graph = &self.problem.graph
        cdef int32_t place, node, other
        cdef int64_t arc
        cdef double least = 0
        self.company.clear()
        for place in range(self.starts[group], self.starts[group + 1]):
            node = self.members[place]
            least += self.problem.least[node]
            poll_interrupt(&self.interrupts, 1 + degree_of(graph, node))
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other = self.group[graph.indices[arc]]
                self.company.add(self.label_of_group[other], bond_if(graph, arc, other != group))
        return least

    cdef double cost(self, int32_t group, int32_t label, int64_t sample) except -1 nogil:
        """What a group would pay, to judge by that many of its members."""
        cdef int64_t size = self.starts[group + 1] - self.starts[group], place
        cdef const int32_t* members = &self.members[self.starts[group]]
        cdef double total = 0
        for place in range(sample):
            poll_interrupt(&self.interrupts, self.problem.costs.effort)
            total += self.problem.cost(members[place * (size // sample)], label)
        return total * (<double> size / sample)

    cdef int rank(self, int32_t group, int64_t sample) except -1 nogil:
        cdef size_t place
        cdef int32_t label
        for place in range(self.candidates.size()):
            label = self.candidates[place].second
            self.candidates[place].first = self.cost(group, label, sample) - self.company.bond_to(label)
        sort(self.candidates.begin(), self.candidates.end())
        return 0
