# A pool of candidates whose gains stay exact as nodes are chosen, without reading the graph again.
#
# The pool holds the series link(u, v) = Q^t(u, v) / strength(v) for each pair of its members, which is
# symmetric because the walk is reversible. Choosing p removes the walks that pass through it. Split at their
# first visit to p, those from u to v are link(u, p) / link(p, p) * link(p, v), as in Gaussian elimination.
# Builds on chain.pxi, and on LANES from propagation.pxi.

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

cimport cython

from csr cimport Graph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cdef enum:
    ADMITTED_AT_ONCE = 16
    MOST_MEMBERS = 128
    MOST_TERMS = 2048  # of all members together, because a choice costs the square of that


cdef struct WalkCounts:  # as `CandidatePool.visits` and `CandidatePool.survival`
    double visits
    double survival


cdef struct Candidate:
    int32_t node
    int32_t slot
    Hitting gain


cdef inline void divide(const double* series, const double* by, double* result, int n_terms) noexcept nogil:
    cdef int t, i
    cdef double rest
    for t in range(n_terms):
        rest = series[t]
        for i in range(t):
            rest -= result[i] * by[t - i]
        result[t] = rest / by[0]


cdef inline double product_term(const double* left, const double* right, int t) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(t + 1):
        total += left[i] * right[t - i]
    return total


cdef inline Hitting first_passage_gain(
    const double* visits, const double* returns, const double* survival, double* arrivals, int n_terms
) noexcept nogil:
    """A node would stop the walks that first arrive at it and would have survived from there."""
    cdef int t
    divide(visits, returns, arrivals, n_terms)
    cdef Hitting gain = Hitting(0, product_term(arrivals, survival, n_terms - 1))
    for t in range(n_terms - 1):
        gain.time += product_term(arrivals, survival, t)
    return gain


cdef inline void subtract_product(
    double* series, const double* left, const double* right, int n_terms
) noexcept nogil:
    cdef int t
    for t in range(n_terms):
        series[t] -= product_term(left, right, t)


cdef inline bint is_zero(const double* series, int n_terms) noexcept nogil:
    cdef int t
    for t in range(n_terms):
        if series[t] != 0:
            return False
    return True


