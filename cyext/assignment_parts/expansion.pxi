# An expansion (Boykov, Veksler and Zabih, 2001) moves the best set of nodes into one class: a minimum cut.
#
# A node's excess is what it gains by joining, if it is credited with half of each edge that is cut now. Edges
# carry their bond within a class, and half of it between classes. Most nodes have a deficit, and absorb flow.
# So push-relabel starts from the few with an excess, on the graph itself, and looks at another node only when
# flow gets there. Those that are left with no way to a deficit join.

cdef int32_t CUT_OFF = INT32_MAX - 1  # the height of a node with no way to a deficit


cdef struct Site:
    double excess  # NaN until this expansion looks at it
    int32_t height  # 0 while it absorbs flow
    int32_t label


@cython.final
cdef class Expansion:
    """Changes `label` in place, which nothing else may do meanwhile. `work` counts the arcs looked at."""

    cdef Problem problem
    cdef Graph graph
    cdef int32_t[::1] label
    cdef int32_t target
    cdef vector[Site] sites
    cdef vector[double] paid, worth  # by node: its cost, and that plus half of its cut edges
    cdef vector[double] flow  # by arc
    cdef vector[int64_t] reverse
    cdef vector[int32_t] touched, region  # those looked at, and of them those that have had an excess
    cdef vector[int32_t] active, waiting, queue
    cdef int64_t volume  # the arcs of the region
    cdef Pace pace
    cdef readonly int64_t work

    def __init__(self, Problem problem, label):
        self.problem, self.graph, self.label = problem, problem.graph, label
        cdef const Graph* graph = &self.graph
        cdef vector[int64_t] cursor
        cdef int32_t node
        cdef int64_t arc
        with nogil:
            cursor.assign(graph.indptr, graph.indptr + graph.n_nodes)
            self.flow.resize(graph.indptr[graph.n_nodes])
            self.reverse.resize(graph.indptr[graph.n_nodes])
            self.sites.resize(graph.n_nodes)
            self.paid.resize(graph.n_nodes)
            self.worth.resize(graph.n_nodes)
            for node in range(graph.n_nodes):
                keep_pace(&self.pace, self.problem.costs.effort + degree_of(graph, node))
                self.sites[node] = Site(NAN, 0, self.label[node])
                self.paid[node] = self.worth[node] = self.problem.cost(node, self.label[node])
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    self.reverse[arc] = cursor[graph.indices[arc]]  # the lists are sorted
                    cursor[graph.indices[arc]] += 1
                    self.worth[node] += (self.label[graph.indices[arc]] != self.label[node]) * bond(graph, arc) / 2

    def expand(self, int32_t target, int64_t room):
        """Makes the best move into a class, unless it takes over `room` seats. Returns the gain."""
        cdef double gain = 0
        self.target = target
        with nogil:
            self.find_excess()
            if self.drain():
                self.measure_heights()
                gain = self.gain_of_joining(room)
            if gain > 0:
                self.join()
            self.forget()
        return gain

    cdef inline int count(self, int32_t node) except -1 nogil:
        self.work += 1 + degree_of(&self.graph, node)
        return keep_pace(&self.pace, 1 + degree_of(&self.graph, node))

    cdef inline int look_at(self, int32_t node) except -1 nogil:
        if isnan(self.sites[node].excess):
            self.sites[node].excess = self.worth[node] - self.problem.costs.cost(node, self.target)
            self.touched.push_back(node)
            keep_pace(&self.pace, self.problem.costs.effort)
        return 0

    cdef inline int add_excess(self, int32_t node, double amount) except -1 nogil:
        self.look_at(node)
        cdef Site* site = &self.sites[node]
        cdef bint was_idle = site.excess <= 0 or site.height == 0
        site.excess += amount
        if was_idle and site.excess > 0:
            self.waiting.push_back(node)
            if site.height == 0:
                site.height = 1
                self.region.push_back(node)
                self.volume += 1 + degree_of(&self.graph, node)
        return 0

    cdef int find_excess(self) except -1 nogil:
        cdef const Graph* graph = &self.graph
        cdef int32_t node
        cdef int64_t arc
        cdef double cost
        self.queue.clear()
        for node in range(graph.n_nodes):
            keep_pace(&self.pace, self.problem.costs.effort)
            if self.label[node] == self.target:
                self.sites[node].height = CUT_OFF
                self.touched.push_back(node)
                self.queue.push_back(node)
                continue
            cost = self.problem.costs.cost_under(node, self.target, self.worth[node])
            if cost < self.worth[node]:
                self.sites[node].excess = 0
                self.touched.push_back(node)
                self.add_excess(node, self.worth[node] - cost)
        for node in self.queue:  # an edge to a member is gained whole
            self.count(node)
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                if self.label[graph.indices[arc]] != self.target:
                    self.add_excess(graph.indices[arc], bond(graph, arc) / 2)
        return 0

    cdef inline double capacity(self, int64_t arc, const Site* here, const Site* there) noexcept nogil:
        return bond(&self.graph, arc) * (0.5 + 0.5 * (here.label == there.label))

    cdef int drain(self) except -1 nogil:
        """Pushes all the flow that can reach a deficit. Returns whether any is left."""
        cdef int64_t measured_at = self.work
        cdef int32_t node
        while not self.waiting.empty():
            if self.work - measured_at > self.volume:
                self.measure_heights()
                measured_at = self.work
            self.active.swap(self.waiting)
            self.waiting.clear()
            for node in self.active:
                if self.sites[node].height != CUT_OFF:
                    self.discharge(node)
        for node in self.region:
            if self.sites[node].excess > 0:
                return True
        return False

    cdef int discharge(self, int32_t node) except -1 nogil:
        """Pushes downhill. A node with some excess left rises, and waits for another turn."""
        cdef Site* sites = self.sites.data()
        cdef Site* here = sites + node
        cdef Site* there
        cdef int32_t lowest = CUT_OFF - 1
        cdef int64_t arc
        cdef double capacity, amount
        self.count(node)
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            there = sites + self.graph.indices[arc]
            capacity = self.capacity(arc, here, there)
            amount = capacity - self.flow[arc]
            if (amount <= 0) | (there.height >= here.height):
                lowest = min(lowest, there.height if amount > 0 else CUT_OFF)
                continue
            if amount <= here.excess:
                self.flow[arc] = capacity  # to the last bit
            else:
                amount = here.excess
                self.flow[arc] += amount
            self.flow[self.reverse[arc]] = -self.flow[arc]
            here.excess -= amount
            self.add_excess(self.graph.indices[arc], amount)
            if here.excess == 0:
                return 0
        here.height = lowest + 1
        self.waiting.push_back(node)
        return 0

    cdef int measure_heights(self) except -1 nogil:
        """Sets each height in the region to the number of steps to a deficit, over arcs that are not full."""
        cdef const Graph* graph = &self.graph
        cdef Site* sites = self.sites.data()
        cdef Site* here
        cdef Site* there
        cdef int32_t node, unmeasured = INT32_MAX
        cdef int64_t arc
        cdef size_t place = 0
        self.queue.clear()
        for node in self.region:
            here = sites + node
            if here.height == CUT_OFF:
                continue
            self.count(node)
            # Heights never fall, so only the lowest can be beside a deficit.
            here.height = 1 if here.height == 1 and self.is_beside_deficit(node) else unmeasured
            if here.height == 1:
                self.queue.push_back(node)
        while place < self.queue.size():
            node = self.queue[place]
            here = sites + node
            place += 1
            self.count(node)
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                there = sites + graph.indices[arc]
                if (there.height == unmeasured) & (self.capacity(arc, here, there) + self.flow[arc] > 0):
                    there.height = here.height + 1
                    self.queue.push_back(graph.indices[arc])
        for node in self.region:
            sites[node].height = min(sites[node].height, CUT_OFF)
        return 0

    cdef inline bint is_beside_deficit(self, int32_t node) noexcept nogil:
        cdef const Site* there
        cdef int64_t arc
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            there = &self.sites[self.graph.indices[arc]]
            if (there.height == 0) & (self.flow[arc] < self.capacity(arc, &self.sites[node], there)):
                return True
        return False

    cdef double gain_of_joining(self, int64_t room) except -1 nogil:
        """Counted afresh, so that rounding in the flow never makes a bad move. 0 for a tie, or for too many."""
        cdef const Site* there
        cdef double before = 0, after = 0
        cdef int32_t node
        cdef int64_t arc
        for node in self.region:
            if self.sites[node].height != CUT_OFF:
                continue
            self.count(node)
            room -= 1
            before += self.paid[node]
            after += self.problem.costs.cost(node, self.target)
            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                there = &self.sites[self.graph.indices[arc]]
                if there.height != CUT_OFF:
                    after += bond(&self.graph, arc)
                if there.label != self.label[node]:
                    before += bond(&self.graph, arc) / (2 if self.is_joining(there) else 1)
        return before - after if room >= 0 and before - after > TIE * before else 0

    cdef inline bint is_joining(self, const Site* site) noexcept nogil:
        return site.height == CUT_OFF and site.label != self.target

    cdef int join(self) except -1 nogil:
        cdef const Graph* graph = &self.graph
        cdef int32_t node, other, source
        cdef int64_t arc
        cdef double half
        for node in self.region:
            if self.sites[node].height != CUT_OFF:
                continue
            self.count(node)
            source = self.label[node]
            self.label[node] = self.sites[node].label = self.target
            self.paid[node] = self.worth[node] = self.problem.costs.cost(node, self.target)
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other, half = graph.indices[arc], bond(graph, arc) / 2
                self.worth[node] += half * (self.label[other] != self.target)
                self.worth[other] += half * ((self.label[other] == source) - (self.label[other] == self.target))
        return 0

    cdef int forget(self) except -1 nogil:
        cdef int32_t node
        cdef int64_t arc
        for node in self.region:
            self.count(node)
            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                if self.flow[arc] != 0:
                    self.flow[arc] = self.flow[self.reverse[arc]] = 0
        for node in self.touched:
            self.sites[node].excess, self.sites[node].height = NAN, 0
        self.touched.clear()
        self.region.clear()
        self.volume = 0
        return 0
