# One task as bit matrices, with the k-plex reduction rules. A `person` is a row of those matrices.
# Builds on candidate_subgraph.pxi and simplex.pxi.
#
# A member allows only so many strangers, and a quota only so many people of some kind. Both are `limits`, and
# the rules and the linear program treat them alike: a quota has a further row, whose "friends" are the people
# that it does not count.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from bitset cimport (
    Word, clear_bit, count_common, count_common3, has_bit, intersect, is_subset, list_common, set_bit,
    words_for,
)

cdef enum:
    WORK_PER_INCUMBENT = 2000


cdef cppclass Branch:
    # Every group that has the subproblem's first `n_members` members, and takes the rest from `candidates`.
    int n_members
    vector[Word] members
    vector[Word] candidates
    vector[int32_t] slots  # at which all members are free and a good enough group is still conceivable
    double cost              # of the members
    double bound
    Tableau lp


cdef int copy_branch(Branch* copy, Branch* branch) except -1 nogil:
    copy.n_members, copy.cost, copy.bound = branch.n_members, branch.cost, branch.bound
    copy.members.assign(branch.members.begin(), branch.members.end())
    copy.candidates.assign(branch.candidates.begin(), branch.candidates.end())
    copy.slots.assign(branch.slots.begin(), branch.slots.end())
    return copy_tableau(&copy.lp, &branch.lp)