@cython.final
cdef class CandidatePool:
    """After an admission, all `n_batches` must be propagated, on any threads, before the next choice."""

    cdef MarkovChain chain
    cdef int n_terms, capacity
    cdef vector[double] inverse_strength  # by node: 1 / strength, or 0 once it is chosen
    cdef vector[WalkCounts] open_arcs  # by node: sums over its arcs to unchosen nodes, to skip a step
    cdef vector[uint8_t] is_stale
    cdef vector[int32_t] stale  # the nodes whose `open_arcs` must be summed again
    cdef vector[Candidate] members  # the newcomers are last
    cdef int first_newcomer
    cdef vector[int32_t] free_slots
    cdef vector[double] links, all_visits, all_survival, quotient
    cdef vector[int32_t] chosen  # positions
    cdef vector[Hitting] chosen_gains

    def __init__(self, MarkovChain chain):
        self.chain, self.n_terms = chain, chain.length + 1
        self.capacity = max(2 * ADMITTED_AT_ONCE, min(MOST_MEMBERS, MOST_TERMS // self.n_terms))
        self.links.resize(self.capacity * (self.capacity + 1) // 2 * self.n_terms)
        self.all_visits.resize(self.capacity * self.n_terms)
        self.all_survival.resize(self.capacity * self.n_terms)
        self.quotient.resize(self.n_terms)
        self.free_slots = range(self.capacity)
        self.inverse_strength.resize(chain.n_nodes)
        cdef int32_t node
        for node in range(chain.n_nodes):
            self.inverse_strength[node] = 1 / chain.strength[node]
            self.stale.push_back(node)
        self.is_stale.resize(chain.n_nodes, True)
        self.open_arcs.resize(chain.n_nodes)

    cdef int begin_admission(self) except -1 nogil:
        """Sums the stale `open_arcs` anew, since subtracting a heavy arc would lose the light ones."""
        cdef Graph graph = self.chain.graph
        cdef WalkCounts total
        cdef int32_t node
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        for node in self.stale:
            poll_interrupt(&interrupts, graph.degree(node))
            total = WalkCounts(0, 0)
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                total.visits += weight_of(graph, arc) * self.inverse_strength[graph.indices[arc]]
                total.survival += weight_of(graph, arc) * (self.inverse_strength[graph.indices[arc]] != 0)
            self.open_arcs[node], self.is_stale[node] = total, False
        self.stale.clear()
        self.first_newcomer = self.members.size()
        return 0

    cdef int make_absorbing(self, int32_t node) except -1 nogil:
        cdef int32_t other
        cdef int64_t arc
        self.inverse_strength[node] = 0
        for arc in range(self.chain.indptr[node], self.chain.indptr[node + 1]):
            other = self.chain.indices[arc]
            if self.inverse_strength[other] and not self.is_stale[other]:
                self.is_stale[other] = True
                self.stale.push_back(other)
        return 0

    cdef inline double* link(self, int32_t slot, int32_t other) noexcept nogil:
        cdef int32_t high = max(slot, other)
        return &self.links[(high * (high + 1) // 2 + min(slot, other)) * self.n_terms]

    cdef inline double* visits(self, int32_t slot) noexcept nogil:
        """The series of the expected number of surviving walks at the member, over its strength."""
        return &self.all_visits[slot * self.n_terms]

    cdef inline double* survival(self, int32_t slot) noexcept nogil:
        """The series of the probability that the member's own walk survives."""
        return &self.all_survival[slot * self.n_terms]

    cdef int add(self, int32_t node) except -1 nogil:
        self.members.push_back(Candidate(node, self.free_slots.back(), Hitting(0, 0)))
        self.free_slots.pop_back()
        return 0

    cdef int remove(self, int place) except -1 nogil:
        self.free_slots.push_back(self.members[place].slot)
        self.members[place] = self.members.back()
        self.members.pop_back()
        return 0

    cdef void update_gain(self, Candidate* member, double* arrivals) noexcept nogil:
        cdef int32_t slot = member.slot
        member.gain = first_passage_gain(
            self.visits(slot), self.link(slot, slot), self.survival(slot), arrivals, self.n_terms
        )

    cdef int choose(self, int place, InterruptCounter* interrupts) except -1 nogil:
        cdef Candidate pivot = self.members[place]
        cdef double* first_hit = self.quotient.data()  # the first-passage series from a member to the pivot
        cdef int i, j, n_terms = self.n_terms
        cdef int32_t slot, other
        self.chosen.push_back(self.chain.position[pivot.node])
        self.chosen_gains.push_back(pivot.gain)
        self.make_absorbing(pivot.node)
        self.remove(place)
        for i in range(<int> self.members.size()):
            slot = self.members[i].slot
            if is_zero(self.link(slot, pivot.slot), n_terms):
                continue
            poll_interrupt(interrupts, (i + 5) * n_terms * n_terms)
            divide(self.link(slot, pivot.slot), self.link(pivot.slot, pivot.slot), first_hit, n_terms)
            subtract_product(self.visits(slot), first_hit, self.visits(pivot.slot), n_terms)
            subtract_product(self.survival(slot), first_hit, self.survival(pivot.slot), n_terms)
            for j in range(i + 1):
                other = self.members[j].slot
                subtract_product(self.link(slot, other), first_hit, self.link(pivot.slot, other), n_terms)
            self.update_gain(&self.members[i], first_hit)
        return 0

    @property
    def n_batches(self):
        return (<int> self.members.size() - self.first_newcomer + LANES - 1) // LANES

    @property
    def n_chosen(self):
        return self.chosen.size()

    def admit(self, const int32_t[::1] positions):
        """Admits the first few of these nodes, to be chosen in that order. The pool must be empty."""
        cdef int i
        with nogil:
            self.begin_admission()
        for i in reversed(range(min(positions.shape[0], ADMITTED_AT_ONCE))):
            self.add(self.chain.node_at[positions[i]])

    def choose_all(self):
        cdef InterruptCounter interrupts = 0
        with nogil:
            while not self.members.empty():
                self.choose(self.members.size() - 1, &interrupts)

    def order(self):
        return np.array(self.chosen, np.int32)

    def gains(self):
        """Returns a row for each chosen node: the hitting time that it saved, and the reach it added."""
        return np.array([(gain.time, gain.reach) for gain in self.chosen_gains]).reshape(-1, 2).clip(0)
