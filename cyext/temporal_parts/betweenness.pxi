# Betweenness over the walks that arrive earliest and, of those, have fewest events; and static betweenness.
# Builds on earliest_arrivals.pxi, journeys.pxi and reachable_part.pxi.
#
# Walks are counted in a DAG whose vertices are sets of walks: the union of two earlier sets, or one set
# extended through a node. A backward pass splits each pair's unit of flow in proportion to the counts.
# Nothing is ever subtracted, so a small count beside a vast one keeps its digits.

cimport cython
from libc.math cimport ldexp
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t
from libcpp.map cimport map as ordered_map
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from csr cimport Graph, as_graph
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cdef enum:
    ORIGIN = 0  # the vertex of the empty walk
    BITS_IN_SCALE = 512
    VANISHING_SCALES = 4  # a count that is so many scales smaller is 0 as a double


cdef struct DagVertex:
    double count  # of its walks, times 2 ** (-BITS_IN_SCALE * scale): no number of walks overflows
    int32_t scale
    int32_t left
    int32_t right  # or ~node


cdef inline double count_at(const DagVertex* vertex, int32_t scale) noexcept nogil:
    if vertex.scale == scale:
        return vertex.count
    return ldexp(vertex.count, BITS_IN_SCALE * max(vertex.scale - scale, -VANISHING_SCALES))


@cython.final
cdef class PathCountDag:
    cdef vector[DagVertex] vertices
    cdef vector[double] flow

    cdef int reset(self) except -1 nogil:
        self.vertices.assign(1, DagVertex(1, 0, 0, 0))
        return 0

    cdef inline int32_t record(self, DagVertex vertex) except -1 nogil:
        if self.vertices.size() == <size_t>INT32_MAX:
            with gil:
                raise MemoryError("too many events to count their walks; narrow them with between=")
        self.vertices.push_back(vertex)
        return <int32_t>self.vertices.size() - 1

    cdef inline int32_t union_of(self, int32_t left, int32_t right) except -1 nogil:
        cdef int32_t scale = max(self.vertices[left].scale, self.vertices[right].scale)
        cdef double count = count_at(&self.vertices[left], scale) + count_at(&self.vertices[right], scale)
        if count >= ldexp(1, BITS_IN_SCALE):
            count, scale = ldexp(count, -BITS_IN_SCALE), scale + 1
        return self.record(DagVertex(count, scale, left, right))

    cdef inline int32_t extend(self, int32_t vertex, int32_t node) except -1 nogil:
        return self.record(DagVertex(self.vertices[vertex].count, self.vertices[vertex].scale, vertex, ~node))

    cdef int accumulate(self, const vector[WalkEnd]& targets, double* visits) except -1 nogil:
        """Adds to `visits` how often a target's walks pass each node, on average. Its `step` is a vertex."""
        cdef int64_t i
        cdef DagVertex* vertex
        cdef double each
        self.flow.assign(self.vertices.size(), 0)
        for i in range(<int64_t>targets.size()):
            if targets[i].step >= 0:
                self.flow[targets[i].step] += 1
        for i in reversed(range(1, <int64_t>self.vertices.size())):
            if self.flow[i] == 0:
                continue
            vertex = &self.vertices[i]
            if vertex.right < 0:
                visits[~vertex.right] += self.flow[i]
                self.flow[vertex.left] += self.flow[i]
            else:
                each = self.flow[i] / vertex.count
                self.flow[vertex.left] += each * count_at(&self.vertices[vertex.left], vertex.scale)
                self.flow[vertex.right] += each * count_at(&self.vertices[vertex.right], vertex.scale)
        return 0


cdef inline int keep_shortest(PathCountDag dag, WalkEnd* best, int32_t vertex, int32_t hops) except -1 nogil:
    """Keeps the walks of fewest hops."""
    if hops < best.hops:
        best[0] = WalkEnd(vertex, hops)
    elif hops == best.hops:
        best.step = dag.union_of(best.step, vertex)
    return 0


