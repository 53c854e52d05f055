# Alpha-expansion (Boykov, Veksler and Zabih, 2001) moves the best set of nodes into a class by a minimum cut.
#
# A node's excess is what it gains by joining, if it is credited with half of each edge that is cut now. An
# edge's capacity is its cost within a class, and half of that between classes. Most nodes have a deficit, and
# absorb flow. So push-relabel starts from the few with an excess, on the graph itself, and looks at another
# node only when flow gets there. The nodes that are left with no residual path to a deficit join the class.
# Builds on problem.pxi.

from libc.math cimport NAN, isnan
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np

cdef int32_t CUT_OFF = INT32_MAX - 1  # the height of a node with no residual path to a deficit
cdef double[2] HALF_OR_ALL = [0.5, 1]
cdef double LEFTOVER_SHARE = 0.03  # the most of the first excess that may be left active
cdef int64_t ARC_STEPS = 8  # for interrupt polling: an arc may wait for memory several times
cdef int64_t PASSES_PER_RELABEL = 4  # over the region, between two global relabellings
cdef size_t QUEUE_LOOKAHEAD = 4  # in nodes, for prefetching


cdef struct FlowNode:
    double excess  # NaN until this expansion looks at it
    int32_t height  # 0 while it absorbs flow
    int32_t label


