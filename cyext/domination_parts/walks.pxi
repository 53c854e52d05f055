# Sampled walks, indexed by the nodes that they visit. A walk follows from its number, so none is stored.

cdef enum:
    FLOCK = 32  # walks that step in turn, so that their waits for memory overlap


cdef struct Tally:  # of the walks that a node would stop
    int64_t time
    int64_t reach


@cython.final
cdef class Walks:
    """Walk number w starts at node w // n_walks."""

    cdef Chain chain
    cdef int64_t n_walks
    cdef uint64_t seed
    cdef vector[double] running_weight  # by arc: of its node's arcs up to it

    def __init__(self, Chain chain, int64_t n_walks, uint64_t seed):
        self.chain, self.n_walks, self.seed = chain, n_walks, splitmix64(seed)
        self.running_weight = chain.weight
        cdef int32_t node
        cdef int64_t arc
        if chain.arcs.weight:
            for node in range(chain.n_nodes):
                for arc in range(chain.first[node] + 1, chain.first[node + 1]):
                    self.running_weight[arc] += self.running_weight[arc - 1]

    cdef inline int64_t draw_arc(self, int32_t node, uint64_t bits) noexcept nogil:
        cdef int64_t first = self.chain.arcs.first[node], degree = degree_of(self.chain.arcs, node)
        if not self.chain.arcs.weight:
            return first + <int64_t> ((bits >> 32) * degree >> 32)
        cdef double* running = self.running_weight.data() + first
        cdef double point = <double> (bits >> 11) / (1ULL << 53) * running[degree - 1]
        return first + (upper_bound(running, running + degree - 1, point) - running)

    cdef void trace(self, const int64_t* numbers, int count, int32_t* paths) noexcept nogil:
        """Up to FLOCK walks. `paths` gets length + 1 nodes for each."""
        cdef uint64_t[FLOCK] states
        cdef int64_t[FLOCK] arcs
        cdef int i, t, n_terms = self.chain.length + 1
        for i in range(count):
            states[i] = splitmix64(self.seed + numbers[i])
            paths[i * n_terms] = numbers[i] // self.n_walks
        for t in range(1, n_terms):
            for i in range(count):
                arcs[i] = self.draw_arc(paths[i * n_terms + t - 1], next_random(&states[i]))
                prefetch(self.chain.arcs.head + arcs[i])
            for i in range(count):
                paths[i * n_terms + t] = self.chain.arcs.head[arcs[i]]
                prefetch(self.chain.arcs.first + paths[i * n_terms + t])


cdef struct Shelf:  # a node's part of an index
    int64_t end
    int64_t last_walk  # that visited it, so that only a first visit counts
    Tally tally


@cython.final
cdef class WalkIndex:
    """For each node, which of the walks numbered from `first` to `end`, under 2^32 of them, come to it."""

    cdef Walks walks
    cdef int64_t first, end
    cdef vector[Shelf] shelves
    cdef uint32_t[::1] visitors  # less `first`

    def __init__(self, Walks walks, int64_t first, int64_t end):
        self.walks, self.first, self.end = walks, first, end
        self.shelves.resize(walks.chain.n_nodes, Shelf(0, -1, Tally(0, 0)))
        cdef int64_t count, total = 0
        cdef int32_t node
        with nogil:
            self.go_through(False)
            for node in range(walks.chain.n_nodes):
                count = self.shelves[node].end
                self.shelves[node].end, self.shelves[node].last_walk = total, -1
                total += count
        self.visitors = np.empty(total, np.uint32)
        with nogil:
            self.go_through(True)

    cdef inline int64_t start_of(self, int32_t node) noexcept nogil:
        return self.shelves[node - 1].end if node else 0

    cdef int go_through(self, bint is_filling) except -1 nogil:
        """Once to count, and once to fill."""
        cdef int i, count, n_terms = self.walks.chain.length + 1
        cdef int64_t[FLOCK] numbers
        cdef int64_t start = self.first
        cdef vector[int32_t] paths
        cdef InterruptCounter interrupts = 0
        paths.resize(FLOCK * n_terms)
        while start < self.end:
            count = min(<int64_t> FLOCK, self.end - start)
            poll_interrupt(&interrupts, 4 * count * n_terms)
            for i in range(count):
                numbers[i] = start + i
            self.walks.trace(numbers, count, paths.data())
            for i in range(count * n_terms):
                prefetch(&self.shelves[paths[i]])
            for i in range(count):
                self.enter(start + i, &paths[i * n_terms], is_filling)
            start += count
        return 0

    cdef inline void enter(self, int64_t walk, const int32_t* path, bint is_filling) noexcept nogil:
        cdef int t, length = self.walks.chain.length
        cdef Shelf* shelf
        for t in range(length + 1):
            shelf = &self.shelves[path[t]]
            if shelf.last_walk == walk:
                continue
            shelf.last_walk = walk
            if not is_filling:
                shelf.tally.time += length - t
                shelf.tally.reach += 1
            elif t:
                self.visitors[shelf.end] = walk - self.first
            shelf.end += t > 0  # a node's own walks need no index
