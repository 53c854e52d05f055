# Tabu search for good groups. It proves nothing, but a hard search needs a group to prune with, and to return
# if time runs out.
#
# It keeps `size` people, who may have too many strangers, and swaps one at a time to lower that excess plus a
# price on cost. The price rises while the people are too dear to be an improvement, and falls otherwise.

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector

from bitset cimport Word, clear_bit, has_bit, intersect, set_bit
from machine cimport seconds_now


@cython.final
cdef class Wanderer:
    cdef Board board
    cdef Branch branch
    cdef vector[int] chosen        # besides the task's members
    cdef vector[Word] inside       # the members and the chosen
    cdef vector[Word] strained     # those inside whose strangers are at or over some number
    cdef int n_strained
    cdef vector[int64_t] frozen_until
    cdef double cost, price
    cdef uint64_t random_state

    cdef inline double random(self) noexcept nogil:
        """Uniform in [0, 1), from Knuth's 64-bit linear congruential generator."""
        self.random_state = self.random_state * 6364136223846793005ULL + 1442695040888963407ULL
        return (self.random_state >> 40) / 16777216.0

    cdef int run(self, Task* task, int64_t budget, double deadline) except -1 nogil:
        cdef int64_t step = 0
        self.random_state = task.wander_seed * 0x9E3779B97F4A7C15ULL
        self.board.lay_out(task, &self.branch)
        if not self.begin():
            return 0
        while self.board.work < budget and (step % 64 or seconds_now() < deadline):
            step += 1
            self.add(self.best_to_add(step), step)
            self.remove(self.best_to_remove(step), step)
            self.board.work += 100 + self.board.n_listed * (2 + self.board.n_words)
            self.price *= 1.05 if self.cost >= self.board.cutoff else 0.99
            self.price = min(max(self.price, 1e-3), 1e3)
            if self.cost < self.board.cutoff and self.find_strained(self.board.size, 1) == 0:
                self.board.picks.assign(self.chosen.begin(), self.chosen.end())
                self.board.picks.resize(self.board.size)
                self.board.offer_picks(&self.branch)
        return 0

    cdef int begin(self) except -1 nogil:
        """Settles on one moment, and starts from the cheapest people. False if there is nothing to swap."""
        cdef Branch* branch = &self.branch
        cdef int i, n_wanted = self.board.size - branch.n_members
        if n_wanted == 0 or (self.board.arena.n_moments and not self.board.narrow_moments(branch)):
            return False
        if self.board.arena.n_moments:
            branch.moments.assign(1, <int> branch.moments[<size_t> (self.random() * branch.moments.size())])
            intersect(branch.candidates.data(), self.board.free_at(branch.moments[0]), self.board.n_words)
        if not self.board.reduce(branch) or self.board.n_listed == n_wanted:
            return False
        self.inside.assign(branch.members.begin(), branch.members.end())
        self.frozen_until.assign(self.board.cost.size(), 0)
        self.chosen.clear()
        self.cost, self.price = branch.cost, 1
        for i in range(n_wanted):
            self.add(self.board.listed[i], -100)
        return True

    cdef int add(self, int person, int64_t step) except -1 nogil:
        self.chosen.push_back(person)
        set_bit(self.inside.data(), person)
        self.cost += self.board.cost[person]
        self.frozen_until[person] = step + 1 + <int> (3 * self.random())
        return 0

    cdef void remove(self, size_t place, int64_t step) noexcept nogil:
        cdef int person = self.chosen[place]
        self.chosen[place] = self.chosen.back()
        self.chosen.pop_back()
        clear_bit(self.inside.data(), person)
        self.cost -= self.board.cost[person]
        self.frozen_until[person] = step + 5 + <int> (10 * self.random())

    cdef int find_strained(self, int n_inside, int least_excess) except -1 nogil:
        cdef int i, person, strangers, n_members = self.branch.n_members
        self.strained.assign(self.board.n_words, 0)
        self.n_strained = 0
        for i in range(n_inside):
            person = self.board.members[i] if i < n_members else self.chosen[i - n_members]
            strangers = n_inside - 1 - self.board.friends_among(person, self.inside)
            if strangers >= self.board.strangers + least_excess:
                set_bit(self.strained.data(), person)
                self.n_strained += 1
        return self.n_strained

    cdef inline double burden(self, int person, double unit_price) noexcept nogil:
        """The excess that someone has and causes among `size` others, their priced cost, and some noise."""
        cdef int strangers = self.board.size - self.board.friends_among(person, self.inside)
        cdef int upset = self.n_strained - self.board.friends_among(person, self.strained)
        upset -= has_bit(self.strained.data(), person)
        return (
            max(strangers - self.board.strangers, 0) + upset + 0.5 * strangers
            + unit_price * self.board.cost[person] + 0.5 * self.random()
        )

    cdef int best_to_add(self, int64_t step) except -1 nogil:
        cdef int i, person, best = -1
        cdef double burden, least = INFINITY, unit_price = self.price * self.board.size / self.cost
        self.find_strained(self.board.size, 0)
        for i in range(self.board.n_listed):
            person = self.board.listed[i]
            if not has_bit(self.inside.data(), person):
                burden = self.burden(person, unit_price) + 1e6 * (self.frozen_until[person] > step)
                if best < 0 or burden < least:
                    best, least = person, burden
        return best

    cdef int best_to_remove(self, int64_t step) except -1 nogil:
        """Returns a place in `chosen`."""
        cdef int place, best = 0
        cdef double burden, most = -INFINITY, unit_price = self.price * self.board.size / self.cost
        self.find_strained(self.board.size + 1, 1)
        for place in range(<int> self.chosen.size()):
            burden = self.burden(self.chosen[place], unit_price)
            burden -= 1e6 * (self.frozen_until[self.chosen[place]] > step)
            if burden > most:
                best, most = place, burden
        return best
