# An expansion (Boykov, Veksler and Zabih, 2001) moves the best set of nodes into one class: a minimum cut.
#
# A node's excess is what it gains by joining, if it is credited with half of each edge that is cut now. Edges
# carry their bond within a class, and half of it between classes. Most nodes have a deficit, and absorb flow.
# So push-relabel starts from the few with an excess, on the graph itself, and looks at another node only when
# flow gets there. Those that are left with no way to a deficit join.

cdef int32_t CUT_OFF = INT32_MAX - 1  # the height of a node with no way to a deficit
cdef double[2] HALF_OR_ALL = [0.5, 1]
cdef double SMALL_SHARE = 0.03
cdef int64_t ARC_STEPS = 8  # for interrupt polling: an arc may wait for memory several times
cdef int64_t PASSES = 4  # over the region, between two measurements of all heights


cdef struct Site:
    double excess  # NaN until this expansion looks at it
    int32_t height  # 0 while it absorbs flow
    int32_t label


@cython.final
cdef class Expansion:
    """Changes `label` in place. `work` counts the arcs looked at."""

    cdef Problem problem
    cdef Graph graph
    cdef int32_t[::1] label
    cdef int32_t target
    cdef vector[Site] sites
    cdef vector[double] paid, worth  # by node: its cost, and that plus half of its cut edges
    cdef double[::1] flow  # by arc
    cdef int64_t[::1] reverse  # the arc back
    cdef vector[int64_t] used  # the arcs that have had a flow
    cdef vector[int32_t] touched, region  # those looked at, and of them those with no deficit left
    cdef vector[int32_t] active, waiting, queue
    cdef int64_t volume  # the arcs of the region
    cdef InterruptCounter interrupts
    cdef readonly int64_t work

    def __init__(self, Problem problem, label):
        self.problem, self.graph, self.label = problem, problem.graph, label
        cdef const Graph* graph = &self.graph
        cdef vector[int64_t] cursor
        cdef int64_t arc, n_arcs = graph.indptr[graph.n_nodes]
        # NumPy's memory is filled as it is used; a vector would fill it all before the next look for Ctrl-C.
        self.flow, self.reverse = np.zeros(n_arcs + 1), np.empty(n_arcs + 1, np.int64)
        with nogil:
            cursor.assign(graph.indptr, graph.indptr + graph.n_nodes)
            self.sites.resize(graph.n_nodes)
            self.paid.resize(graph.n_nodes)
            self.worth.resize(graph.n_nodes)
            for arc in range(n_arcs):
                check_interrupt_at(arc)
                self.reverse[arc] = cursor[graph.indices[arc]]  # the lists are sorted
                cursor[graph.indices[arc]] += 1
        self.catch_up()

    def catch_up(self):
        """Must follow any other change of the labels."""
        cdef const Graph* graph = &self.graph
        cdef const int32_t* label = &self.label[0]
        cdef int32_t node
        cdef int64_t arc
        cdef double cut
        with nogil:
            for node in range(graph.n_nodes):
                poll_interrupt(&self.interrupts, self.problem.costs.effort + degree_of(graph, node))
                cut = 0
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    cut += bond_if(graph, arc, label[graph.indices[arc]] != label[node])
                self.sites[node] = Site(NAN, 0, label[node])
                self.paid[node] = self.problem.cost(node, label[node])
                self.worth[node] = self.paid[node] + cut / 2

    def expand(self, int32_t target, int64_t room, double negligible):
        """Makes the best move into a class, unless it takes over `room` seats. Returns the gain.

        The last drops of flow take most of the time, so it stops when the excess that still moves is
        `negligible`, and a small share of what it was. No more than that can be missing from the gain.
        """
        cdef double gain
        self.target = target
        with nogil:
            self.find_excess()
            self.drain(min(negligible, SMALL_SHARE * self.moving_excess()))
            gain = self.gain_of_joining(room)
            if gain > 0:
                self.join()
            self.forget()
        return gain

    cdef inline int count(self, int32_t node) except -1 nogil:
        self.work += 1 + degree_of(&self.graph, node)
        return poll_interrupt(&self.interrupts, ARC_STEPS * (1 + degree_of(&self.graph, node)))

    cdef inline void look_ahead(self, vector[int32_t]& nodes, size_t place) noexcept nogil:
        """Queues are in no order, so each node's arcs would be a wait for memory."""
        cdef size_t last = nodes.size() - 1
        cdef int64_t arc = self.graph.indptr[nodes[min(place + 4, last)]]
        prefetch(self.graph.indptr + nodes[min(place + 8, last)])
        prefetch(self.graph.indices + arc)
        prefetch(&self.flow[arc])
        prefetch(&self.reverse[arc])

    cdef inline int look_at(self, int32_t node) except -1 nogil:
        if isnan(self.sites[node].excess):
            self.sites[node].excess = self.worth[node] - self.problem.costs.cost(node, self.target)
            self.touched.push_back(node)
            poll_interrupt(&self.interrupts, self.problem.costs.effort)
        return 0

    cdef inline int add_excess(self, int32_t node, double amount) except -1 nogil:
        cdef Site* site = &self.sites[node]
        if site.excess <= 0 < site.excess + amount:
            self.waiting.push_back(node)
        site.excess += amount
        if site.height == 0 and site.excess >= 0:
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
            poll_interrupt(&self.interrupts, self.problem.costs.effort)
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
                    self.look_at(graph.indices[arc])
                    self.add_excess(graph.indices[arc], bond(graph, arc) / 2)
        return 0

    cdef inline double capacity(self, int64_t arc, const Site* here, const Site* there) noexcept nogil:
        return bond(&self.graph, arc) * HALF_OR_ALL[here.label == there.label]

    cdef double moving_excess(self) noexcept nogil:
        cdef double total = 0
        cdef int32_t node
        for node in self.waiting:
            total += self.sites[node].excess * (self.sites[node].height != CUT_OFF)
        return total

    cdef int drain(self, double negligible) except -1 nogil:
        """Pushes flow to the deficits. Afterwards, all arcs out of the set that is cut off are full."""
        cdef int64_t measured_at = self.work
        cdef size_t place
        cdef int32_t node
        while self.moving_excess() > negligible:
            if self.work - measured_at > PASSES * self.volume:
                self.measure_heights()
                measured_at = self.work
            self.active.swap(self.waiting)
            self.waiting.clear()
            for place in range(self.active.size()):
                self.look_ahead(self.active, place)
                if self.sites[self.active[place]].height != CUT_OFF:
                    self.discharge(self.active[place])
        for node in self.waiting:
            if 0 < self.sites[node].height < CUT_OFF:
                self.look_for_way_out(node)
        self.waiting.clear()
        return 0

    cdef int look_for_way_out(self, int32_t start) except -1 nogil:
        """Cuts off all that a node can reach, unless a deficit turns up. Then those seen count as one."""
        cdef Site* there
        cdef int32_t node, height = CUT_OFF
        cdef int64_t arc
        cdef size_t place = 0
        self.queue.assign(1, start)
        self.sites[start].height = CUT_OFF
        while height and place < self.queue.size():
            node = self.queue[place]
            place += 1
            self.count(node)
            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                there = &self.sites[self.graph.indices[arc]]
                if there.height != CUT_OFF and self.flow[arc] < self.capacity(arc, &self.sites[node], there):
                    if there.height == 0:
                        height = 0
                        break
                    there.height = CUT_OFF
                    self.queue.push_back(self.graph.indices[arc])
        for node in self.queue:
            self.sites[node].height = height
        return 0

    cdef int discharge(self, int32_t node) except -1 nogil:
        """Pushes downhill. A node with some excess left rises, and waits for another turn."""
        cdef Site* sites = self.sites.data()
        cdef Site* here = sites + node
        cdef const Site* there
        cdef int32_t lowest = CUT_OFF - 1
        cdef int64_t arc
        cdef double capacity
        self.count(node)
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            there = sites + self.graph.indices[arc]
            capacity = self.capacity(arc, here, there)
            if (self.flow[arc] < capacity) & (there.height < here.height):
                self.push(here, arc, capacity)
                if here.excess == 0:
                    return 0
            # With no branch, as nothing predicts which arcs are full.
            lowest = min(lowest, there.height | (INT32_MAX * (self.flow[arc] >= capacity)))
        here.height = lowest + 1
        self.waiting.push_back(node)
        return 0

    cdef inline int push(self, Site* here, int64_t arc, double capacity) except -1 nogil:
        """A deficit gets no more than it absorbs, since the rest would mostly have to come back."""
        cdef int32_t other = self.graph.indices[arc]
        cdef double free = capacity - self.flow[arc], amount = min(free, here.excess)
        if self.sites[other].height == 0:
            self.look_at(other)
            amount = min(amount, -self.sites[other].excess)
        if self.flow[arc] == 0:
            self.used.push_back(arc)
        self.flow[arc] = capacity if amount == free else self.flow[arc] + amount  # full to the last bit
        self.flow[self.reverse[arc]] = -self.flow[arc]
        here.excess -= amount
        return self.add_excess(other, amount)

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
            # Heights never fall, so only the lowest can be beside a deficit.
            here.height = 1 if here.height == 1 and self.is_beside_deficit(node) else unmeasured
            if here.height == 1:
                self.queue.push_back(node)
        while place < self.queue.size():
            node = self.queue[place]
            here = sites + node
            self.look_ahead(self.queue, place)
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

    cdef inline bint is_beside_deficit(self, int32_t node) except -1 nogil:
        cdef const Site* there
        cdef int64_t arc
        self.count(node)
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            there = &self.sites[self.graph.indices[arc]]
            if (there.height == 0) & (self.flow[arc] < self.capacity(arc, &self.sites[node], there)):
                return True
        return False

    cdef double gain_of_joining(self, int64_t room) except -1 nogil:
        """Counted afresh, so that rounding in the flow makes no bad move. 0 for a tie, or for too many."""
        cdef const Site* there
        cdef double before = 0, after = 0
        cdef int32_t node
        cdef int64_t arc
        for node in self.region:
            if self.sites[node].height != CUT_OFF:
                continue
            self.count(node)
            poll_interrupt(&self.interrupts, self.problem.costs.effort)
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
            poll_interrupt(&self.interrupts, self.problem.costs.effort)
            source = self.label[node]
            self.label[node] = self.sites[node].label = self.target
            self.paid[node] = self.worth[node] = self.problem.costs.cost(node, self.target)
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other, half = graph.indices[arc], bond(graph, arc) / 2
                self.worth[node] += half * (self.label[other] != self.target)
                self.worth[other] += half * (self.label[other] == source)
                self.worth[other] -= half * (self.label[other] == self.target)
        return 0

    cdef int forget(self) except -1 nogil:
        cdef int32_t node
        cdef int64_t arc
        for arc in self.used:
            poll_interrupt(&self.interrupts, ARC_STEPS)
            self.flow[arc] = self.flow[self.reverse[arc]] = 0
        self.used.clear()
        for node in self.touched:
            self.sites[node].excess, self.sites[node].height = NAN, 0
        self.touched.clear()
        self.region.clear()
        self.volume = 0
        return 0
