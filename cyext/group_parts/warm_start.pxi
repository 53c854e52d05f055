# A warm start from the groups and bounds of earlier searches by the same initiator. Builds on open_nodes.pxi.

cimport cython
from libc.stdint cimport int32_t
from libcpp.algorithm cimport lower_bound
from libcpp.vector cimport vector

cdef size_t MOST_IN_BOUNDARY = 4_000_000  # vertices, in all the tasks of `keep_to_boundary`


@cython.final
cdef class WarmStart:
    cdef vector[vector[int32_t]] groups  # that meet the question, if they are within its radius
    cdef double bound  # no group costs less
    # Nor does one cost less than `inner_bound` by the distances of `inner_radius`, if that is not 0.
    cdef int inner_radius
    cdef double inner_bound

    cdef int apply(self, CandidateSearch finder, OpenNodes queue) except -1 nogil:
        """Call it at the start of a stage, when the root is the only open node."""
        self.enter_groups(finder, queue)
        if self.inner_radius and self.bound < queue.incumbents.cutoff <= self.inner_bound:
            self.keep_to_boundary(finder, queue)
        return 0

    cdef int enter_groups(self, CandidateSearch finder, OpenNodes queue) except -1 nogil:
        """Enters the groups that lie within the subgraph, at the distances that it gives."""
        cdef vector[Scored] members
        cdef size_t i
        cdef int32_t node
        label_nodes(queue.subgraph, finder.space.states, True)
        for i in range(self.groups.size()):
            members.clear()
            for node in self.groups[i]:
                if finder.space.states[node].vertex:
                    members.push_back(queue.subgraph.people[finder.space.states[node].vertex - 1])
            if members.size() == self.groups[i].size():
                enter_members(queue.incumbents[0], members)
        label_nodes(queue.subgraph, finder.space.states, False)
        return 0

    cdef int keep_to_boundary(self, CandidateSearch finder, OpenNodes queue) except -1 nogil:
        """A better group has someone whom the larger radius brought nearer. Each of those gets a task."""
        cdef const CandidateSubgraph* subgraph = queue.subgraph
        cdef int radius = finder.question.radius
        cdef vector[int32_t] nearer, others
        cdef size_t i
        cdef Task task
        finder.question.radius = self.inner_radius
        cdef bint is_in_time = finder.nearest(CANDIDATE, <size_t>-1, subgraph.people.back().first)
        finder.question.radius = radius
        if not is_in_time:
            return 0
        for i in range(1, subgraph.people.size()):
            if finder.space.states[subgraph.people[i].second].distance == subgraph.people[i].first:
                others.push_back(i)
            else:
                nearer.push_back(i)
        if nearer.size() * subgraph.people.size() > MOST_IN_BOUNDARY:
            return 0
        queue.clear()
        for i in range(nearer.size()):
            queue.take_nearest(&task, 0)
            task.members.push_back(nearer[i])
            task.candidates = others
            queue.add(&task)
            others.insert(lower_bound(others.begin(), others.end(), nearer[i]), nearer[i])
        return 0
