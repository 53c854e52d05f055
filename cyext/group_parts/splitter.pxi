# Tasks with too many candidates for a bit matrix. They are thinned on adjacency lists, in memory linear in
# the arena, and split in two until they fit.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector


cdef enum Role:
    OUTSIDE = 0
    MEMBER
    IN_PLAY


@cython.final
cdef class Splitter:
    cdef const Arena* arena
    cdef int size, strangers
    cdef Task* task
    cdef Outcome* outcome
    cdef int n_wanted
    cdef double members_cost
    # By seat.
    cdef vector[uint8_t] role
    cdef vector[uint8_t] is_friend     # of the member last given to `mark_friends`
    cdef vector[int32_t] known_members
    cdef vector[int32_t] tally

    cdef inline double cost(self, int32_t seat) noexcept nogil:
        return self.arena.people[seat].first

    cdef inline int slack(self, int32_t seat) noexcept nogil:
        cdef int others = self.task.members.size() - (self.role[seat] == MEMBER)
        return self.strangers - others + self.known_members[seat]

    cdef inline void add_to_friends(self, vector[int32_t]& counts, int32_t seat) noexcept nogil:
        cdef int64_t arc
        for arc in range(self.arena.indptr[seat], self.arena.indptr[seat + 1]):
            counts[self.arena.indices[arc]] += 1

    cdef int mark_friends(self, int32_t member) except -1 nogil:
        cdef int64_t arc
        self.is_friend.assign(self.role.size(), False)
        for arc in range(self.arena.indptr[member], self.arena.indptr[member + 1]):
            self.is_friend[self.arena.indices[arc]] = True
        return 0

    cdef int thin(self, Task* task, Outcome* outcome) except -1 nogil:
        """Drops the candidates that cannot be in a good enough group. False if the task is finished."""
        cdef int32_t seat
        self.begin(task, outcome)
        for seat in task.members:
            if self.slack(seat) < 0:
                return False
        if self.arena.n_moments:
            self.drop_busy()
        for seat in task.members:
            self.mark_friends(seat)
            if not self.drop_dear(seat):
                return False
            self.drop_ill_matched(seat)
        if not self.peel():
            return False
        self.offer_cheapest()
        return self.n_wanted > 0 and task.bound < cutoff_in(self.arena, outcome.ranking)

    cdef int begin(self, Task* task, Outcome* outcome) except -1 nogil:
        cdef int32_t seat
        self.task, self.outcome = task, outcome
        self.n_wanted, self.members_cost = self.size - task.members.size(), 0
        outcome.n_branches += 1
        self.role.assign(self.arena.people.size(), OUTSIDE)
        self.known_members.assign(self.role.size(), 0)
        for seat in task.members:
            self.role[seat] = MEMBER
            self.members_cost += self.cost(seat)
            self.add_to_friends(self.known_members, seat)
        for seat in task.candidates:
            if self.slack(seat) >= 0:
                self.role[seat] = IN_PLAY
        return self.compact()

    cdef int compact(self) except -1 nogil:
        cdef size_t n_kept = 0
        cdef int32_t seat
        for seat in self.task.candidates:
            self.task.candidates[n_kept] = seat
            n_kept += self.role[seat] == IN_PLAY
        self.task.candidates.resize(n_kept)
        return 0

    cdef int count_shared_moments(self, vector[int32_t]& people, vector[int32_t]& before) except -1 nogil:
        """Sets before[m] to the number of moments before m at which all of these people are free."""
        cdef int32_t seat, moment, change, n_free = 0, n_shared = 0
        cdef int64_t i
        before.assign(self.arena.n_moments + 1, 0)
        for seat in people:
            for i in range(self.arena.span_ptr[seat], self.arena.span_ptr[seat + 1]):
                before[self.arena.spans[i].start] += 1
                before[self.arena.spans[i].end] -= 1
        for moment in range(self.arena.n_moments + 1):
            change, before[moment] = before[moment], n_shared
            n_free += change
            n_shared += n_free == <int32_t> people.size()
        return n_shared

    cdef int drop_busy(self) except -1 nogil:
        cdef int32_t seat
        cdef int64_t i
        self.count_shared_moments(self.task.members, self.tally)
        for seat in self.task.candidates:
            for i in range(self.arena.span_ptr[seat], self.arena.span_ptr[seat + 1]):
                if self.tally[self.arena.spans[i].end] > self.tally[self.arena.spans[i].start]:
                    break
            else:
                self.role[seat] = OUTSIDE
        return self.compact()

    cdef int drop_dear(self, int32_t member) except -1 nogil:
        """Bounds the task by the cheapest choice within one member's limit. False if that is too dear."""
        cdef int32_t seat
        cdef int n_picked = 0, slack = self.slack(member)
        cdef double displaced, cutoff = cutoff_in(self.arena, self.outcome.ranking)
        cdef double total = self.members_cost, dearest = -INFINITY, dearest_stranger = -INFINITY
        for seat in self.task.candidates:
            if n_picked == self.n_wanted:
                break
            if self.is_friend[seat] or slack > 0:
                n_picked += 1
                dearest = self.cost(seat)
                total += dearest
                if not self.is_friend[seat]:
                    slack -= 1
                    dearest_stranger = dearest
        self.task.bound = max(self.task.bound, total)
        if n_picked < self.n_wanted or total >= cutoff:
            return False
        for seat in self.task.candidates:
            # With no slack left, a stranger can only take the place of another.
            displaced = dearest if self.is_friend[seat] or slack else dearest_stranger
            if total + self.cost(seat) - displaced >= cutoff:
                self.role[seat] = OUTSIDE
        self.compact()
        return True

    cdef int drop_ill_matched(self, int32_t member) except -1 nogil:
        """The pair rule, as on the board."""
        cdef int32_t seat
        cdef int needed = self.n_wanted - 1 - self.slack(member)
        if needed < 0:
            return 0
        self.tally.assign(self.role.size(), 0)
        for seat in self.task.candidates:
            if self.is_friend[seat]:
                self.add_to_friends(self.tally, seat)
        for seat in self.task.candidates:
            if self.tally[seat] + self.slack(seat) - (not self.is_friend[seat]) < needed:
                self.role[seat] = OUTSIDE
        return self.compact()

    cdef int peel(self) except -1 nogil:
        """Leaves each person's friends among the candidates in `tally`. False if a member has too few."""
        cdef vector[int32_t] dropped
        cdef int32_t seat, friend
        cdef int64_t arc
        self.tally.assign(self.role.size(), 0)
        for seat in self.task.candidates:
            self.add_to_friends(self.tally, seat)
        for seat in self.task.candidates:
            self.drop_if_lonely(seat, dropped)
        while not dropped.empty():
            seat = dropped.back()
            dropped.pop_back()
            for arc in range(self.arena.indptr[seat], self.arena.indptr[seat + 1]):
                friend = self.arena.indices[arc]
                self.tally[friend] -= 1
                self.drop_if_lonely(friend, dropped)
        self.compact()
        for seat in self.task.members:
            if self.tally[seat] + self.slack(seat) < self.n_wanted:
                return False
        return <int> self.task.candidates.size() >= self.n_wanted

    cdef inline int drop_if_lonely(self, int32_t seat, vector[int32_t]& dropped) except -1 nogil:
        if self.role[seat] == IN_PLAY and self.tally[seat] + self.slack(seat) < self.n_wanted - 1:
            self.role[seat] = OUTSIDE
            dropped.push_back(seat)
        return 0

    cdef int offer_cheapest(self) except -1 nogil:
        cdef vector[int32_t] group, counts
        cdef vector[Priced] entry
        cdef int32_t seat
        group.assign(self.task.members.begin(), self.task.members.end())
        group.insert(group.end(), self.task.candidates.begin(), self.task.candidates.begin() + self.n_wanted)
        if self.arena.n_moments and not self.count_shared_moments(group, counts):
            return 0
        counts.assign(self.role.size(), 0)
        for seat in group:
            self.add_to_friends(counts, seat)
        for seat in group:
            if counts[seat] < self.size - 1 - self.strangers:
                return 0
            entry.push_back(self.arena.people[seat])
        return enter_members(self.outcome.ranking, entry)

    cdef int split(self) except -1 nogil:
        """Decides the cheapest friend of the member who has the fewest to choose from, and needs one."""
        cdef int32_t seat, neediest = -1
        cdef size_t place = 0
        for seat in self.task.members:
            if self.slack(seat) < self.n_wanted and (neediest < 0 or self.tally[seat] < self.tally[neediest]):
                neediest = seat
        if neediest >= 0:
            self.mark_friends(neediest)
            while not self.is_friend[self.task.candidates[place]]:
                place += 1
        seat = self.task.candidates[place]
        self.task.candidates.erase(self.task.candidates.begin() + place)
        self.outcome.rest.push_back(self.task[0])
        self.outcome.rest.push_back(self.task[0])
        self.outcome.rest.front().members.push_back(seat)
        return 0
