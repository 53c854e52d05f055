# Greedy rebalancing, which makes the limits hold exactly. It builds on partitioned_graph.pxi.

from cython.operator cimport dereference
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.set cimport set as ordered_set
from libcpp.vector cimport vector

from interrupts cimport poll_interrupt

import numpy as np

ctypedef pair[float, int32_t] Candidate  # minus its cost, so that the cheapest is on top, and the node
ctypedef pair[int64_t, int32_t] PartSlack  # a part's load above its lower limit, and the part

cdef int64_t MOST_SWAP_STEPS = 300_000_000
cdef int MOST_POLISHING_ROUNDS = 20
cdef int MOST_PARTS_TRIED = 256  # with several weights, the lightest part by one may be full by another
cdef double LEAST_GAIN = 1e-6  # as a share of a node's strength; less may be a rounding error


cdef struct Move:
    int32_t target  # or -1
    float cost


cdef class Balancer:
    """Brings a partition within its limits at the least cost in cut, and then improves it within them."""

    cdef PartitionedGraph state
    cdef Limit* limits
    cdef Limit* migration_limit
    cdef float migration_cost  # in edge weight
    cdef vector[ordered_set[PartSlack]] parts  # by weight
    cdef int64_t excess  # the sum of the parts' violations
    cdef int64_t swap_steps

    def __init__(self, PartitionedGraph state, float migration_cost):
        self.state, self.migration_cost = state, migration_cost
        self.limits, self.migration_limit = state.limits.data(), &state.limits[state.n_limits]
        self.parts.resize(state.n_weights)
        for part in range(state.n_parts):
            self.count_part(part)

    def repair(self):
        """Moves and swaps nodes until all limits hold. Returns whether they do."""
        with nogil:
            self.undo_migrations()
            while self.excess and (self.repair_by_moves() or self.repair_by_swaps()):
                pass
        return self.excess == 0 and violation(self.migration_limit, 0) == 0

    def polish(self):
        """Makes single moves that lower the cut and break no limit, while there are any."""
        cdef int32_t node, target
        cdef bint has_moved
        with nogil:
            for _ in range(MOST_POLISHING_ROUNDS):
                has_moved = False
                for node in range(self.state.graph.n_nodes):
                    if self.state.min_loss[node] < 0 and (target := self.best_target(node)) >= 0:
                        self.move(node, target)
                        has_moved = True
                if not has_moved:
                    break

    def fill_empty_parts(self):
        """Gives each empty part the node that loses least, and returns whether that worked."""
        part = np.asarray(self.state.part)
        sizes = np.bincount(part, minlength=self.state.n_parts)
        empty = np.flatnonzero(sizes == 0).tolist()
        cdef int32_t node
        cdef float[::1] losses = np.empty(len(part) if empty else 0, np.float32)
        for node in range(losses.shape[0]):
            self.state.gather(node, 0)
            losses[node] = self.state.connectivity[self.state.part[node]]
            if self.state.has_homes:
                losses[node] += self.migration_cost * self.added_migrations(node, empty[0])
            self.state.clear()
        for node in np.argsort(losses, kind="stable"):
            if empty and sizes[part[node]] > 1 and self.balance_gain(node, empty[len(empty) - 1]) >= 0:
                sizes[part[node]] -= 1
                self.move(node, empty.pop())
        return not empty and violation(self.migration_limit, 0) == 0

    cdef int undo_migrations(self) except -1 nogil:
        """Moves the nodes that lose least back home, until the migrations are within their limit."""
        cdef priority_queue[Candidate] queue
        cdef int32_t node, home
        cdef float loss
        if not violation(self.migration_limit, 0):
            return 0
        for node in range(self.state.graph.n_nodes):
            if self.state.migrations(node, self.state.part[node]):
                home = self.state.home[node]
                self.state.gather(node, home)
                loss = self.state.connectivity[self.state.part[node]] - self.state.connectivity[home]
                queue.push(Candidate(-loss, node))
                self.state.clear()
        while violation(self.migration_limit, 0):
            node = queue.top().second
            queue.pop()
            self.move(node, self.state.home[node])
        return 0

    cdef int repair_by_moves(self) except -1 nogil:
        """Moves nodes, by least cost for each unit of violation removed. Returns whether that helped."""
        cdef priority_queue[Candidate] queue
        cdef const int64_t* weight = &self.state.node_weight[0]
        cdef int64_t before = self.excess
        cdef bint has_deficit = False
        cdef int32_t node, kind
        cdef float min_loss
        cdef Move move
        for kind in range(self.state.n_weights):
            has_deficit |= dereference(self.parts[kind].begin()).first < 0
        for node in range(self.state.graph.n_nodes):
            if weight[node] and (has_deficit or self.violation_of(self.state.part[node])):
                min_loss = self.state.min_loss[node]
                queue.push(Candidate(-min_loss / (2 * weight[node]) if min_loss > 0 else INFINITY, node))
        while self.excess and not queue.empty():
            node = queue.top().second
            queue.pop()
            self.find_repair(node, &move)
            if move.target < 0:
                continue
            if queue.empty() or -move.cost >= queue.top().first:
                self.move(node, move.target)
            else:
                queue.push(Candidate(-move.cost, node))
        return self.excess < before

    cdef int find_repair(self, int32_t node, Move* best) except -1 nogil:
        cdef int32_t place, kind
        best[0] = Move(-1, INFINITY)
        self.state.gather(node, self.lightest(0))
        for place in range(self.state.n_adjacent):
            self.try_repair(node, self.state.adjacent[place], best)
        for kind in range(1, self.state.n_weights):
            self.try_repair(node, self.lightest(kind), best)
        if best.target < 0 and self.state.n_weights > 1:
            for place in range(min(self.state.n_parts, MOST_PARTS_TRIED)):
                self.try_repair(node, (node + <int64_t> place) % self.state.n_parts, best)
        self.state.clear()
        return 0

    cdef inline void try_repair(self, int32_t node, int32_t target, Move* best) noexcept nogil:
        cdef int32_t own = self.state.part[node]
        cdef int64_t gain = self.balance_gain(node, target) if target != own else 0
        cdef float cost
        if gain > 0 and self.may_migrate(node, target):
            cost = self.state.connectivity[own] - self.state.connectivity[target]
            cost = (cost + self.migration_cost * self.added_migrations(node, target)) / gain
            if cost < best.cost:
                best[0] = Move(target, cost)

    cdef inline int32_t lightest(self, int32_t kind) noexcept nogil:
        return dereference(self.parts[kind].begin()).second

    cdef int32_t best_target(self, int32_t node) except -2 nogil:
        cdef int32_t place, target, own = self.state.part[node], best = -1
        cdef float gain, best_gain = LEAST_GAIN * self.state.strength[node]
        self.state.gather(node, own)
        for place in range(self.state.n_adjacent):
            target = self.state.adjacent[place]
            gain = self.state.connectivity[target] - self.state.connectivity[own]
            gain -= self.migration_cost * self.added_migrations(node, target)
            if gain > best_gain and self.balance_gain(node, target) >= 0 and self.may_migrate(node, target):
                best, best_gain = target, gain
        self.state.clear()
        return best

    cdef int repair_by_swaps(self) except -1 nogil:
        """Swaps pairs of nodes, for weights that no single move fits. Returns whether that helped."""
        cdef int64_t before = self.excess
        cdef int32_t node, partner, own
        for node in range(self.state.graph.n_nodes):
            own = self.state.part[node]
            if self.violation_of(own) and self.swap_steps < MOST_SWAP_STEPS:
                self.swap_steps += self.state.graph.n_nodes
                poll_interrupt(&self.state.interrupts, self.state.graph.n_nodes)
                if (partner := self.best_partner(node)) >= 0:
                    self.move(node, self.state.part[partner])
                    self.move(partner, own)
        return self.excess < before

    cdef int32_t best_partner(self, int32_t node) noexcept nogil:
        """The node whose swap with this one removes the most violation, or -1."""
        cdef int32_t other, target, added, own = self.state.part[node], best = -1
        cdef int64_t gain, most = 0
        for other in range(self.state.graph.n_nodes):
            target = self.state.part[other]
            if target == own:
                continue
            if (gain := self.transfer_gain(node, target, other)) > most:
                added = self.added_migrations(node, target) + self.added_migrations(other, own)
                if not violation(self.migration_limit, added):
                    best, most = other, gain
        return best

    cdef inline int64_t transfer_gain(self, int32_t node, int32_t target, int32_t partner) noexcept nogil:
        """How much violation is removed if the node moves there, and the partner, unless it is -1, back."""
        cdef const Limit* source_limits = &self.limits[self.state.part[node] * self.state.n_weights]
        cdef const Limit* target_limits = &self.limits[target * self.state.n_weights]
        cdef int64_t weight, gain = 0
        cdef int32_t kind
        for kind in range(self.state.n_weights):
            weight = self.state.weights[node, kind]
            if partner >= 0:
                weight -= self.state.weights[partner, kind]
            gain += violation(source_limits + kind, 0) - violation(source_limits + kind, -weight)
            gain += violation(target_limits + kind, 0) - violation(target_limits + kind, weight)
        return gain

    cdef inline int64_t violation_of(self, int32_t part) noexcept nogil:
        cdef int64_t total = 0
        cdef int32_t kind
        for kind in range(self.state.n_weights):
            total += violation(&self.limits[part * self.state.n_weights + kind], 0)
        return total

    cdef inline int64_t balance_gain(self, int32_t node, int32_t target) noexcept nogil:
        return self.transfer_gain(node, target, -1)

    cdef inline int32_t added_migrations(self, int32_t node, int32_t target) noexcept nogil:
        return self.state.migrations(node, target) - self.state.migrations(node, self.state.part[node])

    cdef inline bint may_migrate(self, int32_t node, int32_t target) noexcept nogil:
        return not violation(self.migration_limit, self.added_migrations(node, target))

    cdef int move(self, int32_t node, int32_t target) except -1 nogil:
        cdef int32_t source = self.state.part[node]
        self.uncount_part(source)
        self.uncount_part(target)
        self.state.move(node, target, -INFINITY)
        self.count_part(source)
        self.count_part(target)
        return 0

    cdef inline PartSlack slack_of(self, int32_t part, int32_t kind) noexcept nogil:
        cdef const Limit* limit = &self.limits[part * self.state.n_weights + kind]
        return PartSlack(limit.load - limit.low, part)

    cdef inline int count_part(self, int32_t part) except -1 nogil:
        cdef int32_t kind
        for kind in range(self.state.n_weights):
            self.parts[kind].insert(self.slack_of(part, kind))
        self.excess += self.violation_of(part)
        return 0

    cdef inline void uncount_part(self, int32_t part) noexcept nogil:
        cdef int32_t kind
        for kind in range(self.state.n_weights):
            self.parts[kind].erase(self.slack_of(part, kind))
        self.excess -= self.violation_of(part)
