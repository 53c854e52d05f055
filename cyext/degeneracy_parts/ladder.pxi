# The chance that a random graph has a k-core, or has none, however small it is.
#
# Of the graphs with m edges and a k-core, the share that keep one when a random edge goes is
# P(k-core | m - 1) / P(k-core | m). So a rare event is a product of common ones, a rung for each edge count.
# The same holds upward for graphs with no k-core.

@cython.final
cdef class Ladder:
    """For the k-core with k = `level`, from 1 to n_nodes - 1."""

    cdef LiveGraph graph
    cdef int32_t level

    def __init__(self, int32_t n_nodes, int32_t level, uint64_t seed):
        self.graph, self.level = LiveGraph(n_nodes, seed), level

    def arrivals(self, int64_t work):
        """The edge count at which the core appears, in each of several graphs grown at random."""
        cdef vector[int64_t] found
        with nogil:
            work += self.graph.work
            while found.size() < 8 or self.graph.work < work:
                self.graph.clear()
                while not self.has_core():
                    self.graph.add_at_random()
                found.push_back(self.graph.edges.size())
        return np.array(found, np.int64)

    def climb(self, int64_t start, int64_t stop, int64_t work):
        """(the ratio at each rung from `start` edges to `stop`, the steps taken in all).

        Downward the graphs have the core, and upward they lack it. That must be common at `start`.
        """
        cdef bint is_down = stop < start
        cdef int64_t rung, n_steps = 0, n_rungs = abs(stop - start)
        ratios_array = np.zeros(n_rungs)
        cdef double[::1] ratios = ratios_array
        with nogil:
            self.draw(start)
            while self.has_core() != is_down:
                self.draw(start)
            for rung in range(n_rungs):
                ratios[rung] = self.wander(is_down, work // n_rungs, &n_steps)
                if ratios[rung] == 0:
                    break
                while not self.try_rung(is_down):  # one can succeed: the reverse of the last swap
                    pass
        return ratios_array, n_steps

    cdef inline bint has_core(self) noexcept nogil:
        return self.graph.degeneracy >= self.level

    cdef int draw(self, int64_t n_edges) except -1 nogil:
        cdef int64_t _edge
        self.graph.clear()
        for _edge in range(n_edges):
            self.graph.add_at_random()
        return 0

    cdef double wander(self, bint is_down, int64_t work, int64_t* n_steps) except -1 nogil:
        """Swaps edges by way of the next rung, and returns the share of tries that reached it.

        A swap and its reverse are equally likely, so the graph stays uniform among those of its kind.
        """
        cdef int64_t n_tries = 0, n_successes = 0
        work += self.graph.work
        while n_tries < 16 or self.graph.work < work:
            n_tries += 1
            self.graph.spend(STEP_WORK)
            if self.try_rung(is_down):
                n_successes += 1
                if is_down:
                    self.graph.add_at_random()
                else:
                    self.graph.remove(self.graph.random_below(self.graph.edges.size()))
        n_steps[0] += n_tries
        return <double> n_successes / n_tries

    cdef bint try_rung(self, bint is_down) except -1 nogil:
        return self.try_removing() if is_down else self.try_adding()

    cdef bint try_removing(self) except -1 nogil:
        cdef int64_t place = self.graph.random_below(self.graph.edges.size())
        cdef Edge edge = self.graph.edges[place]
        self.graph.remove(place)
        if self.has_core():
            return True
        self.graph.undo_remove(edge)
        return False

    cdef bint try_adding(self) except -1 nogil:
        self.graph.add_at_random()
        if not self.has_core():
            return True
        self.graph.undo_add()
        return False
