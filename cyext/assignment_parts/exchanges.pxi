# Moves that keep every class within its seats: swaps, and cycles or chains of single moves.
# Builds on problem.pxi.
#
# The best move from each class to each other is an arc of a graph on the classes, and a negative cycle there
# is a candidate. Friends who move together change each other's gains, so each is recounted as it is made.

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport lower_bound, sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt
from rng cimport random_below, splitmix64

import numpy as np

cdef enum:
    MOST_CLASSES_FOR_CYCLES = 128
    PARTNERS_RECOUNTED = 4096  # for one node; only friends can look good and then fail

ctypedef pair[double, int32_t] Change  # in the energy, and the node whose move makes it
ctypedef pair[int32_t, Change] Offer  # source * n_classes + target, and the move


@cython.final
cdef class Exchanges:
    """Changes `label` in place. Its memory grows with the square of the classes."""

    cdef PottsProblem problem
    cdef int32_t[::1] label
    cdef int32_t n_classes
    cdef vector[int64_t] vacancies
    cdef vector[Change] best  # by source and target
    cdef vector[Offer] offers
    cdef vector[pair[int32_t, int32_t]] undo  # the nodes that have just moved, and from where
    cdef double change, scale  # of those moves: their sum, and that of its terms' sizes
    cdef SparseAccumulator by_class
    cdef InterruptCounter interrupts

    def __init__(self, PottsProblem problem, label, vacancies):
        self.problem, self.label, self.vacancies = problem, label, vacancies
        self.n_classes, self.by_class = problem.costs.n_classes, SparseAccumulator(problem.costs.n_classes)

    def costs_by_class(self):
        """What the members of each class would pay together in each."""
        totals = np.zeros((self.n_classes, self.n_classes))
        cdef double[:, ::1] view = totals
        cdef int32_t node, other
        with nogil:
            for node in range(self.label.shape[0]):
                poll_interrupt(&self.interrupts, self.n_classes * self.problem.costs.steps_per_cost)
                for other in range(self.n_classes):
                    view[self.label[node], other] += self.problem.costs.cost(node, other)
        return totals

    def improve(self, double negligible):
        """Goes on until a pass gains no more than that. Returns the gain."""
        cdef double gain
        with nogil:
            gain = self.descend(negligible)
        return gain

    def perturb(self, int n_kicks, uint64_t seed):
        """Iterated local search: swaps some nodes at random, descends, and goes back unless that paid."""
        cdef uint64_t random = splitmix64(seed)
        cdef int32_t node, other, source, n_nodes = self.label.shape[0]
        cdef vector[int32_t] saved = vector[int32_t](n_nodes)
        cdef vector[int64_t] saved_vacancies
        cdef double loss
        with nogil:
            for _ in range(n_kicks):
                saved.assign(&self.label[0], &self.label[0] + n_nodes)
                saved_vacancies = self.vacancies
                self.begin()
                for _ in range(2 + <int> random_below(&random, min(n_nodes, 8))):
                    node, other = random_below(&random, n_nodes), random_below(&random, n_nodes)
                    source = self.label[node]
                    self.move(node, self.label[other])
                    self.move(other, source)
                loss = self.change + TOLERANCE * self.scale
                if self.descend(0) <= loss:
                    self.vacancies = saved_vacancies
                    for node in range(n_nodes):
                        self.label[node] = saved[node]

    cdef double descend(self, double negligible) except -1 nogil:
        cdef double gain, total = 0
        while True:
            self.list_moves(False)
            gain = self.make_swaps()
            if gain <= negligible and self.n_classes <= MOST_CLASSES_FOR_CYCLES:
                gain += self.make_cycle()
            total += gain
            if gain <= negligible:
                return total

    cdef int list_moves(self, bint are_offers) except -1 nogil:
        """Finds the `best` moves. Once they are known, lists as `offers` those that a swap could use."""
        cdef int32_t node, own, other
        cdef double staying, bound, change
        cdef Change* best
        if not are_offers:
            self.best.assign(self.n_classes * self.n_classes, Change(INFINITY, -1))
        self.offers.clear()
        for node in range(self.label.shape[0]):
            own = self.label[node]
            self.by_class.gather(&self.problem.graph, node, &self.label[0])
            poll_interrupt(&self.interrupts, self.n_classes + self.problem.graph.degree(node))
            staying = self.problem.cost(node, own) - self.by_class.get(own)
            for other in range(self.n_classes):
                best = &self.best[own * self.n_classes + other]
                bound = -self.best[other * self.n_classes + own].first if are_offers else best.first
                change = -self.by_class.get(other) - staying
                if other == own or change + self.problem.least[node] >= bound:
                    continue
                change += self.problem.costs.cost_under(node, other, bound - change)
                if change < bound and are_offers:
                    self.offers.push_back(Offer(own * self.n_classes + other, Change(change, node)))
                elif change < bound:
                    best[0] = Change(change, node)
        return 0

    cdef double make_swaps(self) except -1 nogil:
        cdef int32_t source, target, node, back, n_recounted
        cdef size_t place, partner, first_partner = 0
        cdef double gain = 0
        self.list_moves(True)
        sort(self.offers.begin(), self.offers.end())
        for place in range(self.offers.size()):
            source = self.offers[place].first // self.n_classes
            target = self.offers[place].first % self.n_classes
            node, back = self.offers[place].second.second, target * self.n_classes + source
            if source > target:
                continue
            if place == 0 or self.offers[place - 1].first != self.offers[place].first:
                first_partner = lower_bound(
                    self.offers.begin(), self.offers.end(), Offer(back, Change(-INFINITY, 0))
                ) - self.offers.begin()
            n_recounted = 0
            for partner in range(first_partner, self.offers.size()):
                if self.offers[partner].first != back or self.label[node] != source:
                    break
                if self.offers[place].second.first + self.offers[partner].second.first >= 0:
                    break
                if self.label[self.offers[partner].second.second] != target:
                    first_partner += partner == first_partner
                    continue
                self.begin()
                self.move(node, target)
                self.move(self.offers[partner].second.second, source)
                gain += self.keep_if_gaining()
                n_recounted += 1
                # Once a swap is made there is another pass, which has fresh offers.
                if n_recounted >= (2 if gain else PARTNERS_RECOUNTED):
                    break
        return gain

    cdef double make_cycle(self) except -1 nogil:
        """Bellman and Ford's search. One more vertex, for the vacancies, closes a chain to a cycle."""
        cdef int32_t n_vertices = self.n_classes + 1, source, target, last = -1, start
        cdef vector[double] distance = vector[double](n_vertices, 0)
        cdef vector[int32_t] before = vector[int32_t](n_vertices, -1)
        cdef double length
        for _ in range(n_vertices):
            last = -1
            poll_interrupt(&self.interrupts, n_vertices * n_vertices)
            for source in range(n_vertices):
                for target in range(n_vertices):
                    length = distance[source] + self.arc_length(source, target)
                    if length < distance[target] - TOLERANCE * fabs(distance[target]):
                        distance[target], before[target], last = length, source, target
            if last < 0:
                return 0
        for _ in range(n_vertices):
            if (last := before[last]) < 0:  # the last gain was a rounding error
                return 0
        start = last
        self.begin()
        while True:
            source = before[last]
            if max(source, last) < self.n_classes:
                self.move(self.best[source * self.n_classes + last].second, last)
            if (last := source) == start:
                return self.keep_if_gaining()

    cdef inline double arc_length(self, int32_t source, int32_t target) noexcept nogil:
        if source == self.n_classes:
            return 0
        if target == self.n_classes:
            return 0 if self.vacancies[source] > 0 else INFINITY
        return self.best[source * self.n_classes + target].first

    cdef inline void begin(self) noexcept nogil:
        self.undo.clear()
        self.change = self.scale = 0

    cdef int move(self, int32_t node, int32_t target) except -1 nogil:
        cdef int32_t source = self.label[node]
        cdef double before, after
        self.by_class.gather(&self.problem.graph, node, &self.label[0])
        poll_interrupt(&self.interrupts, 4 + self.problem.graph.degree(node))
        before = self.problem.cost(node, source) + self.by_class.get(target)
        after = self.problem.cost(node, target) + self.by_class.get(source)
        self.change += after - before
        self.scale += after + before
        self.undo.push_back(pair[int32_t, int32_t](node, source))
        self.relabel(node, target)
        return 0

    cdef inline void relabel(self, int32_t node, int32_t target) noexcept nogil:
        self.vacancies[self.label[node]] += 1
        self.vacancies[target] -= 1
        self.label[node] = target

    cdef double keep_if_gaining(self) noexcept nogil:
        if self.change < -TOLERANCE * self.scale:
            return -self.change
        while not self.undo.empty():
            self.relabel(self.undo.back().first, self.undo.back().second)
            self.undo.pop_back()
        return 0