def static_betweenness(const int64_t[::1] indptr, const int32_t[::1] indices, const int64_t[::1] sources):
    """What the shortest paths from these sources add to each node, along the arcs of a simple graph."""
    cdef Graph graph = as_graph(indptr, indices, None)
    cdef int64_t i, arc, n_nodes = graph.n_nodes
    cdef int32_t node, vertex
    cdef size_t done
    cdef PathCountDag dag = PathCountDag()
    cdef vector[WalkEnd] best
    cdef vector[int32_t] queue
    cdef InterruptCounter interrupts = 0
    scores = np.zeros(n_nodes)
    cdef double[::1] view = scores
    with nogil:
        for i in range(sources.shape[0]):
            dag.reset()
            best.assign(n_nodes, WalkEnd(-1, INT32_MAX))
            best[sources[i]], done = WalkEnd(ORIGIN, 0), 0
            queue.assign(1, sources[i])
            while done < queue.size():
                node = queue[done]
                vertex = dag.extend(best[node].step, node) if done else ORIGIN
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    if best[graph.indices[arc]].step < 0:
                        queue.push_back(graph.indices[arc])
                    keep_shortest(dag, &best[graph.indices[arc]], vertex, best[node].hops + 1)
                done += 1
            dag.accumulate(best, &view[0])
            poll_interrupt(&interrupts, n_nodes + indptr[n_nodes])
    return scores


@cython.final
cdef class WalkCounter:
    """Counts walks from one source after another, on one thread.

    An event continues all the cheapest arrivals that can wait for it: the rest of a run of equal cost on the
    stack. Each arrival links to a later one of its run, and its vertex holds the walks up to there. Path
    compression (Tarjan) of those links keeps the work near-linear.
    """

    cdef Timeline timeline
    cdef Rules rules
    cdef ArrivalSweep sweep
    cdef ParetoFronts fronts
    cdef Forest forest
    cdef PathCountDag dag
    cdef vector[uint8_t] roles
    cdef vector[WalkEnd] targets
    cdef vector[double] visits
    cdef vector[int32_t] path

    def __init__(self, Timeline timeline, rules):
        self.timeline, self.rules, self.sweep = timeline, as_rules(rules), ArrivalSweep(timeline, rules)
        self.fronts, self.forest, self.dag = ParetoFronts(), Forest(), PathCountDag()

    cdef int visit_from(self, int32_t source) except -1 nogil:
        cdef int64_t node
        self.roles.resize(self.timeline.n_nodes)
        self.visits.assign(self.timeline.n_nodes, 0)
        self.roles[source] = SOURCE
        self.sweep.run(self.roles.data())
        self.sweep.first[source] = NEVER  # it is no target, and nor is a transit node
        for node in range(self.timeline.n_stops, self.timeline.n_nodes):
            self.sweep.first[node] = NEVER
        if self.rules.renews:
            self.count_walks(source)
            self.dag.accumulate(self.targets, self.visits.data())
        else:
            self.count_paths_in_tree()
        self.roles[source], self.visits[source] = 0, 0
        return 0

    cdef int count_paths_in_tree(self) except -1 nogil:
        cdef size_t step
        trace_journeys(
            self.timeline, self.roles.data(), self.rules, self.sweep.first.data(), self.sweep.begin,
            self.sweep.finish, self.fronts, self.forest,
        )
        self.forest.count_loads()
        for step in range(self.forest.steps.size()):
            self.visits[self.timeline.events.nodes[self.forest.steps[step].arc]] += self.forest.load[step]
        return 0

    cdef int count_walks(self, int32_t source) except -1 nogil:
        cdef Events events = self.timeline.events
        cdef int64_t end, until, now = ALWAYS, arc = self.sweep.begin - events.stride
        cdef int64_t finish = self.sweep.finish, wait = self.rules.wait
        cdef int64_t source_until = sets_out_until(self.rules)
        cdef const int64_t* first = self.sweep.first.data()
        cdef int32_t tail, head, hops, vertex
        cdef Arrival* before
        cdef InterruptCounter interrupts = 0
        self.fronts.reset(self.timeline.n_nodes)
        self.dag.reset()
        self.targets.assign(self.timeline.n_nodes, WalkEnd(-1, INT32_MAX))
        cdef const StackTop* tops = self.fronts.tops.data()
        while arc + events.stride < finish:
            arc += events.stride
            poll_interrupt(&interrupts, STEPS_PER_ARC)
            tail, head, end = events.nodes[arc], events.nodes[arc ^ 1], events.end[arc >> 1]
            if end != now and not self.fronts.pending.empty():
                self.flush()
            if arc & 1 and tail == head:  # an undirected self-loop is one event
                continue
            if tail == source and events.start[arc >> 1] <= source_until:
                hops, vertex = 1, ORIGIN
            elif tops[tail].until < events.start[arc >> 1]:
                continue
            elif wait == NEVER and tops[head].cost <= tops[tail].cost:
                continue
            else:
                before = self.fronts.cheapest(events, arc)
                hops, vertex = before.cost + 1, self.union_of_run(self.fronts.stacks[tail].data(), before)
            if end == first[head]:
                keep_shortest(self.dag, &self.targets[head], vertex, hops)
            if head != source or source_until != NEVER:
                now, until = end, later_by(end, wait)
                vertex = self.dag.extend(vertex, head)
                self.fronts.pending.push_back(Pending(head, Arrival(until, hops, vertex, 0)))
        return 0

    cdef inline int32_t union_of_run(self, Arrival* stack, Arrival* first) except -1 nogil:
        """A vertex for the walks of an arrival and the rest of its run."""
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
            stack[at].item = self.dag.union_of(stack[at].item, stack[stack[at].link].item)
            stack[at].link = last
        return self.dag.union_of(first.item, stack[last].item)

    cdef int flush(self) except -1 nogil:
        """As `ParetoFronts.flush`, but keeps every arrival of a cost."""
        cdef Pending pending
        cdef Arrival* tied
        for pending in self.fronts.pending:
            if self.fronts.dominates(pending.node, pending.arrival.until, pending.arrival.cost):
                continue
            tied = self.fronts.drop_dominated(pending.node, pending.arrival)
            if tied != NULL and tied.until == pending.arrival.until:
                tied.item = self.dag.union_of(tied.item, pending.arrival.item)
                continue
            if tied != NULL:
                tied.link = self.fronts.stacks[pending.node].size()
            self.fronts.stacks[pending.node].push_back(pending.arrival)
        self.fronts.pending.clear()
        return 0


