# A few candidates whose gains stay exact while nodes are chosen, with no further look at the graph.
#
# The pool holds the series link(u, v) = Q^t(u, v) / strength(v) for each pair of its members, which is
# symmetric because the walk is reversible. Choosing p removes the walks that pass through it. Split at their
# first visit to p, those from u to v are link(u, p) / link(p, p) * link(p, v), as in Gaussian elimination.

cdef enum:
    INTAKE = 16  # candidates that join the pool together


cdef struct Traffic:  # as `Pool.visits` and `Pool.survival`
    double visits
    double survival


cdef struct Member:
    int32_t node
    int32_t slot
    Outcome gain


cdef inline void divide(const double* top, const double* bottom, double* result, int n_terms) noexcept nogil:
    cdef int t, i
    cdef double rest
    for t in range(n_terms):
        rest = top[t]
        for i in range(t):
            rest -= result[i] * bottom[t - i]
        result[t] = rest / bottom[0]


cdef inline double product_term(const double* left, const double* right, int t) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(t + 1):
        total += left[i] * right[t - i]
    return total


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
cdef class Pool:
    """After `admit`, each of the `n_batches` must be spread, on any threads, before anything is chosen."""

    cdef Chain chain
    cdef int n_terms, capacity
    cdef vector[double] openness  # by node: 1 / strength, or 0 once it is chosen
    cdef vector[Traffic] exits  # by node: its arcs to open nodes, by weight * openness, and by weight
    cdef vector[uint8_t] is_stale
    cdef vector[int32_t] stale  # the nodes whose exits must be counted again
    cdef vector[Member] members  # the newcomers are last
    cdef int first_newcomer
    cdef vector[int32_t] free_slots
    cdef vector[double] links, all_visits, all_survival, quotient
    cdef vector[int32_t] chosen  # positions
    cdef vector[Outcome] added  # by each of those

    def __init__(self, Chain chain):
        self.chain, self.n_terms = chain, chain.length + 1
        # A choice costs (members * terms)^2.
        self.capacity = max(2 * INTAKE, min(128, 2048 // self.n_terms))
        self.links.resize(self.capacity * (self.capacity + 1) // 2 * self.n_terms)
        self.all_visits.resize(self.capacity * self.n_terms)
        self.all_survival.resize(self.capacity * self.n_terms)
        self.quotient.resize(self.n_terms)
        self.free_slots = range(self.capacity)
        self.openness.resize(chain.n_nodes)
        cdef int32_t node
        for node in range(chain.n_nodes):
            self.openness[node] = 1 / chain.strength[node]
            self.stale.push_back(node)
        self.is_stale.resize(chain.n_nodes, True)
        self.exits.resize(chain.n_nodes)

    cdef int expect_newcomers(self) except -1 nogil:
        """Exits are summed anew, since subtracting a heavy arc would lose the light ones."""
        cdef Arcs arcs = self.chain.arcs
        cdef Traffic total
        cdef int32_t node
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        for node in self.stale:
            poll_interrupt(&interrupts, degree_of(arcs, node))
            total = Traffic(0, 0)
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                total.visits += weight_of(arcs, arc) * self.openness[arcs.head[arc]]
                total.survival += weight_of(arcs, arc) * (self.openness[arcs.head[arc]] != 0)
            self.exits[node], self.is_stale[node] = total, False
        self.stale.clear()
        self.first_newcomer = self.members.size()
        return 0

    cdef int close(self, int32_t node) except -1 nogil:
        cdef int32_t other
        cdef int64_t arc
        self.openness[node] = 0
        for arc in range(self.chain.first[node], self.chain.first[node + 1]):
            other = self.chain.head[arc]
            if self.openness[other] and not self.is_stale[other]:
                self.is_stale[other] = True
                self.stale.push_back(other)
        return 0

    cdef inline double* link(self, int32_t slot, int32_t other) noexcept nogil:
        cdef int32_t high = max(slot, other)
        return &self.links[(high * (high + 1) // 2 + min(slot, other)) * self.n_terms]

    cdef inline double* visits(self, int32_t slot) noexcept nogil:
        """How many surviving walks are at the member, over its strength."""
        return &self.all_visits[slot * self.n_terms]

    cdef inline double* survival(self, int32_t slot) noexcept nogil:
        """The chance that the member's own walk survives."""
        return &self.all_survival[slot * self.n_terms]

    cdef int join(self, int32_t node) except -1 nogil:
        self.members.push_back(Member(node, self.free_slots.back(), Outcome(0, 0)))
        self.free_slots.pop_back()
        return 0

    cdef int leave(self, int place) except -1 nogil:
        self.free_slots.push_back(self.members[place].slot)
        self.members[place] = self.members.back()
        self.members.pop_back()
        return 0

    cdef void appraise(self, Member* member, double* arrivals) noexcept nogil:
        """It would stop the walks that arrive for the first time, and would have survived from there."""
        cdef int t, length = self.n_terms - 1
        divide(self.visits(member.slot), self.link(member.slot, member.slot), arrivals, self.n_terms)
        member.gain = Outcome(0, product_term(arrivals, self.survival(member.slot), length))
        for t in range(length):
            member.gain.time += product_term(arrivals, self.survival(member.slot), t)

    cdef int choose(self, int place, InterruptCounter* interrupts) except -1 nogil:
        cdef Member pivot = self.members[place]
        cdef double* passage = self.quotient.data()  # the chance that a member's walk first meets the pivot
        cdef int i, j, n_terms = self.n_terms
        cdef int32_t slot, other
        self.chosen.push_back(self.chain.position[pivot.node])
        self.added.push_back(pivot.gain)
        self.close(pivot.node)
        self.leave(place)
        for i in range(<int> self.members.size()):
            slot = self.members[i].slot
            if is_zero(self.link(slot, pivot.slot), n_terms):
                continue
            poll_interrupt(interrupts, (i + 5) * n_terms * n_terms)
            divide(self.link(slot, pivot.slot), self.link(pivot.slot, pivot.slot), passage, n_terms)
            subtract_product(self.visits(slot), passage, self.visits(pivot.slot), n_terms)
            subtract_product(self.survival(slot), passage, self.survival(pivot.slot), n_terms)
            for j in range(i + 1):
                other = self.members[j].slot
                subtract_product(self.link(slot, other), passage, self.link(pivot.slot, other), n_terms)
            self.appraise(&self.members[i], passage)
        return 0

    @property
    def n_batches(self):
        return (<int> self.members.size() - self.first_newcomer + LANES - 1) // LANES

    @property
    def n_chosen(self):
        return self.chosen.size()

    def admit(self, const int32_t[::1] positions):
        """Takes in the first few of these, to be chosen in that order. The pool must be empty."""
        cdef int i
        with nogil:
            self.expect_newcomers()
        for i in reversed(range(min(positions.shape[0], INTAKE))):
            self.join(self.chain.node_at[positions[i]])

    def choose_all(self):
        cdef InterruptCounter interrupts = 0
        with nogil:
            while not self.members.empty():
                self.choose(self.members.size() - 1, &interrupts)

    def order(self):
        return np.array(self.chosen, np.int32)

    def gains(self):
        """A row for each chosen node: what it took off the sum of hitting times, and added to the reach."""
        return np.array([(gain.time, gain.reach) for gain in self.added]).reshape(-1, 2).clip(0)
