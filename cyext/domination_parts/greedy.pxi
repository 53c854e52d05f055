# Exact greedy: the best member of the pool is chosen once no bound outside the pool is higher.

@cython.final
cdef class Greedy:
    """Alternate `choose` with `recruit`, whose newcomers must be spread."""

    cdef Pool pool
    cdef Chain chain
    cdef Bounds bounds
    cdef Mix mix
    cdef vector[double] ceiling  # by node; a gain never grows, so any earlier gain or bound is one
    cdef vector[Rank] outsiders  # a heap
    cdef InterruptCounter interrupts

    def __init__(self, Pool pool, double time_worth, double reach_worth):
        self.pool, self.chain, self.bounds = pool, pool.chain, Bounds(pool)
        self.mix = Mix(time_worth, reach_worth)
        self.ceiling.resize(self.chain.n_nodes, INFINITY)
        self.outsiders.resize(self.chain.n_nodes)
        cdef int32_t position
        for position in range(self.chain.n_nodes):
            self.outsiders[position] = rank_of(INFINITY, position)

    def tighten(self):
        """Bounds all outsiders anew."""
        cdef size_t i
        cdef int32_t position, node
        with nogil:
            self.bounds.survey(&self.interrupts)
            for node in range(self.chain.n_nodes):
                poll_interrupt(&self.interrupts, self.pool.n_terms)
                self.ceiling[node] = min(self.ceiling[node], self.bounds.on_gain(node, self.mix))
            for i in range(self.outsiders.size()):
                position = position_in(self.outsiders[i])
                self.outsiders[i] = rank_of(self.ceiling[self.chain.node_at[position]], position)
            make_heap(self.outsiders.begin(), self.outsiders.end())

    cdef inline double gain_at(self, int place) noexcept nogil:
        return worth(self.mix, self.pool.members[place].gain.time, self.pool.members[place].gain.reach)

    cdef inline Rank rank_at(self, int place) noexcept nogil:
        return rank_of(self.gain_at(place), self.chain.position[self.pool.members[place].node])

    cdef int extreme_place(self, bint is_best) noexcept nogil:
        cdef int place, found = 0
        cdef Rank rank, extreme = self.rank_at(0)
        for place in range(1, <int> self.pool.members.size()):
            rank = self.rank_at(place)
            if (rank > extreme) == is_best:
                found, extreme = place, rank
        return found

    def choose(self, size_t size):
        """Goes on until `size` nodes are chosen, or an outsider might be the best."""
        cdef int best
        with nogil:
            while self.pool.chosen.size() < size and not self.pool.members.empty():
                best = self.extreme_place(True)
                if not self.outsiders.empty() and self.outsiders.front() > self.rank_at(best):
                    break
                self.pool.choose(best, &self.interrupts)

    def recruit(self):
        """The best outsiders join the pool, in the place of its worst members if it is full."""
        cdef int worst
        cdef vector[int32_t] newcomers
        cdef int32_t node
        while newcomers.size() < INTAKE and not self.outsiders.empty():
            newcomers.push_back(self.chain.node_at[position_in(pop_best(self.outsiders))])
        while self.pool.free_slots.size() < newcomers.size():
            worst = self.extreme_place(False)
            self.ceiling[self.pool.members[worst].node] = self.gain_at(worst)
            push_rank(self.outsiders, self.rank_at(worst))
            self.pool.leave(worst)
        with nogil:
            self.pool.expect_newcomers()
        for node in newcomers:
            self.pool.join(node)
