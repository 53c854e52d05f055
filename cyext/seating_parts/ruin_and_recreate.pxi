# The seating plan, and the steps that improve it. Builds on table_search.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport seconds_now
from rng cimport splitmix64

cdef enum:
    FIRST_WEIGHT = 16
    JOINS_PER_SEAT = 5  # that one search for a table may try
    LONG_SEARCH_ONE_IN = 16
    LONG_SEARCH_FACTOR = 16
    MOST_NOISE = 600
    STEPS_BETWEEN_CLOCK_READS = 16
    SWAPS_PER_STEP = 4
    # A phase ends after so many steps for each person, and so many more, with no improvement.
    IDLE_STEPS_PER_PERSON = 150
    IDLE_STEPS = 10_000
    IDLE_SHARE_FOR_EDGES = 8  # the second phase has only one in so many


cdef struct Score:
    int64_t n_seated
    int64_t n_edges


cdef inline bint is_better(Score one, Score other) noexcept nogil:
    return one.n_seated > other.n_seated or (one.n_seated == other.n_seated and one.n_edges > other.n_edges)


@cython.final
cdef class SeatingPlan:
    cdef Table table
    cdef TableSearch search
    cdef vector[vector[int32_t]] tables  # an empty one is free to use
    cdef vector[int32_t] n_edges, unused  # by table; the numbers of the empty tables
    cdef vector[int32_t] place_in_standing
    cdef vector[int64_t] weight
    cdef Score score, best
    cdef int64_t seated_weight
    cdef vector[int32_t] best_table_of
    cdef bint is_best_saved
    # What the present step has done.
    cdef vector[vector[int32_t]] broken
    cdef vector[int32_t] built
    cdef double deadline
    cdef InterruptCounter interrupts

    def __init__(self, Table table, uint64_t seed):
        cdef int32_t person, n_people = table.graph.n_nodes
        self.table, self.search = table, TableSearch()
        self.search.table, self.search.random_state = table, splitmix64(seed)
        self.search.table_of.assign(n_people, STANDING)
        self.weight.assign(n_people, FIRST_WEIGHT)
        for person in range(n_people):
            self.search.standing.push_back(person)
            self.place_in_standing.push_back(person)

    def run(
        self, const int32_t[::1] order, int64_t most_seated, int64_t most_edges, int64_t work, double seconds
    ):
        """Returns the people seated, the edges within tables, and each person's table or -1.

        People are first seated in the given order. It stops when it meets the two bounds, when it has long
        found nothing better, or after so much work. The clock only stops a machine that is too slow for that.
        """
        cdef Py_ssize_t i
        cdef int64_t patience = IDLE_STEPS + IDLE_STEPS_PER_PERSON * self.weight.size()
        self.deadline = seconds_now() + seconds
        with nogil:
            self.search.noise = 1
            for i in range(order.shape[0]):
                if not self.has_time(i):
                    break
                self.seat_with_those_standing(order[i])
            self.best = self.score
            self.improve(Score(most_seated, 0), work - work // 4, patience, False)
            self.restore_best()
            self.improve(Score(self.score.n_seated, most_edges), work, patience // IDLE_SHARE_FOR_EDGES, True)
        return self.score.n_seated, self.score.n_edges, self.search.table_of

    cdef int has_time(self, int64_t step) except -1 nogil:
        poll_interrupt(&self.interrupts, 1000)
        return step % STEPS_BETWEEN_CLOCK_READS or seconds_now() < self.deadline

    cdef int improve(
        self, Score goal, int64_t most_work, int64_t patience, bint is_for_edges
    ) except -1 nogil:
        cdef int64_t step = 0, last_gain = 0
        while is_better(goal, self.best) and self.table.work < most_work and step - last_gain < patience:
            if not self.has_time(step):
                break
            step += 1
            self.take_step(is_for_edges)
            for _ in range(SWAPS_PER_STEP * is_for_edges):
                self.try_swap()
            if self.score.n_seated > self.best.n_seated or (
                is_for_edges and is_better(self.score, self.best)
            ):
                self.best, self.is_best_saved, last_gain = self.score, False, step
        return 0

    cdef int take_step(self, bint is_for_edges) except -1 nogil:
        cdef Score before = self.score
        cdef int64_t weight_before = self.seated_weight
        cdef int32_t person = self.search.draw(self.weight.size())
        cdef int most_broken, most_joins = JOINS_PER_SEAT * self.table.most_size
        if not is_for_edges:
            person = self.search.standing[self.search.draw(self.search.standing.size())]
            self.weight[person] += 1
            if not self.is_best_saved:  # this step may seat fewer people, if they weigh more
                self.best_table_of, self.is_best_saved = self.search.table_of, True
        if self.search.draw(LONG_SEARCH_ONE_IN) == 0:
            most_joins *= LONG_SEARCH_FACTOR
        self.search.noise = 1 + self.search.draw(MOST_NOISE)
        self.broken.clear()
        self.built.clear()
        if self.table.least_size < self.table.most_size and self.add_to_a_table(person):
            return 0
        most_broken = 1 + self.search.draw(1 + self.search.draw(self.table.most_size))
        if not self.search.find(person, self.draw_size(), most_broken, most_joins):
            return 0
        self.replace_tables()
        self.seat_the_displaced()
        if is_better(before, self.score) if is_for_edges else self.seated_weight < weight_before:
            self.undo_step()
        return 0

    cdef inline int draw_size(self) noexcept nogil:
        return self.table.least_size + self.search.draw(self.table.most_size - self.table.least_size + 1)

    cdef int replace_tables(self) except -1 nogil:
        """Seats the members of `table` together, and breaks up the tables that they come from."""
        cdef int32_t person, home
        for person in self.table.members:
            home = self.search.table_of[person]
            if home != STANDING:
                if not self.forget_built(home):
                    self.broken.push_back(self.tables[home])
                self.clear_table(home)
        self.built.push_back(self.set_table())
        return 0

    cdef bint forget_built(self, int32_t number) noexcept nogil:
        """Whether this step built the table."""
        cdef size_t i
        for i in range(self.built.size()):
            if self.built[i] == number:
                self.built.erase(self.built.begin() + i)
                return True
        return False

    cdef int seat_the_displaced(self) except -1 nogil:
        cdef vector[pair[int64_t, int32_t]] heaviest_first
        cdef int32_t person
        cdef size_t i
        for i in range(self.broken.size()):
            for person in self.broken[i]:
                heaviest_first.push_back(pair[int64_t, int32_t](-self.weight[person], person))
        sort(heaviest_first.begin(), heaviest_first.end())
        for i in range(heaviest_first.size()):
            self.seat_with_those_standing(heaviest_first[i].second)
        return 0

    cdef int seat_with_those_standing(self, int32_t person) except -1 nogil:
        cdef int size = self.draw_size(), most_joins = JOINS_PER_SEAT * self.table.least_size
        if self.search.table_of[person] != STANDING:
            return 0
        if self.search.find(person, size, 0, most_joins) or (
            size > self.table.least_size and self.search.find(person, self.table.least_size, 0, most_joins)
        ):
            return self.replace_tables()
        return self.table.least_size < self.table.most_size and self.add_to_a_table(person)

    cdef int add_to_a_table(self, int32_t person) except -1 nogil:
        """To that of a friend, or to one drawn at random. True if there was a seat."""
        cdef int64_t arc, end = self.table.graph.indptr[person + 1]
        cdef int32_t home
        if self.search.table_of[person] != STANDING:
            return False
        for arc in range(self.table.graph.indptr[person], end + 1):
            home = self.search.table_of[
                self.table.graph.indices[arc] if arc < end else self.search.draw(self.weight.size())
            ]
            if home == STANDING or <int> self.tables[home].size() == self.table.most_size:
                continue
            if self.n_friends_at(person, home) + self.table.strangers >= <int> self.tables[home].size():
                if self.table.is_valid(self.tables[home]) and self.table.join_with_party(person):
                    self.replace_tables()
                    return True
        return False

    cdef int n_friends_at(self, int32_t person, int32_t number) noexcept nogil:
        cdef int64_t arc
        cdef int count = 0
        for arc in range(self.table.graph.indptr[person], self.table.graph.indptr[person + 1]):
            count += self.search.table_of[self.table.graph.indices[arc]] == number
        self.table.work += self.table.graph.degree(person)
        return count

    cdef int try_swap(self) except -1 nogil:
        """Someone changes places with a person at a friend's table, unless that loses an edge."""
        cdef int32_t other, there, person = self.search.draw(self.weight.size())
        cdef int32_t here = self.search.table_of[person]
        cdef Score before = self.score
        cdef int gain, degree = self.table.graph.degree(person)
        if degree == 0:
            return 0
        other = self.table.graph.indices[self.table.graph.indptr[person] + self.search.draw(degree)]
        there = self.search.table_of[other]
        if there == STANDING or there == here:
            return 0
        other = self.tables[there][self.search.draw(self.tables[there].size())]
        gain = self.n_friends_at(person, there) - self.n_friends_at(other, there)
        if here != STANDING:
            gain += self.n_friends_at(other, here) - self.n_friends_at(person, here)
        if gain < 0 or self.table.next_in_party[person] != person or self.table.next_in_party[other] != other:
            return 0
        self.broken.clear()
        self.built.clear()
        self.broken.push_back(self.tables[there])
        self.clear_table(there)
        if here != STANDING:
            self.broken.push_back(self.tables[here])
            self.clear_table(here)
        if self.rebuild_with(0, other, person) and here != STANDING:
            self.rebuild_with(1, person, other)
        return self.undo_step() if is_better(before, self.score) else 0

    cdef int rebuild_with(self, size_t which, int32_t leaving, int32_t coming) except -1 nogil:
        cdef vector[int32_t] people = self.broken[which]
        cdef size_t i
        for i in range(people.size()):
            people[i] = coming if people[i] == leaving else people[i]
        if not self.table.is_valid(people):
            return False
        self.built.push_back(self.set_table())
        return True

    cdef int undo_step(self) except -1 nogil:
        cdef int32_t number
        cdef size_t i
        for number in self.built:
            self.clear_table(number)
        for i in range(self.broken.size()):
            self.table.is_valid(self.broken[i])
            self.set_table()
        return 0

    cdef int restore_best(self) except -1 nogil:
        cdef vector[vector[int32_t]] saved
        cdef size_t i
        if self.score.n_seated < self.best.n_seated:
            saved.resize(self.tables.size())
            for i in range(self.best_table_of.size()):
                if self.best_table_of[i] != STANDING:
                    saved[self.best_table_of[i]].push_back(i)
            for i in range(saved.size()):
                if not self.tables[i].empty():
                    self.clear_table(i)
            for i in range(saved.size()):
                if not saved[i].empty() and self.table.is_valid(saved[i]):
                    self.set_table()
        self.best = self.score
        return 0

    cdef int32_t set_table(self) except -1 nogil:
        """Seats the members of `table`, who all stand. Returns their table's number."""
        cdef int32_t person, last, number
        if self.unused.empty():
            self.unused.push_back(self.tables.size())
            self.tables.resize(self.tables.size() + 1)
            self.n_edges.push_back(0)
            self.search.n_taken_from.push_back(0)
        number = self.unused.back()
        self.unused.pop_back()
        self.tables[number], self.n_edges[number] = self.table.members, self.table.n_edges()
        for person in self.table.members:
            self.search.table_of[person], last = number, self.search.standing.back()
            self.search.standing[self.place_in_standing[person]] = last
            self.place_in_standing[last] = self.place_in_standing[person]
            self.search.standing.pop_back()
            self.seated_weight += self.weight[person]
        self.score.n_seated += self.tables[number].size()
        self.score.n_edges += self.n_edges[number]
        return number

    cdef int clear_table(self, int32_t number) except -1 nogil:
        cdef int32_t person
        for person in self.tables[number]:
            self.search.table_of[person] = STANDING
            self.place_in_standing[person] = self.search.standing.size()
            self.search.standing.push_back(person)
            self.seated_weight -= self.weight[person]
        self.score.n_seated -= self.tables[number].size()
        self.score.n_edges -= self.n_edges[number]
        self.tables[number].clear()
        self.unused.push_back(number)
        return 0