@cython.final
cdef class BitsetSubproblem:
    cdef const CandidateSubgraph* subgraph
    cdef int size, strangers, n_words, n_people
    cdef vector[int] allowed      # by row: the strangers that a person allows, or a quota's most
    cdef vector[int32_t] vertices  # of each person: the task's members, then its candidates
    cdef vector[double] cost
    cdef vector[Word] adjacency   # a row for each person, and then for each quota
    cdef vector[Word] calendar   # a row for each slot
    cdef vector[int] members       # a stack that all open branches share
    cdef vector[int] listed        # the current branch's candidates, the cheapest first
    cdef int n_listed
    cdef vector[int] person_at     # by vertex; -1 between tasks
    cdef vector[int] picks
    cdef vector[Word] scratch
    cdef vector[Scored] entry
    cdef Incumbents* incumbents
    cdef double cutoff
    cdef int64_t work  # done on this task, in rough nanoseconds

    cdef inline Word* friends(self, int person) noexcept nogil:
        return self.adjacency.data() + person * self.n_words

    cdef inline Word* free_at(self, int64_t slot) noexcept nogil:
        return self.calendar.data() + slot * self.n_words

    cdef inline int friends_among(self, int person, const vector[Word]& people) noexcept nogil:
        return count_common(self.friends(person), people.const_data(), self.n_words)

    cdef inline bint is_among(self, int row, const vector[Word]& people) noexcept nogil:
        return row < self.n_people and has_bit(people.const_data(), row)

    cdef inline int n_limits(self, Branch* branch) noexcept nogil:
        return branch.n_members + self.allowed.size() - self.n_people

    cdef inline int limit(self, Branch* branch, int i) noexcept nogil:
        """The row of a branch's limit: first those of the members, and then those of the quotas."""
        return self.members[i] if i < branch.n_members else self.n_people + i - branch.n_members

    cdef inline int slack(self, Branch* branch, int row) noexcept nogil:
        """How many more strangers a member, a quota, or a candidate once chosen, can take."""
        cdef int others = branch.n_members - self.is_among(row, branch.members)
        return self.allowed[row] - others + self.friends_among(row, branch.members)

    cdef void begin_work(self, Incumbents* incumbents) noexcept nogil:
        self.incumbents, self.cutoff, self.work = incumbents, cutoff_in(self.subgraph, incumbents[0]), 0

    cdef int load(self, Task* task, Branch* root) except -1 nogil:
        cdef int person, n_members = task.members.size(), n_people = n_members + task.candidates.size()
        self.vertices.assign(task.members.begin(), task.members.end())
        self.vertices.insert(self.vertices.end(), task.candidates.begin(), task.candidates.end())
        self.n_people, self.n_words = n_people, words_for(n_people)
        self.allowed.assign(n_people, self.strangers)
        self.cost.resize(n_people)
        self.listed.resize(n_people)
        self.members.resize(self.size)
        self.picks.resize(self.size)
        for person in range(n_people):
            self.cost[person] = self.subgraph.people[self.vertices[person]].first
        self.fill_adjacency()
        if self.subgraph.n_slots:
            self.fill_calendar()
        root.n_members, root.cost, root.bound = 0, 0, task.bound
        root.members.assign(self.n_words, 0)
        root.candidates.assign(self.n_words, 0)
        root.lp.basic.clear()
        root.slots.assign(task.slots.begin(), task.slots.end())
        for person in range(n_members):
            self.admit(root, person)
        for person in range(n_members, n_people):
            set_bit(root.candidates.data(), person)
        return 0

    cdef int fill_adjacency(self) except -1 nogil:
        cdef int person, vertex, friend, n_people = self.vertices.size()
        cdef int64_t arc
        cdef size_t i
        self.person_at.resize(self.subgraph.people.size(), -1)
        self.adjacency.assign(n_people * self.n_words, 0)
        for person in range(n_people):
            self.person_at[self.vertices[person]] = person
        for person in range(n_people):
            vertex = self.vertices[person]
            for arc in range(self.subgraph.indptr[vertex], self.subgraph.indptr[vertex + 1]):
                friend = self.person_at[self.subgraph.indices[arc]]
                # Without a branch: a friend outside the task, at -1, sets no bit.
                self.friends(person)[max(friend, 0) >> 6] |= (<Word> (friend >= 0)) << (friend & 63)
        for i in range(self.subgraph.quotas.size()):
            self.add_quota(&self.subgraph.quotas[i])
        for person in range(n_people):
            self.person_at[self.vertices[person]] = -1
        return 0

    cdef int add_quota(self, const Quota* quota) except -1 nogil:
        """Leaves it out if this task has too few people to break it."""
        cdef int w, person, row = self.allowed.size(), n_counted = 0
        cdef size_t i
        self.adjacency.resize((row + 1) * self.n_words, 0)
        for i in range(quota.vertices.size()):
            person = self.person_at[quota.vertices[i]]
            if person >= 0:
                set_bit(self.friends(row), person)
                n_counted += 1
        if quota.limits_others:
            n_counted = self.n_people - n_counted
        else:
            for w in range(self.n_words):
                self.friends(row)[w] = ~self.friends(row)[w]
        if n_counted > quota.most:
            self.allowed.push_back(quota.most)
        else:
            self.adjacency.resize(row * self.n_words)
        return 0

    cdef int fill_calendar(self) except -1 nogil:
        """Toggles a person's bit where a span starts and ends, then carries the toggles forward."""
        cdef int64_t i
        cdef int person, vertex
        cdef Word bit
        self.calendar.assign((<int64_t> self.subgraph.n_slots + 1) * self.n_words, 0)
        for person in range(<int> self.vertices.size()):
            vertex, bit = self.vertices[person], (<Word> 1) << (person & 63)
            for i in range(self.subgraph.span_ptr[vertex], self.subgraph.span_ptr[vertex + 1]):
                self.free_at(self.subgraph.spans[i].start)[person >> 6] ^= bit
                self.free_at(self.subgraph.spans[i].end)[person >> 6] ^= bit
        for i in range(self.n_words, <int64_t> self.calendar.size()):
            self.calendar[i] ^= self.calendar[i - self.n_words]
        return 0

    cdef int admit(self, Branch* branch, int person) except -1 nogil:
        cdef size_t i, n_kept = 0
        self.members[branch.n_members] = person
        branch.n_members += 1
        branch.cost += self.cost[person]
        set_bit(branch.members.data(), person)
        clear_bit(branch.candidates.data(), person)
        for i in range(branch.slots.size()):
            branch.slots[n_kept] = branch.slots[i]
            n_kept += has_bit(self.free_at(branch.slots[i]), person)
        branch.slots.resize(n_kept)
        return 0

    cdef inline void list_candidates(self, Branch* branch) noexcept nogil:
        cdef Word* bits = branch.candidates.data()
        self.n_listed = list_common(bits, bits, self.n_words, self.listed.size(), self.listed.data())

    cdef bint reduce(self, Branch* branch) noexcept nogil:
        """Drops candidates until every rule holds, and lists the rest. False if no group is left."""
        cdef int i, person, slack, n_before, n_wanted = self.size - branch.n_members
        cdef Word* candidates = branch.candidates.data()
        for i in range(self.n_limits(branch)):
            slack = self.slack(branch, self.limit(branch, i))
            if slack < 0:
                return False
            if slack == 0:
                intersect(candidates, self.friends(self.limit(branch, i)), self.n_words)
        self.list_candidates(branch)
        n_before = self.n_listed + 1
        while n_wanted <= self.n_listed < n_before:
            n_before, self.n_listed = self.n_listed, 0
            self.work += 4 * n_before * self.n_words
            for i in range(n_before):
                person = self.listed[i]
                if self.fits(branch, person):
                    self.listed[self.n_listed] = person
                    self.n_listed += 1
                else:
                    clear_bit(candidates, person)
        for i in range(self.n_limits(branch)):
            person = self.limit(branch, i)
            if self.slack(branch, person) + self.friends_among(person, branch.candidates) < n_wanted:
                return False
        return self.n_listed >= n_wanted

    cdef inline bint fits(self, Branch* branch, int person) noexcept nogil:
        """Whether a candidate can fill the other places with friends and the strangers still allowed."""
        cdef int slack = self.slack(branch, person)
        return slack >= 0 and (
            slack + self.friends_among(person, branch.candidates) >= self.size - branch.n_members - 1
        )

    cdef void apply_pair_rule(self, Branch* branch, int member) noexcept nogil:
        """Each other place must go to a common friend, or use up slack of the member or the candidate."""
        cdef int i, person, slack, n_common, n_others = self.size - branch.n_members - 1
        cdef int member_slack = self.slack(branch, member)
        cdef Word* candidates = branch.candidates.data()
        self.list_candidates(branch)
        self.work += 3 * self.n_listed * self.n_words
        for i in range(self.n_listed):
            person = self.listed[i]
            slack = self.slack(branch, person) + member_slack - (not has_bit(self.friends(member), person))
            n_common = count_common3(self.friends(person), self.friends(member), candidates, self.n_words)
            if slack + n_common < n_others:
                clear_bit(candidates, person)

    cdef int narrow_slots(self, Branch* branch) except -1 nogil:
        """Drops the slots that allow no better group, and who is free only then. False if none is left."""
        cdef int n_wanted = self.size - branch.n_members
        cdef int32_t slot, best = -1
        cdef size_t w, n_kept = 0
        cdef double total, least = INFINITY
        self.scratch.assign(self.n_words, 0)
        self.work += branch.slots.size() * (n_wanted + self.n_words)
        for slot in branch.slots:
            total = self.pick_cheapest(branch, self.free_at(slot))
            if total < self.cutoff:
                branch.slots[n_kept] = slot
                n_kept += 1
                for w in range(<size_t> self.n_words):
                    self.scratch[w] |= self.free_at(slot)[w]
                if total < least:
                    least, best = total, slot
        branch.slots.resize(n_kept)
        if best < 0:
            return False
        intersect(branch.candidates.data(), self.scratch.data(), self.n_words)
        branch.bound = max(branch.bound, least)
        self.pick_cheapest(branch, self.free_at(best))
        self.offer_picks(branch)
        return branch.bound < self.cutoff

    cdef double pick_cheapest(self, Branch* branch, const Word* among) noexcept nogil:
        """Fills the open places with the cheapest candidates of a set, and returns the group's cost."""
        cdef int i, n_wanted = self.size - branch.n_members
        cdef double total = branch.cost
        if list_common(branch.candidates.data(), among, self.n_words, n_wanted, self.picks.data()) < n_wanted:
            return INFINITY
        for i in range(n_wanted):
            total += self.cost[self.picks[i]]
        return total

    cdef int offer_picks(self, Branch* branch) except -1 nogil:
        """Enters the members and `picks` as an incumbent, if they are a feasible group."""
        cdef int i, person
        self.scratch.assign(branch.members.begin(), branch.members.end())
        for i in range(branch.n_members, self.size):
            self.members[i] = self.picks[i - branch.n_members]
            set_bit(self.scratch.data(), self.members[i])
        for person in self.members:
            if self.friends_among(person, self.scratch) < self.size - 1 - self.strangers:
                return 0
        for i in range(self.n_people, <int> self.allowed.size()):
            if self.friends_among(i, self.scratch) < self.size - self.allowed[i]:
                return 0
        if self.subgraph.n_slots and not self.can_meet(branch, self.scratch.data()):
            return 0
        self.entry.clear()
        for person in self.members:
            self.entry.push_back(self.subgraph.people[self.vertices[person]])
        enter_members(self.incumbents[0], self.entry)
        self.work += WORK_PER_INCUMBENT
        self.cutoff = cutoff_in(self.subgraph, self.incumbents[0])
        return 0

    cdef bint can_meet(self, Branch* branch, const Word* people) noexcept nogil:
        cdef int32_t slot
        for slot in branch.slots:
            if is_subset(people, self.free_at(slot), self.n_words):
                return True
        return False