@cython.final
cdef class AlphaExpansion:
    """Makes expansion moves, which change `label` in place. `work` counts the arcs looked at."""

    cdef PottsProblem problem
    cdef PottsGraph graph
    cdef int32_t[::1] label
    cdef int32_t target
    cdef vector[FlowNode] states
    cdef vector[double] unary, current  # by node: its cost, and that plus half of its cut edges
    cdef double[::1] flow  # by arc
    cdef int64_t[::1] reverse  # the arc back
    cdef vector[int64_t] used  # the arcs that have had a flow
    cdef vector[int32_t] touched, region  # those looked at, and of them those with no deficit left
    cdef vector[int32_t] active, waiting, queue
    cdef int64_t volume  # the arcs of the region
    cdef InterruptCounter interrupts
    cdef readonly int64_t work

    def __init__(self, PottsProblem problem, label):
        self.problem, self.graph, self.label = problem, problem.graph, label
        cdef const PottsGraph* graph = &self.graph
        cdef vector[int64_t] cursor
        cdef InterruptCounter interrupts = 0
        cdef int64_t arc, n_arcs = graph.indptr[graph.n_nodes]
        # NumPy's memory is filled as it is used; a vector would fill it all before the next look for Ctrl-C.
        self.flow, self.reverse = np.zeros(n_arcs + 1), np.empty(n_arcs + 1, np.int64)
        with nogil:
            cursor.assign(graph.indptr, graph.indptr + graph.n_nodes)
            self.states.resize(graph.n_nodes)
            self.unary.resize(graph.n_nodes)
            self.current.resize(graph.n_nodes)
            for arc in range(n_arcs):
                poll_interrupt(&interrupts, ARC_STEPS)
                self.reverse[arc] = cursor[graph.indices[arc]]  # the lists are sorted
                cursor[graph.indices[arc]] += 1
        self.refresh()

    def refresh(self):
        """Must be called after anything else has changed the labels."""
        cdef const PottsGraph* graph = &self.graph
        cdef const int32_t* label = &self.label[0]
        cdef int32_t node
        cdef int64_t arc
        cdef double cut
        with nogil:
            for node in range(graph.n_nodes):
                poll_interrupt(&self.interrupts, self.problem.costs.steps_per_cost + graph.degree(node))
                cut = 0
                for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                    cut += edge_cost_if(graph, arc, label[graph.indices[arc]] != label[node])
                self.states[node] = FlowNode(NAN, 0, label[node])
                self.unary[node] = self.problem.cost(node, label[node])
                self.current[node] = self.unary[node] + cut / 2

    def expand(self, int32_t target, int64_t vacancies, double negligible):
        """Makes the best move into a class, unless it exceeds the `vacancies`. Returns the gain.

        The last of the flow takes most of the time, so this stops once the active excess is both `negligible`
        and a small share of what it was. No more than that can be missing from the gain.
        """
        cdef double gain
        self.target = target
        with nogil:
            self.find_excess()
            self.push_relabel(min(negligible, LEFTOVER_SHARE * self.active_excess()))
            gain = self.gain_of_joining(vacancies)
            if gain > 0:
                self.apply_move()
            self.reset()
        return gain

    cdef inline int add_work(self, int32_t node) except -1 nogil:
        self.work += 1 + self.graph.degree(node)
        return poll_interrupt(&self.interrupts, ARC_STEPS * (1 + self.graph.degree(node)))

    cdef inline void prefetch_arcs(self, vector[int32_t]& nodes, size_t place) noexcept nogil:
        """Queues are in no order, so without this each node's arcs would be a cache miss."""
        cdef size_t last = nodes.size() - 1
        cdef int64_t arc = self.graph.indptr[nodes[min(place + QUEUE_LOOKAHEAD, last)]]
        prefetch(self.graph.indptr + nodes[min(place + 2 * QUEUE_LOOKAHEAD, last)])
        prefetch(self.graph.indices + arc)
        prefetch(&self.flow[arc])
        prefetch(&self.reverse[arc])

    cdef inline int load_excess(self, int32_t node) except -1 nogil:
        if isnan(self.states[node].excess):
            self.states[node].excess = self.current[node] - self.problem.costs.cost(node, self.target)
            self.touched.push_back(node)
            poll_interrupt(&self.interrupts, self.problem.costs.steps_per_cost)
        return 0

    cdef inline int add_excess(self, int32_t node, double amount) except -1 nogil:
        cdef FlowNode* state = &self.states[node]
        if state.excess <= 0 < state.excess + amount:
            self.waiting.push_back(node)
        state.excess += amount
        if state.height == 0 and state.excess >= 0:
            state.height = 1
            self.region.push_back(node)
            self.volume += 1 + self.graph.degree(node)
        return 0

    cdef int find_excess(self) except -1 nogil:
        cdef const PottsGraph* graph = &self.graph
        cdef int32_t node
        cdef int64_t arc
        cdef double cost
        self.queue.clear()
        for node in range(graph.n_nodes):
            poll_interrupt(&self.interrupts, self.problem.costs.steps_per_cost)
            if self.label[node] == self.target:
                self.states[node].height = CUT_OFF
                self.touched.push_back(node)
                self.queue.push_back(node)
                continue
            cost = self.problem.costs.cost_under(node, self.target, self.current[node])
            if cost < self.current[node]:
                self.states[node].excess = 0
                self.touched.push_back(node)
                self.add_excess(node, self.current[node] - cost)
        for node in self.queue:  # an edge to a member is gained whole
            self.add_work(node)
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                if self.label[graph.indices[arc]] != self.target:
                    self.load_excess(graph.indices[arc])
                    self.add_excess(graph.indices[arc], edge_cost(graph, arc) / 2)
        return 0

    cdef inline double capacity(
        self, int64_t arc, const FlowNode* here, const FlowNode* there
    ) noexcept nogil:
        return edge_cost(&self.graph, arc) * HALF_OR_ALL[here.label == there.label]

    cdef double active_excess(self) noexcept nogil:
        cdef double total = 0
        cdef int32_t node
        for node in self.waiting:
            total += self.states[node].excess * (self.states[node].height != CUT_OFF)
        return total

    cdef int push_relabel(self, double negligible) except -1 nogil:
        """Pushes flow to the deficits. Afterwards, all arcs out of the cut-off set are saturated."""
        cdef int64_t relabelled_at = self.work
        cdef size_t place
        cdef int32_t node
        while self.active_excess() > negligible:
            if self.work - relabelled_at > PASSES_PER_RELABEL * self.volume:
                self.global_relabel()
                relabelled_at = self.work
            self.active.swap(self.waiting)
            self.waiting.clear()
            for place in range(self.active.size()):
                self.prefetch_arcs(self.active, place)
                if self.states[self.active[place]].height != CUT_OFF:
                    self.discharge(self.active[place])
        for node in self.waiting:
            if 0 < self.states[node].height < CUT_OFF:
                self.cut_off_if_trapped(node)
        self.waiting.clear()
        return 0

    cdef int cut_off_if_trapped(self, int32_t start) except -1 nogil:
        """Cuts off all that a node can reach, unless it finds a deficit: then those seen get height 0."""
        cdef FlowNode* there
        cdef int32_t node, height = CUT_OFF
        cdef int64_t arc
        cdef size_t place = 0
        self.queue.assign(1, start)
        self.states[start].height = CUT_OFF
        while height and place < self.queue.size():
            node = self.queue[place]
            place += 1
            self.add_work(node)
            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                there = &self.states[self.graph.indices[arc]]
                if there.height != CUT_OFF and self.flow[arc] < self.capacity(arc, &self.states[node], there):
                    if there.height == 0:
                        height = 0
                        break
                    there.height = CUT_OFF
                    self.queue.push_back(self.graph.indices[arc])
        for node in self.queue:
            self.states[node].height = height
        return 0

    cdef int discharge(self, int32_t node) except -1 nogil:
        """Pushes to lower neighbours. A node with some excess left is relabelled, and queued again."""
        cdef FlowNode* states = self.states.data()
        cdef FlowNode* here = states + node
        cdef const FlowNode* there
        cdef int32_t lowest = CUT_OFF - 1
        cdef int64_t arc
        cdef double capacity
        self.add_work(node)
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            there = states + self.graph.indices[arc]
            capacity = self.capacity(arc, here, there)
            if (self.flow[arc] < capacity) & (there.height < here.height):
                self.push(here, arc, capacity)
                if here.excess == 0:
                    return 0
            # With no branch, as nothing predicts which arcs are saturated.
            lowest = min(lowest, there.height | (INT32_MAX * (self.flow[arc] >= capacity)))
        here.height = lowest + 1
        self.waiting.push_back(node)
        return 0

    cdef inline int push(self, FlowNode* here, int64_t arc, double capacity) except -1 nogil:
        """A deficit gets no more than it absorbs, since the rest would mostly have to come back."""
        cdef int32_t other = self.graph.indices[arc]
        cdef double residual = capacity - self.flow[arc], amount = min(residual, here.excess)
        if self.states[other].height == 0:
            self.load_excess(other)
            amount = min(amount, -self.states[other].excess)
        if self.flow[arc] == 0:
            self.used.push_back(arc)
        self.flow[arc] = capacity if amount == residual else self.flow[arc] + amount  # saturates exactly
        self.flow[self.reverse[arc]] = -self.flow[arc]
        here.excess -= amount
        return self.add_excess(other, amount)

    cdef int global_relabel(self) except -1 nogil:
        """Sets each height in the region to the distance to a deficit in the residual graph."""
        cdef const PottsGraph* graph = &self.graph
        cdef FlowNode* states = self.states.data()
        cdef FlowNode* here
        cdef FlowNode* there
        cdef int32_t node, unreached = INT32_MAX
        cdef int64_t arc
        cdef size_t place = 0
        self.queue.clear()
        for node in self.region:
            here = states + node
            if here.height == CUT_OFF:
                continue
            # Heights never fall, so only the lowest can be beside a deficit.
            here.height = 1 if here.height == 1 and self.is_beside_deficit(node) else unreached
            if here.height == 1:
                self.queue.push_back(node)
        while place < self.queue.size():
            node = self.queue[place]
            here = states + node
            self.prefetch_arcs(self.queue, place)
            place += 1
            self.add_work(node)
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                there = states + graph.indices[arc]
                if (there.height == unreached) & (self.capacity(arc, here, there) + self.flow[arc] > 0):
                    there.height = here.height + 1
                    self.queue.push_back(graph.indices[arc])
        for node in self.region:
            states[node].height = min(states[node].height, CUT_OFF)
        return 0

    cdef inline bint is_beside_deficit(self, int32_t node) except -1 nogil:
        cdef const FlowNode* there
        cdef int64_t arc
        self.add_work(node)
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            there = &self.states[self.graph.indices[arc]]
            if (there.height == 0) & (self.flow[arc] < self.capacity(arc, &self.states[node], there)):
                return True
        return False

    cdef double gain_of_joining(self, int64_t vacancies) except -1 nogil:
        """Recounts the gain, as the flow has rounding errors. It is 0 for a tie or an overfull class."""
        cdef const FlowNode* there
        cdef double before = 0, after = 0
        cdef int32_t node
        cdef int64_t arc
        for node in self.region:
            if self.states[node].height != CUT_OFF:
                continue
            self.add_work(node)
            poll_interrupt(&self.interrupts, self.problem.costs.steps_per_cost)
            vacancies -= 1
            before += self.unary[node]
            after += self.problem.costs.cost(node, self.target)
            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                there = &self.states[self.graph.indices[arc]]
                if there.height != CUT_OFF:
                    after += edge_cost(&self.graph, arc)
                if there.label != self.label[node]:
                    before += edge_cost(&self.graph, arc) / (2 if self.is_joining(there) else 1)
        return before - after if vacancies >= 0 and before - after > TOLERANCE * before else 0

    cdef inline bint is_joining(self, const FlowNode* state) noexcept nogil:
        return state.height == CUT_OFF and state.label != self.target

    cdef int apply_move(self) except -1 nogil:
        cdef const PottsGraph* graph = &self.graph
        cdef int32_t node, other, source
        cdef int64_t arc
        cdef double half
        for node in self.region:
            if self.states[node].height != CUT_OFF:
                continue
            self.add_work(node)
            poll_interrupt(&self.interrupts, self.problem.costs.steps_per_cost)
            source = self.label[node]
            self.label[node] = self.states[node].label = self.target
            self.unary[node] = self.current[node] = self.problem.costs.cost(node, self.target)
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                other, half = graph.indices[arc], edge_cost(graph, arc) / 2
                self.current[node] += half * (self.label[other] != self.target)
                self.current[other] += half * (self.label[other] == source)
                self.current[other] -= half * (self.label[other] == self.target)
        return 0

    cdef int reset(self) except -1 nogil:
        cdef int32_t node
        cdef int64_t arc
        for arc in self.used:
            poll_interrupt(&self.interrupts, ARC_STEPS)
            self.flow[arc] = self.flow[self.reverse[arc]] = 0
        self.used.clear()
        for node in self.touched:
            self.states[node].excess, self.states[node].height = NAN, 0
        self.touched.clear()
        self.region.clear()
        self.volume = 0
        return 0
