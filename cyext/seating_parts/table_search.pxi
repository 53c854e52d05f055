# A short, randomised depth-first search for one table around a person. Builds on table.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport partial_sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from rng cimport random_below

cdef enum:
    STANDING = -1
    CANDIDATES_TRIED = 6  # for each place, the best first
    OUTSIDERS_DRAWN = 16  # people who may know nobody at the table
    # What a candidate scores. The closeness of two friends is at most 256.
    SCORE_PER_FRIEND = 256
    SCORE_PER_NEED = 400
    SCORE_FOR_BREAKING = -500  # up a table that is still whole

ctypedef pair[int32_t, int32_t] Candidate  # the negated score, and the person


@cython.final
cdef class TableSearch:
    cdef Table table
    cdef vector[int32_t] table_of  # by person; or STANDING
    cdef vector[int32_t] standing
    cdef vector[int32_t] n_taken_from  # by table: the members who come from it
    cdef vector[vector[Candidate]] candidates  # by the number of members
    cdef uint64_t random_state
    cdef int size, n_broken, most_broken, n_joins_left, noise

    cdef inline int draw(self, int count) noexcept nogil:
        return random_below(&self.random_state, count)

    cdef int find(self, int32_t person, int size, int most_broken, int most_joins) except -1 nogil:
        """True if it has filled `table`, with people who stand or come from at most so many tables."""
        self.size, self.n_broken, self.most_broken, self.n_joins_left = size, 0, most_broken, most_joins
        self.candidates.resize(self.table.most_size + 1)
        self.table.keep_first(0)
        return self.try_with(person)

    cdef int try_with(self, int32_t person) except -1 nogil:
        cdef size_t n_before = self.table.members.size()
        cdef int32_t home = self.table_of[person]
        cdef bint is_found
        self.n_joins_left -= 1
        if not self.table.join_with_party(person):
            return False
        if home != STANDING:
            self.n_broken += self.n_taken_from[home] == 0
            self.n_taken_from[home] += 1
        is_found = self.fill()
        if home != STANDING:
            self.n_taken_from[home] -= 1
            self.n_broken -= self.n_taken_from[home] == 0
        if not is_found:
            self.table.keep_first(n_before)
        return is_found

    cdef int fill(self) except -1 nogil:
        cdef int i, n_tried, n_members = self.table.members.size()
        cdef vector[Candidate]* found = &self.candidates[n_members]
        if self.table.largest_need() > max(self.size - n_members, 0):
            return False
        if n_members >= self.size:
            return True
        self.list_candidates(found[0])
        n_tried = min(<int> found.size(), <int> CANDIDATES_TRIED)
        partial_sort(found.begin(), found.begin() + n_tried, found.end())
        for i in range(n_tried):
            if self.n_joins_left > 0 and self.try_with(found[0][i].second):
                return True
        return False

    cdef int list_candidates(self, vector[Candidate]& found) except -1 nogil:
        """The friends of the member with the fewest here, if that one needs more. Else anyone may do."""
        cdef int32_t person, neediest = self.table.members[0]
        cdef uint64_t saturated = self.table.saturated()
        cdef int place
        found.clear()
        for person in self.table.members:
            if self.table.n_friends(person) < self.table.n_friends(neediest):
                neediest = person
        if self.table.n_friends(neediest) < self.size - 1 - self.table.strangers:
            return self.list_friends(neediest, 0, saturated, found)
        for place in range(<int> self.table.members.size()):
            self.list_friends(self.table.members[place], ((<uint64_t> 1) << place) - 1, saturated, found)
        for _ in range(OUTSIDERS_DRAWN if <int> self.table.members.size() <= self.table.strangers else 0):
            person = self.draw(self.table_of.size())
            if not self.standing.empty() and (self.most_broken == 0 or self.draw(2)):
                person = self.standing[self.draw(self.standing.size())]
            if not self.table.knows[person]:
                self.consider(person, saturated, found)
        return 0

    cdef int list_friends(
        self, int32_t member, uint64_t listed, uint64_t saturated, vector[Candidate]& found
    ) except -1 nogil:
        """`listed` has a bit for each member whose friends are in the list already."""
        cdef int64_t arc
        cdef int32_t friend
        for arc in range(self.table.graph.indptr[member], self.table.graph.indptr[member + 1]):
            friend = self.table.graph.indices[arc]
            if not self.table.knows[friend] & listed:
                self.consider(friend, saturated, found)
        self.table.work += 2 * self.table.graph.degree(member) + 8 * found.size()
        return 0

    cdef inline int consider(
        self, int32_t person, uint64_t saturated, vector[Candidate]& found
    ) except -1 nogil:
        cdef int32_t home = self.table_of[person]
        cdef bint breaks = home != STANDING and self.n_taken_from[home] == 0
        cdef int score
        if (breaks and self.n_broken >= self.most_broken) or not self.table.fits(person, saturated):
            return 0
        score = SCORE_PER_FRIEND * self.table.n_friends(person) + self.table.affinity[person]
        score += SCORE_PER_NEED * self.table.n_needs_met_by(person) + SCORE_FOR_BREAKING * breaks
        found.push_back(Candidate(-score - self.draw(self.noise), person))
        return 0
