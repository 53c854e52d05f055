# Tabu search for good groups. It proves nothing, but a hard search needs a group to prune with, and to return
# if time runs out. Builds on bitset_subproblem.pxi.
#
# It keeps `size` people, who may have too many strangers, and swaps one at a time to lower that excess plus a
# weighted cost. The weight rises while the people cost too much to be an improvement, and falls otherwise.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector

from bitset cimport Word, clear_bit, has_bit, intersect, set_bit
from machine cimport seconds_now
from rng cimport next_random

cdef enum:
    MOVES_BETWEEN_CLOCK_READS = 64
    WORK_PER_MOVE = 100
    # Tabu tenures: for how many moves at least, and how many more at random, a person stays in or out.
    STAY_IN = 1
    STAY_IN_SPREAD = 3
    STAY_OUT = 5
    STAY_OUT_SPREAD = 10

cdef double WEIGHT_RISE = 1.05, WEIGHT_FALL = 0.99, LEAST_WEIGHT = 1e-3, MOST_WEIGHT = 1e3
cdef double STRANGER_PENALTY = 0.5, NOISE = 0.5, TABU_PENALTY = 1e6


@cython.final
cdef class TabuSearch:
    cdef BitsetSubproblem dense
    cdef Branch branch
    cdef vector[int] chosen        # besides the task's members
    cdef vector[Word] inside       # the members and the chosen
    cdef vector[Word] saturated    # those inside whose strangers are at or over some number
    cdef int n_saturated
    cdef vector[int] full_quotas   # likewise, by their rows
    cdef vector[int64_t] tabu_until
    cdef double cost, weight
    cdef uint64_t random_state

    cdef inline double random(self) noexcept nogil:
        return (next_random(&self.random_state) >> 40) / <double> (1 << 24)  # uniform in [0, 1)

    cdef int run(self, Task* task, int64_t budget, double deadline) except -1 nogil:
        cdef int64_t step = 0
        self.random_state = task.tabu_seed * 0x9E3779B97F4A7C15ULL
        self.dense.load(task, &self.branch)
        if not self.begin():
            return 0
        while self.dense.work < budget and (step % MOVES_BETWEEN_CLOCK_READS or seconds_now() < deadline):
            step += 1
            self.add(self.best_to_add(step), step)
            self.remove(self.best_to_remove(step), step)
            self.dense.work += WORK_PER_MOVE + self.dense.n_listed * (2 + self.dense.n_words)
            self.weight *= WEIGHT_RISE if self.cost >= self.dense.cutoff else WEIGHT_FALL
            self.weight = min(max(self.weight, LEAST_WEIGHT), MOST_WEIGHT)
            if self.cost < self.dense.cutoff and self.find_saturated(self.dense.size, 1) == 0:
                self.dense.picks.assign(self.chosen.begin(), self.chosen.end())
                self.dense.picks.resize(self.dense.size)
                self.dense.offer_picks(&self.branch)
        return 0

    cdef int begin(self) except -1 nogil:
        """Settles on one slot, and starts from the cheapest people. False if there is nothing to swap."""
        cdef Branch* branch = &self.branch
        cdef int i, n_wanted = self.dense.size - branch.n_members
        if n_wanted == 0 or (self.dense.subgraph.n_slots and not self.dense.narrow_slots(branch)):
            return False
        if self.dense.subgraph.n_slots:
            branch.slots.assign(1, <int> branch.slots[<size_t> (self.random() * branch.slots.size())])
            intersect(branch.candidates.data(), self.dense.free_at(branch.slots[0]), self.dense.n_words)
        if not self.dense.reduce(branch) or self.dense.n_listed == n_wanted:
            return False
        self.inside.assign(branch.members.begin(), branch.members.end())
        self.tabu_until.assign(self.dense.cost.size(), 0)
        self.chosen.clear()
        self.cost, self.weight = branch.cost, 1
        for i in range(n_wanted):
            self.add(self.dense.listed[i], -STAY_IN - STAY_IN_SPREAD)  # so long ago that none is tabu
        return True

    cdef int add(self, int person, int64_t step) except -1 nogil:
        self.chosen.push_back(person)
        set_bit(self.inside.data(), person)
        self.cost += self.dense.cost[person]
        self.tabu_until[person] = step + STAY_IN + <int> (STAY_IN_SPREAD * self.random())
        return 0

    cdef void remove(self, size_t place, int64_t step) noexcept nogil:
        cdef int person = self.chosen[place]
        self.chosen[place] = self.chosen.back()
        self.chosen.pop_back()
        clear_bit(self.inside.data(), person)
        self.cost -= self.dense.cost[person]
        self.tabu_until[person] = step + STAY_OUT + <int> (STAY_OUT_SPREAD * self.random())

    cdef int find_saturated(self, int n_inside, int least_excess) except -1 nogil:
        cdef int i, person, strangers, n_members = self.branch.n_members
        self.saturated.assign(self.dense.n_words, 0)
        self.n_saturated = 0
        for i in range(n_inside):
            person = self.dense.members[i] if i < n_members else self.chosen[i - n_members]
            strangers = n_inside - 1 - self.dense.friends_among(person, self.inside)
            if strangers >= self.dense.strangers + least_excess:
                set_bit(self.saturated.data(), person)
                self.n_saturated += 1
        self.full_quotas.clear()
        for i in range(self.dense.n_people, <int> self.dense.allowed.size()):
            if n_inside - self.dense.friends_among(i, self.inside) >= self.dense.allowed[i] + least_excess:
                self.full_quotas.push_back(i)
        return self.n_saturated + self.full_quotas.size()

    cdef inline double penalty(self, int person, double unit_weight) noexcept nogil:
        """The excess that someone has and causes among `size` others, their weighted cost, and noise."""
        cdef int strangers = self.dense.size - self.dense.friends_among(person, self.inside)
        cdef int n_conflicts = self.n_saturated - self.dense.friends_among(person, self.saturated)
        cdef int row
        n_conflicts -= has_bit(self.saturated.data(), person)
        for row in self.full_quotas:
            n_conflicts += not has_bit(self.dense.friends(row), person)
        return (
            max(strangers - self.dense.strangers, 0) + n_conflicts + STRANGER_PENALTY * strangers
            + unit_weight * self.dense.cost[person] + NOISE * self.random()
        )

    cdef int best_to_add(self, int64_t step) except -1 nogil:
        cdef int i, person, best = -1
        cdef double penalty, least = INFINITY, unit_weight = self.weight * self.dense.size / self.cost
        self.find_saturated(self.dense.size, 0)
        for i in range(self.dense.n_listed):
            person = self.dense.listed[i]
            if not has_bit(self.inside.data(), person):
                penalty = self.penalty(person, unit_weight)
                penalty += TABU_PENALTY if self.tabu_until[person] > step else 0
                if best < 0 or penalty < least:
                    best, least = person, penalty
        return best

    cdef int best_to_remove(self, int64_t step) except -1 nogil:
        """Returns a place in `chosen`."""
        cdef int place, best = 0
        cdef double penalty, most = -INFINITY, unit_weight = self.weight * self.dense.size / self.cost
        self.find_saturated(self.dense.size + 1, 1)
        for place in range(<int> self.chosen.size()):
            penalty = self.penalty(self.chosen[place], unit_weight)
            penalty -= TABU_PENALTY if self.tabu_until[self.chosen[place]] > step else 0
            if penalty > most:
                best, most = place, penalty
        return best
