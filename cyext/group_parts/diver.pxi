# Depth-first branch and bound on one task, for a fixed amount of work.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from bitset cimport clear_bit, has_bit
from machine cimport seconds_now

cdef size_t FEW_MOMENTS = 64


@cython.final
cdef class Diver:
    cdef Board board
    cdef Relaxation relaxation
    cdef vector[Branch] branches  # one for each depth: a level for each member, and one for a moment
    cdef Outcome* outcome
    cdef int64_t budget
    cdef double deadline

    def __cinit__(self):
        self.board = Board()
        self.relaxation = Relaxation()
        self.relaxation.board = self.board

    cdef int run(self, Task* task, Outcome* outcome, int64_t budget) except -1 nogil:
        cdef int i
        self.outcome, self.budget = outcome, budget
        self.branches.resize(max(self.branches.size(), self.board.size - task.members.size() + 2))
        self.board.lay_out(task, &self.branches[0])
        for i in range(self.branches[0].n_members):
            self.board.drop_ill_matched(&self.branches[0], i)
        return self.explore(&self.branches[0])

    cdef int explore(self, Branch* branch) except -1 nogil:
        """Tries a choice one level down, and then goes on without it."""
        cdef Branch* child = branch + 1
        while self.tighten(branch):
            copy_branch(child, branch)
            if self.time_is_the_obstacle(branch):
                child.moments.assign(1, branch.moments.back())
                branch.moments.pop_back()
            else:
                self.decide(branch, child, self.choose(branch))
            if self.is_spent():
                self.postpone(child)
            else:
                self.explore(child)
            if self.is_spent():
                return self.postpone(branch)
        return 0

    cdef int decide(self, Branch* without, Branch* within, int person) except -1 nogil:
        clear_bit(without.candidates.data(), person)
        self.board.admit(within, person)
        self.board.drop_ill_matched(within, person)
        return 0

    cdef bint time_is_the_obstacle(self, Branch* branch) noexcept nogil:
        """The relaxation ignores calendars. If its choice cannot meet, a few moments are tried in turn."""
        if not 1 < branch.moments.size() <= FEW_MOMENTS:
            return False
        return not self.board.can_meet(branch, self.relaxation.whole.data())

    cdef bint is_spent(self) noexcept nogil:
        if self.outcome.n_branches % 8 == 0 and seconds_now() >= self.deadline:
            self.budget = 0
        return self.board.work >= self.budget

    cdef int tighten(self, Branch* branch) except -1 nogil:
        """Applies every rule and bound. False if nothing is left to branch on."""
        cdef int n_before
        self.outcome.n_branches += 1
        self.board.work += 200
        if branch.n_members == self.board.size:
            self.board.offer_picks(branch)
            return False
        while True:
            if branch.bound >= self.board.cutoff:
                return False
            if self.board.arena.n_moments and not self.board.narrow_moments(branch):
                return False
            if not (self.board.reduce(branch) and self.relaxation.tighten(branch)):
                return False
            n_before = self.board.n_listed
            self.board.list_candidates(branch)
            # Another pass pays only if the last one dropped a fair share.
            if 16 * self.board.n_listed > 15 * n_before:
                return self.board.n_listed >= self.board.size - branch.n_members

    cdef int choose(self, Branch* branch) noexcept nogil:
        """The candidate whose decision should move the bound most, either way.

        That is someone with a middling share, who would have too many strangers, and has little slack.
        """
        cdef Priced choice
        cdef int person, best = self.board.listed[0]
        cdef double share, excess, score, best_score = -INFINITY
        for choice in self.relaxation.chosen:
            share, person = choice.first, choice.second
            if not has_bit(branch.candidates.data(), person):
                continue
            excess = max(self.relaxation.chosen_strangers(person) - self.board.strangers, 0)
            if branch.moments.size() > 1:
                excess += 6 * self.busy_share(branch, person)
            score = (excess + 0.5) * share * (1.2 - share) / (1.5 + self.board.slack(branch, person))
            if score > best_score:
                best, best_score = person, score
        return best

    cdef double busy_share(self, Branch* branch, int person) noexcept nogil:
        cdef int32_t moment
        cdef double n_busy = 0
        for moment in branch.moments:
            n_busy += not has_bit(self.board.free_at(moment), person)
        return n_busy / branch.moments.size()

    cdef int postpone(self, Branch* branch) except -1 nogil:
        cdef Task* task
        cdef int i
        self.outcome.rest.resize(self.outcome.rest.size() + 1)
        task = &self.outcome.rest.back()
        task.bound = branch.bound
        task.moments.assign(branch.moments.begin(), branch.moments.end())
        for i in range(branch.n_members):
            task.members.push_back(self.board.seats[self.board.members[i]])
        self.board.list_candidates(branch)
        task.candidates.resize(self.board.n_listed)
        for i in range(self.board.n_listed):
            task.candidates[i] = self.board.seats[self.board.listed[i]]
        return 0
