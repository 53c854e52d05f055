# Betweenness over the walks that arrive earliest and, of those, have fewest events.
#
# An event continues all the cheapest arrivals that can wait for it: the rest of a run of equal cost on the
# stack. Each arrival links to a later one of its run, and its gate holds the walks from itself up to there.
# Shortening the links as they are followed (Tarjan's path compression) keeps the work near-linear.

@cython.final
cdef class Tally:
    """The workspace of one thread."""

    cdef Timeline timeline
    cdef Rules rules
    cdef Spread spread
    cdef Stops stops
    cdef Forest forest
    cdef Tape tape
    cdef vector[uint8_t] roles
    cdef vector[Best] targets
    cdef vector[double] visits
    cdef vector[int32_t] path

    def __init__(self, Timeline timeline, int64_t start, int64_t wait, bint renews):
        self.timeline, self.rules = timeline, Rules(start, wait, renews)
        self.spread = Spread(timeline, start, wait, renews)
        self.stops, self.forest, self.tape = Stops(), Forest(), Tape()
        self.roles.assign(timeline.n_nodes, 0)

    def sums(self, const int64_t[::1] sources, const double[::1] chances):
        """Three rows by node. Let y be what a source adds, over its chance c of being sampled.

        They are the sums of y, of (1 - c) y, and of (1 - c) y y.
        """
        cdef int64_t i, node, n_nodes = self.timeline.n_nodes
        cdef double added, weight
        totals = np.zeros((3, n_nodes))
        cdef double[:, ::1] view = totals
        with nogil:
            for i in range(sources.shape[0]):
                self.visit_from(sources[i])
                weight = 1 / chances[i]
                for node in range(n_nodes):
                    added = weight * self.visits[node]
                    view[0, node] += added
                    view[1, node] += (1 - chances[i]) * added
                    view[2, node] += (1 - chances[i]) * added * added
        return totals

    cdef int visit_from(self, int32_t source) except -1 nogil:
        self.visits.assign(self.timeline.n_nodes, 0)
        self.roles[source] = SOURCE
        self.spread.run(self.roles.data())
        self.spread.first[source] = NEVER  # it is no target
        if self.rules.renews:
            self.count_walks(source)
            self.tape.share_out(self.targets, self.visits.data())
        else:
            self.count_paths_in_tree()
        self.roles[source], self.visits[source] = 0, 0
        return 0

    cdef int count_paths_in_tree(self) except -1 nogil:
        cdef size_t step
        trace_journeys(
            self.timeline, self.roles.data(), self.rules, self.spread.first.data(), self.spread.begin,
            self.spread.finish, self.stops, self.forest,
        )
        self.forest.weigh()
        for step in range(self.forest.steps.size()):
            self.visits[self.timeline.events.nodes[self.forest.steps[step].slot]] += self.forest.load[step]
        return 0

    cdef int count_walks(self, int32_t source) except -1 nogil:
        cdef Events events = self.timeline.events
        cdef int64_t end, until, now = ALWAYS, slot = self.spread.begin - events.stride
        cdef int64_t finish = self.spread.finish, wait = self.rules.wait
        cdef int64_t source_until = sets_out_until(self.rules)
        cdef const int64_t* first = self.spread.first.data()
        cdef int32_t tail, head, hops, gate
        cdef Arrival* before
        self.stops.reset(self.timeline.n_nodes)
        self.tape.reset()
        self.targets.assign(self.timeline.n_nodes, Best(-1, INT32_MAX))
        cdef const Top* tops = self.stops.tops.data()
        while slot + events.stride < finish:
            slot += events.stride
            check_interrupt_at(slot + 1)
            tail, head, end = events.nodes[slot], events.nodes[slot ^ 1], events.end[slot >> 1]
            if end != now and not self.stops.held.empty():
                self.release()
            if slot & 1 and tail == head:  # an undirected self-loop is one event
                continue
            if tail == source and events.start[slot >> 1] <= source_until:
                hops, gate = 1, ORIGIN
            elif tops[tail].until < events.start[slot >> 1]:
                continue
            elif wait == NEVER and tops[head].cost <= tops[tail].cost:
                continue
            else:
                before = self.stops.cheapest(events, slot)
                hops, gate = before.cost + 1, self.gather(self.stops.stacks[tail].data(), before)
            if end == first[head]:
                offer(self.tape, &self.targets[head], gate, hops)
            if head != source or source_until != NEVER:
                now, until = end, later_by(end, wait)
                self.stops.held.push_back(Held(head, Arrival(until, hops, self.tape.passing(gate, head), 0)))
        return 0

    cdef inline int32_t gather(self, Arrival* stack, Arrival* first) except -1 nogil:
        """A gate for the walks of an arrival and the rest of its run."""
        if first.link == 0:
            return first.item
        cdef int32_t at = first - stack
        while stack[stack[at].link].link:
            self.path.push_back(at)
            at = stack[at].link
        cdef int32_t last = stack[at].link
        while not self.path.empty():
            at = self.path.back()
            self.path.pop_back()
            stack[at].item = self.tape.join(stack[at].item, stack[stack[at].link].item)
            stack[at].link = last
        return self.tape.join(first.item, stack[last].item)

    cdef int release(self) except -1 nogil:
        """As `Stops.release`, but keeps every arrival of a cost."""
        cdef Held held
        cdef Arrival* rival
        for held in self.stops.held:
            if self.stops.outdoes(held.node, held.arrival.until, held.arrival.cost):
                continue
            rival = self.stops.make_room(held.node, held.arrival)
            if rival != NULL and rival.until == held.arrival.until:
                rival.item = self.tape.join(rival.item, held.arrival.item)
                continue
            if rival != NULL:
                rival.link = self.stops.stacks[held.node].size()
            self.stops.stacks[held.node].push_back(held.arrival)
        self.stops.held.clear()
        return 0
