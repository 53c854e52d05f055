# What earlier searches around the same initiator say about this one.

cimport cython
from libc.stdint cimport int32_t
from libcpp.algorithm cimport lower_bound
from libcpp.vector cimport vector

cdef size_t MOST_SEATS_IN_BOUNDARY = 4_000_000


@cython.final
cdef class Hints:
    cdef vector[vector[int32_t]] groups
    cdef double floor  # no group costs less
    # Nor does one cost less than `inner_floor` by the distances of `inner_radius`, if that is not 0.
    cdef int inner_radius
    cdef double inner_floor

    cdef int apply(self, Scout scout, Agenda agenda) except -1 nogil:
        """On the fresh agenda of a stage."""
        self.enter_seated_groups(scout, agenda)
        if self.inner_radius and self.floor < agenda.ranking.cutoff <= self.inner_floor:
            self.keep_to_boundary(scout, agenda)
        return 0

    cdef int enter_seated_groups(self, Scout scout, Agenda agenda) except -1 nogil:
        """A seat vouches for a person, and has their distance at this radius."""
        cdef vector[Priced] members
        cdef size_t i, seat
        cdef int32_t node
        for seat in range(agenda.arena.people.size()):
            scout.space.records[agenda.arena.people[seat].second].seat = seat + 1
        for i in range(self.groups.size()):
            members.clear()
            for node in self.groups[i]:
                if scout.space.records[node].seat:
                    members.push_back(agenda.arena.people[scout.space.records[node].seat - 1])
            if members.size() == self.groups[i].size():
                enter_members(agenda.ranking[0], members)
        for seat in range(agenda.arena.people.size()):
            scout.space.records[agenda.arena.people[seat].second].seat = 0
        return 0

    cdef int keep_to_boundary(self, Scout scout, Agenda agenda) except -1 nogil:
        """A better group has someone whom the larger radius brought nearer. Each of those gets a task."""
        cdef const Arena* arena = agenda.arena
        cdef int radius = scout.question.radius
        cdef vector[int32_t] nearer, others
        cdef size_t i
        cdef Task task
        scout.question.radius = self.inner_radius
        cdef bint is_in_time = scout.nearest(CANDIDATE, <size_t>-1, arena.people.back().first)
        scout.question.radius = radius
        if not is_in_time:
            return 0
        for i in range(1, arena.people.size()):
            if scout.space.records[arena.people[i].second].distance == arena.people[i].first:
                others.push_back(i)
            else:
                nearer.push_back(i)
        if nearer.size() * arena.people.size() > MOST_SEATS_IN_BOUNDARY:
            return 0
        agenda.clear()
        for i in range(nearer.size()):
            agenda.take_nearest(&task, 0)
            task.members.push_back(nearer[i])
            task.candidates = others
            agenda.add(&task)
            others.insert(lower_bound(others.begin(), others.end(), nearer[i]), nearer[i])
        return 0
