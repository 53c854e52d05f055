# One table as it is being filled, and the rules on who may join it.

cimport cython
from libc.stdint cimport INT64_MAX, INT64_MIN, int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from csr cimport Graph, as_graph
from machine cimport count_ones
from make_up cimport MakeUp, as_make_up
from windows cimport Window, clip_windows

LARGEST_TABLE = 64  # a person's friends at the table are the bits of one word


@cython.final
cdef class Table:
    """Holds the problem's arrays, and is used for one table after another."""

    cdef list arrays  # kept alive for the pointers into them
    cdef Graph graph
    cdef const int32_t* closeness      # by arc: the share of their friends that its ends have in common
    cdef const int32_t* next_in_party  # a ring through those who must sit together
    cdef int least_size, most_size, strangers
    cdef MakeUp rules
    cdef vector[int32_t] needed_classes
    cdef int64_t duration  # 0 if calendars play no part
    cdef const int64_t* free_ptr
    cdef const int64_t* free

    cdef vector[int32_t] members
    cdef vector[uint64_t] knows   # by person: a bit for each friend at the table, by their place
    cdef vector[int32_t] affinity  # by person: the closeness to those friends
    cdef vector[char] is_member
    cdef vector[int32_t] n_in_class
    cdef vector[vector[Window]] windows  # by the number of members
    cdef int64_t work

    def __init__(
        self, indptr, indices, const int32_t[::1] closeness, const int32_t[::1] next_in_party, int least_size,
        int most_size, int strangers, tuple rules,
    ):
        """`closeness` has an element more than there are arcs. `rules` are the fields of a `MakeUp`."""
        cdef int32_t number
        self.arrays = [indptr, indices, closeness.base, next_in_party.base, rules]
        self.graph = as_graph(indptr, indices, None)
        self.closeness, self.next_in_party = &closeness[0], &next_in_party[0]
        self.least_size, self.most_size, self.strangers = least_size, most_size, strangers
        self.rules = as_make_up(rules[0], rules[1], rules[2], rules[3])
        for number in range(self.rules.n_classes):
            if self.rules.least[number]:
                self.needed_classes.push_back(number)
        self.knows.resize(self.graph.n_nodes)
        self.affinity.resize(self.graph.n_nodes)
        self.is_member.resize(self.graph.n_nodes)
        self.n_in_class.resize(self.rules.n_classes)
        self.windows.resize(most_size + 1)

    def schedule(
        self, const int64_t[::1] free_ptr, const int64_t[:, ::1] free, int64_t duration,
        const int64_t[:, ::1] within,
    ):
        """As `GroupSearch.schedule`."""
        cdef vector[Window] always
        always.push_back(Window(INT64_MIN, INT64_MAX))
        self.duration, self.free_ptr = duration, &free_ptr[0]
        self.free = &free[0, 0] if free.shape[0] else NULL
        self.arrays += [free_ptr.base, free.base]
        if within is None:
            self.windows[0].swap(always)
        elif within.shape[0]:
            clip_windows(&within[0, 0], within.shape[0], duration, always, self.windows[0])

    cdef inline int n_friends(self, int32_t person) noexcept nogil:
        return count_ones(self.knows[person])

    cdef uint64_t saturated(self) noexcept nogil:
        """A bit for each member who can take no further stranger."""
        cdef uint64_t bits = 0
        cdef int place, n_others = self.members.size() - 1
        for place in range(n_others + 1):
            bits |= (<uint64_t> (n_others - self.n_friends(self.members[place]) >= self.strangers)) << place
        return bits

    cdef inline bint fits(self, int32_t person, uint64_t saturated) noexcept nogil:
        """Whether the limits on strangers and on classes let someone join."""
        cdef int64_t i
        if self.is_member[person] or saturated & ~self.knows[person]:
            return False
        if <int> self.members.size() - self.n_friends(person) > self.strangers:
            return False
        for i in range(self.rules.ptr[person], self.rules.ptr[person + 1]):
            if self.n_in_class[self.rules.classes[i]] >= self.rules.most[self.rules.classes[i]]:
                return False
        return True

    cdef int n_needs_met_by(self, int32_t person) noexcept nogil:
        cdef int64_t i
        cdef int count = 0
        for i in range(self.rules.ptr[person], self.rules.ptr[person + 1]):
            count += self.n_in_class[self.rules.classes[i]] < self.rules.least[self.rules.classes[i]]
        return count

    cdef int largest_need(self) noexcept nogil:
        """So many more people it takes at least, to have enough of each class."""
        cdef int32_t number, most = 0
        for number in self.needed_classes:
            most = max(most, self.rules.least[number] - self.n_in_class[number])
        return most

    cdef int join(self, int32_t person) except -1 nogil:
        """False, and nothing changes, if a rule forbids it."""
        cdef int n_members = self.members.size()
        cdef int64_t start
        if n_members == self.most_size or not self.fits(person, self.saturated()):
            return False
        if self.duration:
            start = self.free_ptr[person]
            self.windows[n_members + 1].clear()
            clip_windows(
                self.free + 2 * start, self.free_ptr[person + 1] - start, self.duration,
                self.windows[n_members], self.windows[n_members + 1],
            )
            self.work += self.free_ptr[person + 1] - start
            if self.windows[n_members + 1].empty():
                return False
        self.members.push_back(person)
        self.account_for_last(1)
        return True

    cdef int join_with_party(self, int32_t person) except -1 nogil:
        cdef size_t n_before = self.members.size()
        cdef int32_t other = person
        while self.join(other):
            other = self.next_in_party[other]
            if other == person:
                return True
        self.keep_first(n_before)
        return False

    cdef void keep_first(self, size_t n_members) noexcept nogil:
        while self.members.size() > n_members:
            self.account_for_last(-1)
            self.members.pop_back()

    cdef void account_for_last(self, int sign) noexcept nogil:
        cdef int32_t person = self.members.back()
        cdef uint64_t bit = (<uint64_t> 1) << (self.members.size() - 1)
        cdef int64_t i
        self.is_member[person] = sign > 0
        for i in range(self.graph.indptr[person], self.graph.indptr[person + 1]):
            self.knows[self.graph.indices[i]] ^= bit
            self.affinity[self.graph.indices[i]] += sign * self.closeness[i]
        for i in range(self.rules.ptr[person], self.rules.ptr[person + 1]):
            self.n_in_class[self.rules.classes[i]] += sign
        self.work += 8 + self.graph.degree(person)

    cdef int is_valid(self, vector[int32_t]& people) except -1 nogil:
        """Whether these may share a table. They stay at it."""
        cdef int32_t person
        self.keep_first(0)
        for person in people:
            if not self.join(person):
                return False
        return self.largest_need() <= 0

    cdef int n_edges(self) noexcept nogil:
        cdef int32_t person, total = 0
        for person in self.members:
            total += self.n_friends(person)
        return total // 2
