# One task as bit matrices, and the rules that shrink a branch of it by counting friends.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from bitset cimport (
    Word, clear_bit, count_common, count_common3, has_bit, intersect, is_subset, list_common, set_bit,
    words_for,
)


cdef cppclass Branch:
    # Every group that has the first `n_members` of Board.members, and takes the rest from `candidates`.
    int n_members
    vector[Word] members
    vector[Word] candidates
    vector[int32_t] moments  # at which all members are free and a good enough group is still conceivable
    double cost              # of the members
    double bound
    Tableau lp


cdef int copy_branch(Branch* copy, Branch* branch) except -1 nogil:
    copy.n_members, copy.cost, copy.bound = branch.n_members, branch.cost, branch.bound
    copy.members.assign(branch.members.begin(), branch.members.end())
    copy.candidates.assign(branch.candidates.begin(), branch.candidates.end())
    copy.moments.assign(branch.moments.begin(), branch.moments.end())
    return copy_tableau(&copy.lp, &branch.lp)


@cython.final
cdef class Board:
    cdef const Arena* arena
    cdef int size, strangers, n_words
    cdef vector[int32_t] seats    # of each person on the board: the task's members, then its candidates
    cdef vector[double] cost
    cdef vector[Word] friendship  # a row for each person
    cdef vector[Word] freedom     # a row for each moment
    cdef vector[int] members      # a stack that all open branches share
    cdef vector[int] listed       # the current branch's candidates, the cheapest first
    cdef int n_listed
    cdef vector[int] person_at    # by seat; -1 between tasks
    cdef vector[int] picks
    cdef vector[Word] scratch
    cdef vector[Priced] entry
    cdef Ranking* ranking
    cdef double cutoff
    cdef int64_t work

    cdef inline Word* friends(self, int person) noexcept nogil:
        return self.friendship.data() + person * self.n_words

    cdef inline Word* free_at(self, int64_t moment) noexcept nogil:
        return self.freedom.data() + moment * self.n_words

    cdef inline int friends_among(self, int person, const vector[Word]& people) noexcept nogil:
        return count_common(self.friends(person), people.const_data(), self.n_words)

    cdef inline int slack(self, Branch* branch, int person) noexcept nogil:
        """How many more strangers a member, or a candidate once chosen, can take."""
        cdef int others = branch.n_members - has_bit(branch.members.data(), person)
        return self.strangers - others + self.friends_among(person, branch.members)

    cdef void begin_work(self, Ranking* ranking) noexcept nogil:
        self.ranking, self.cutoff, self.work = ranking, cutoff_in(self.arena, ranking[0]), 0

    cdef int lay_out(self, Task* task, Branch* root) except -1 nogil:
        cdef int person, n_members = task.members.size(), n_people = n_members + task.candidates.size()
        self.seats.assign(task.members.begin(), task.members.end())
        self.seats.insert(self.seats.end(), task.candidates.begin(), task.candidates.end())
        self.n_words = words_for(n_people)
        self.cost.resize(n_people)
        self.listed.resize(n_people)
        self.members.resize(self.size)
        self.picks.resize(self.size)
        for person in range(n_people):
            self.cost[person] = self.arena.people[self.seats[person]].first
        self.fill_friendship()
        if self.arena.n_moments:
            self.fill_freedom()
        root.n_members, root.cost, root.bound = 0, 0, task.bound
        root.members.assign(self.n_words, 0)
        root.candidates.assign(self.n_words, 0)
        root.lp.basic.clear()
        root.moments.assign(task.moments.begin(), task.moments.end())
        for person in range(n_members):
            self.admit(root, person)
        for person in range(n_members, n_people):
            set_bit(root.candidates.data(), person)
        return 0

    cdef int fill_friendship(self) except -1 nogil:
        cdef int person, seat, friend, n_people = self.seats.size()
        cdef int64_t arc
        self.person_at.resize(self.arena.people.size(), -1)
        self.friendship.assign(n_people * self.n_words, 0)
        for person in range(n_people):
            self.person_at[self.seats[person]] = person
        for person in range(n_people):
            seat = self.seats[person]
            for arc in range(self.arena.indptr[seat], self.arena.indptr[seat + 1]):
                friend = self.person_at[self.arena.indices[arc]]
                self.friends(person)[max(friend, 0) >> 6] |= (<Word> (friend >= 0)) << (friend & 63)
        for person in range(n_people):
            self.person_at[self.seats[person]] = -1
        return 0

    cdef int fill_freedom(self) except -1 nogil:
        """Toggles a person's bit where a span starts and ends, then carries the toggles forward."""
        cdef int64_t i
        cdef int person, seat
        cdef Word bit
        self.freedom.assign((<int64_t> self.arena.n_moments + 1) * self.n_words, 0)
        for person in range(<int> self.seats.size()):
            seat, bit = self.seats[person], (<Word> 1) << (person & 63)
            for i in range(self.arena.span_ptr[seat], self.arena.span_ptr[seat + 1]):
                self.free_at(self.arena.spans[i].start)[person >> 6] ^= bit
                self.free_at(self.arena.spans[i].end)[person >> 6] ^= bit
        for i in range(self.n_words, <int64_t> self.freedom.size()):
            self.freedom[i] ^= self.freedom[i - self.n_words]
        return 0

    cdef int admit(self, Branch* branch, int person) except -1 nogil:
        cdef size_t i, n_kept = 0
        self.members[branch.n_members] = person
        branch.n_members += 1
        branch.cost += self.cost[person]
        set_bit(branch.members.data(), person)
        clear_bit(branch.candidates.data(), person)
        for i in range(branch.moments.size()):
            branch.moments[n_kept] = branch.moments[i]
            n_kept += has_bit(self.free_at(branch.moments[i]), person)
        branch.moments.resize(n_kept)
        return 0

    cdef inline void list_candidates(self, Branch* branch) noexcept nogil:
        cdef Word* bits = branch.candidates.data()
        self.n_listed = list_common(bits, bits, self.n_words, self.listed.size(), self.listed.data())

    cdef bint reduce(self, Branch* branch) noexcept nogil:
        """Drops candidates until every rule holds, and lists the rest. False if no group is left."""
        cdef int i, person, n_before, n_wanted = self.size - branch.n_members
        cdef Word* candidates = branch.candidates.data()
        for i in range(branch.n_members):
            if self.slack(branch, self.members[i]) < 0:
                return False
            if self.slack(branch, self.members[i]) == 0:
                intersect(candidates, self.friends(self.members[i]), self.n_words)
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
        for i in range(branch.n_members):
            person = self.members[i]
            if self.slack(branch, person) + self.friends_among(person, branch.candidates) < n_wanted:
                return False
        return self.n_listed >= n_wanted

    cdef inline bint fits(self, Branch* branch, int person) noexcept nogil:
        """Whether a candidate can fill the other places with friends and the strangers still allowed."""
        cdef int slack = self.slack(branch, person)
        return slack >= 0 and (
            slack + self.friends_among(person, branch.candidates) >= self.size - branch.n_members - 1
        )

    cdef void drop_ill_matched(self, Branch* branch, int member) noexcept nogil:
        """The pair rule: each other place goes to a common friend, or uses the slack of one of the two."""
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

    cdef int narrow_moments(self, Branch* branch) except -1 nogil:
        """Drops the moments whose cheapest free people are too few or too dear, and those free only then.

        False if none is left.
        """
        cdef int n_wanted = self.size - branch.n_members
        cdef int32_t moment, best = -1
        cdef size_t w, n_kept = 0
        cdef double total, least = INFINITY
        self.scratch.assign(self.n_words, 0)
        self.work += branch.moments.size() * (n_wanted + self.n_words)
        for moment in branch.moments:
            total = self.pick_cheapest(branch, self.free_at(moment))
            if total < self.cutoff:
                branch.moments[n_kept] = moment
                n_kept += 1
                for w in range(<size_t> self.n_words):
                    self.scratch[w] |= self.free_at(moment)[w]
                if total < least:
                    least, best = total, moment
        branch.moments.resize(n_kept)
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
        """Enters the members and `picks` in the ranking, if they are a group that breaks no rule."""
        cdef int i, person
        self.scratch.assign(branch.members.begin(), branch.members.end())
        for i in range(branch.n_members, self.size):
            self.members[i] = self.picks[i - branch.n_members]
            set_bit(self.scratch.data(), self.members[i])
        for person in self.members:
            if self.friends_among(person, self.scratch) < self.size - 1 - self.strangers:
                return 0
        if self.arena.n_moments and not self.can_meet(branch, self.scratch.data()):
            return 0
        self.entry.clear()
        for person in self.members:
            self.entry.push_back(self.arena.people[self.seats[person]])
        enter_members(self.ranking[0], self.entry)
        self.work += 2000
        self.cutoff = cutoff_in(self.arena, self.ranking[0])
        return 0

    cdef bint can_meet(self, Branch* branch, const Word* people) noexcept nogil:
        cdef int32_t moment
        for moment in branch.moments:
            if is_subset(people, self.free_at(moment), self.n_words):
                return True
        return False