cdef struct VisitSums:
    # Let y be what a source adds to a node, over the source's probability c of being sampled.
    double total           # of y
    double unseen          # of (1 - c) y
    double unseen_squares  # of (1 - c) y y


cdef inline void add_visits(VisitSums* sums, double visits, double probability) noexcept nogil:
    cdef double added = visits / probability
    sums.total += added
    sums.unseen += (1 - probability) * added
    sums.unseen_squares += (1 - probability) * added * added


def sum_visits(
    Timeline timeline, PartFinder finder, const uint8_t[::1] no_roles, rules, const int64_t[::1] sources,
    const double[::1] probabilities, int64_t most_arcs,
):
    """Nodes, and a row of `VisitSums` for each. A source that can take few arcs gets a timeline of those."""
    cdef Timeline part = Timeline.__new__(Timeline)
    cdef WalkCounter on_whole = WalkCounter(timeline, rules), on_part = WalkCounter(part, rules)
    cdef vector[VisitSums] dense
    cdef ordered_map[int64_t, VisitSums] sparse
    cdef pair[int64_t, VisitSums] entry
    cdef int64_t i, node
    with nogil:
        for i in range(sources.shape[0]):
            finder.seeds.assign(1, Seed(sources[i], on_part.rules.start, sets_out_until(on_part.rules)))
            if finder.find(&no_roles[0], on_part.rules.wait, most_arcs, part):
                on_part.visit_from(finder.label[sources[i]] - 1)
                for node in range(part.n_stops):
                    if on_part.visits[node]:
                        add_visits(&sparse[finder.nodes[node]], on_part.visits[node], probabilities[i])
            else:
                on_whole.visit_from(sources[i])
                dense.resize(timeline.n_stops)
                for node in range(timeline.n_stops):
                    add_visits(&dense[node], on_whole.visits[node], probabilities[i])
    nodes = np.r_[np.empty(sparse.size(), np.int64), np.arange(dense.size())]
    sums = np.empty((len(nodes), 3))
    cdef int64_t[::1] node_view = nodes
    cdef double[:, ::1] sum_view = sums
    i = 0
    for entry in sparse:
        node_view[i] = entry.first
        (<VisitSums*>&sum_view[i, 0])[0] = entry.second
        i += 1
    for node in range(<int64_t>dense.size()):
        (<VisitSums*>&sum_view[i + node, 0])[0] = dense[node]
    return nodes, sums
