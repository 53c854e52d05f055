# Meets the capacities by an auction for similar objects (Bertsekas and Castañón, 1989).
# Builds on problem.pxi and game.pxi.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libcpp.deque cimport deque
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt

cdef int64_t BIDS_PER_EPSILON = 20_000  # at least, before it doubles, so that a small auction ends precisely

ctypedef pair[double, int32_t] Bid  # minus the amount, and the node


@cython.final
cdef class Auction:
    """A node bids for its best class by the lead of that over the next best, given its neighbours' classes.

    A full class costs its lowest bid, and a node that is outbid bids again. So a crowded class displaces
    nodes to nearby ones, where first come, first served would send the last nodes far away.
    """

    cdef PottsProblem problem
    cdef const int64_t[::1] capacity
    cdef vector[priority_queue[Bid]] bids  # by class
    cdef vector[double] price
    cdef bint is_full  # every seat will be taken
    cdef readonly int64_t work

    def __init__(self, PottsProblem problem, capacity):
        """The capacities must add up to the number of nodes or more."""
        self.problem, self.capacity = problem, capacity
        self.is_full = sum(capacity) == problem.graph.n_nodes

    def run(self, const int32_t[::1] order, int32_t[::1] label, double epsilon):
        """Changes `label` in place. Each bid is raised by `epsilon`, which ends price wars.

        If every seat is taken, only the differences of prices matter, and a later run begins with the last.
        """
        cdef const PottsGraph* graph = &self.problem.graph
        cdef SparseAccumulator by_class = SparseAccumulator(self.capacity.shape[0])
        cdef deque[int32_t] unassigned
        cdef int64_t n_bids = 0, period = max(<int64_t> order.shape[0], BIDS_PER_EPSILON), steps
        cdef int32_t node, place
        cdef double lowest = INFINITY
        cdef BestClass best
        cdef InterruptCounter interrupts = 0
        with nogil:
            self.bids.clear()
            self.bids.resize(self.capacity.shape[0])
            self.price.resize(self.capacity.shape[0])
            for place in range(self.capacity.shape[0]):
                lowest = min(lowest, self.price[place])
            for place in range(self.capacity.shape[0]):
                self.price[place] = self.price[place] - lowest if self.is_full else 0
                if not self.capacity[place]:
                    self.price[place] = INFINITY
            for place in range(order.shape[0]):
                unassigned.push_back(order[place])
            while not unassigned.empty():
                node = unassigned.front()
                unassigned.pop_front()
                by_class.gather(graph, node, &label[0])
                best = self.choose(node, label[node], by_class)
                label[node] = best.label
                self.bid(node, best.label, best.runner_up - best.total + epsilon, unassigned)
                n_bids += 1
                if n_bids % period == 0:
                    epsilon *= 2
                steps = graph.degree(node) + self.price.size() * self.problem.costs.steps_per_cost
                self.work += steps
                poll_interrupt(&interrupts, steps)

    cdef BestClass choose(self, int32_t node, int32_t own, SparseAccumulator by_class) noexcept nogil:
        cdef double extra = self.price[own] - by_class.get(own), least = self.problem.least[node], cost
        cdef BestClass best = BestClass(own, self.problem.cost(node, own) + extra, INFINITY)
        cdef int32_t other
        for other in range(<int32_t> self.price.size()):
            extra = self.price[other] - by_class.get(other)
            if other != own and least + extra < best.runner_up:
                cost = self.problem.costs.cost_under(node, other, best.runner_up - extra)
                consider(&best, other, cost + extra)
        return best

    cdef int bid(self, int32_t node, int32_t label, double rise, deque[int32_t]& outbid) except -1 nogil:
        cdef priority_queue[Bid]* bids = &self.bids[label]
        bids.push(Bid(-(self.price[label] + rise), node))
        if <int64_t> bids.size() > self.capacity[label]:
            outbid.push_back(bids.top().second)
            bids.pop()
        if <int64_t> bids.size() == self.capacity[label]:
            self.price[label] = -bids.top().first
        return 0
