# Greedy on sampled walks. Gains are whole numbers, so it does not matter how the walks were shared out.

@cython.final
cdef class SampledGreedy:
    cdef Walks walks
    cdef Chain chain
    cdef list indexes
    cdef Mix mix
    cdef vector[Tally] tallies
    cdef vector[uint8_t] is_chosen, is_on_path
    cdef vector[Rank] heap  # of gains as they once were
    cdef vector[int64_t] flock
    cdef vector[int32_t] paths
    cdef InterruptCounter interrupts

    def __init__(self, Walks walks, list indexes, double time_worth, double reach_worth, counted=None):
        """`counted` is the sum of `gains()` of those that hold the indexes which this one lacks."""
        self.walks, self.chain, self.indexes = walks, walks.chain, indexes
        self.mix = Mix(time_worth, reach_worth)
        self.tallies.resize(self.chain.n_nodes)
        self.is_chosen.resize(self.chain.n_nodes)
        self.is_on_path.resize(self.chain.n_nodes)
        self.paths.resize(FLOCK * (self.chain.length + 1))
        cdef WalkIndex index
        cdef int32_t node
        for index in indexes:
            for node in range(self.chain.n_nodes):
                self.tallies[node].time += index.shelves[node].tally.time
                self.tallies[node].reach += index.shelves[node].tally.reach
        if counted is not None:
            self.add_gains(np.arange(self.chain.n_nodes), counted)
        for node in range(self.chain.n_nodes):
            self.heap.push_back(self.rank(node))
        make_heap(self.heap.begin(), self.heap.end())

    def gains(self):
        """The time and the reach that each node would gain on this one's walks, in an order of its own."""
        return np.array(<int64_t[:self.chain.n_nodes, :2]><int64_t*>self.tallies.data())

    def add_gains(self, const int64_t[::1] rows, const int64_t[:, ::1] changes):
        """Changes to the rows of another's `gains()`."""
        cdef int64_t i
        for i in range(rows.shape[0]):
            self.tallies[rows[i]].time += changes[i, 0]
            self.tallies[rows[i]].reach += changes[i, 1]

    cdef inline Rank rank(self, int32_t node) noexcept nogil:
        cdef Tally tally = self.tallies[node]
        return rank_of(worth(self.mix, tally.time, tally.reach), self.chain.position[node])

    def best(self):
        """The position of the node to choose next. One must be left."""
        cdef int32_t node
        with nogil:
            while True:
                poll_interrupt(&self.interrupts, 32)
                node = self.chain.node_at[position_in(self.heap.front())]
                if not self.is_chosen[node] and self.rank(node) == self.heap.front():
                    break
                pop_best(self.heap)
                if not self.is_chosen[node]:
                    push_rank(self.heap, self.rank(node))
        return self.chain.position[node]

    def choose(self, int32_t position):
        cdef int32_t node = self.chain.node_at[position]
        cdef WalkIndex index
        cdef int64_t i, own = node * self.walks.n_walks
        for index in self.indexes:
            with nogil:
                for i in range(index.start_of(node), index.shelves[node].end):
                    self.gather(index.first + index.visitors[i], node)
                for i in range(max(own, index.first), min(own + self.walks.n_walks, index.end)):
                    self.gather(i, node)
        with nogil:
            self.stop_flock(node)
        self.is_chosen[node] = True

    cdef inline int gather(self, int64_t walk, int32_t node) except -1 nogil:
        self.flock.push_back(walk)
        return self.stop_flock(node) if self.flock.size() == FLOCK else 0

    cdef int stop_flock(self, int32_t node) except -1 nogil:
        cdef int i, n_terms = self.chain.length + 1
        self.walks.trace(self.flock.data(), self.flock.size(), self.paths.data())
        for i in range(<int> self.flock.size()):
            self.stop(&self.paths[i * n_terms], node)
        self.flock.clear()
        return poll_interrupt(&self.interrupts, 4 * FLOCK * n_terms)

    cdef void stop(self, const int32_t* path, int32_t node) noexcept nogil:
        """Ends a walk at the node, and takes what that saves off the gains of the others on it."""
        cdef int t, length = self.chain.length, old_end = 0, new_end = 0
        while old_end <= length and not self.is_chosen[path[old_end]]:
            old_end += 1
        while new_end < old_end and path[new_end] != node:
            new_end += 1
        if new_end == old_end:
            return
        for t in range(old_end):
            if not self.is_on_path[path[t]]:
                self.is_on_path[path[t]] = True
                self.tallies[path[t]].time -= min(old_end, length) - max(t, new_end)
                self.tallies[path[t]].reach -= old_end > length
        for t in range(old_end):
            self.is_on_path[path[t]] = False
