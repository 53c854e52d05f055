# Depth-first branch and bound on one task, for a fixed amount of work. Builds on relaxation.pxi.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from bitset cimport clear_bit, has_bit
from machine cimport seconds_now

cdef enum:
    FEW_SLOTS = 64  # up to so many are branched on
    WORK_PER_BRANCH = 200
    BRANCHES_BETWEEN_CLOCK_READS = 8
    REPEAT_IF_ONE_IN = 16  # the rules run again only if they dropped at least this share of the candidates

# The weights in the score by which `choose` picks a candidate to branch on.
cdef double BUSY_WEIGHT = 6, EXCESS_OFFSET = 0.5, SHARE_OFFSET = 1.2, SLACK_OFFSET = 1.5


@cython.final
cdef class BranchAndBound:
    cdef BitsetSubproblem dense
    cdef Relaxation relaxation
    cdef vector[Branch] branches  # one for each depth: a level for each member, and one for a slot
    cdef TaskResult* result
    cdef int64_t budget
    cdef double deadline

    def __cinit__(self):
        self.dense = BitsetSubproblem()
        self.relaxation = Relaxation()
        self.relaxation.dense = self.dense

    cdef int run(self, Task* task, TaskResult* result, int64_t budget) except -1 nogil:
        cdef int i
        self.result, self.budget = result, budget
        self.branches.resize(max(self.branches.size(), self.dense.size - task.members.size() + 2))
        self.dense.load(task, &self.branches[0])
        for i in range(self.branches[0].n_members):
            self.dense.apply_pair_rule(&self.branches[0], i)
        return self.explore(&self.branches[0])

    cdef int explore(self, Branch* branch) except -1 nogil:
        """Includes a candidate or a slot one level down, and then goes on with it excluded."""
        cdef Branch* child = branch + 1
        cdef int person
        while self.tighten(branch):
            copy_branch(child, branch)
            if self.should_branch_on_slot(branch):
                child.slots.assign(1, branch.slots.back())
                branch.slots.pop_back()
            else:
                person = self.choose(branch)
                clear_bit(branch.candidates.data(), person)
                self.dense.admit(child, person)
                self.dense.apply_pair_rule(child, person)
            if self.is_out_of_budget():
                self.postpone(child)
            else:
                self.explore(child)
            if self.is_out_of_budget():
                return self.postpone(branch)
        return 0

    cdef bint should_branch_on_slot(self, Branch* branch) noexcept nogil:
        """The relaxation ignores calendars. If its choice cannot meet, a few slots are tried in turn."""
        if not 1 < branch.slots.size() <= FEW_SLOTS:
            return False
        return not self.dense.can_meet(branch, self.relaxation.whole.data())

    cdef bint is_out_of_budget(self) noexcept nogil:
        if self.result.n_branches % BRANCHES_BETWEEN_CLOCK_READS == 0 and seconds_now() >= self.deadline:
            self.budget = 0
        return self.dense.work >= self.budget

    cdef int tighten(self, Branch* branch) except -1 nogil:
        """Applies every rule and bound. False if nothing is left to branch on."""
        cdef int n_before
        self.result.n_branches += 1
        self.dense.work += WORK_PER_BRANCH
        if branch.n_members == self.dense.size:
            self.dense.offer_picks(branch)
            return False
        while True:
            if branch.bound >= self.dense.cutoff:
                return False
            if self.dense.subgraph.n_slots and not self.dense.narrow_slots(branch):
                return False
            if not (self.dense.reduce(branch) and self.relaxation.tighten(branch)):
                return False
            n_before = self.dense.n_listed
            self.dense.list_candidates(branch)
            if REPEAT_IF_ONE_IN * (n_before - self.dense.n_listed) < n_before:
                return self.dense.n_listed >= self.dense.size - branch.n_members

    cdef int choose(self, Branch* branch) noexcept nogil:
        """The candidate whose decision should move the bound most, either way.

        That is someone with a middling share, who would have too many strangers, and has little slack.
        """
        cdef Scored choice
        cdef int person, best = self.dense.listed[0]
        cdef double share, excess, score, best_score = -INFINITY
        for choice in self.relaxation.chosen:
            share, person = choice.first, choice.second
            if not has_bit(branch.candidates.data(), person):
                continue
            excess = max(self.relaxation.chosen_strangers(person) - self.dense.strangers, 0)
            if branch.slots.size() > 1:
                excess += BUSY_WEIGHT * self.busy_share(branch, person)
            score = (excess + EXCESS_OFFSET) * share * (SHARE_OFFSET - share)
            score /= SLACK_OFFSET + self.dense.slack(branch, person)
            if score > best_score:
                best, best_score = person, score
        return best

    cdef double busy_share(self, Branch* branch, int person) noexcept nogil:
        cdef int32_t slot
        cdef double n_busy = 0
        for slot in branch.slots:
            n_busy += not has_bit(self.dense.free_at(slot), person)
        return n_busy / branch.slots.size()

    cdef int postpone(self, Branch* branch) except -1 nogil:
        cdef Task* task
        cdef int i
        self.result.rest.resize(self.result.rest.size() + 1)
        task = &self.result.rest.back()
        task.bound = branch.bound
        task.slots.assign(branch.slots.begin(), branch.slots.end())
        for i in range(branch.n_members):
            task.members.push_back(self.dense.vertices[self.dense.members[i]])
        self.dense.list_candidates(branch)
        task.candidates.resize(self.dense.n_listed)
        for i in range(self.dense.n_listed):
            task.candidates[i] = self.dense.vertices[self.dense.listed[i]]
        return 0
