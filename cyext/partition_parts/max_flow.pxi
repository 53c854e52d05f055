# Maximum flow by Dinic's algorithm.

from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt


cdef struct FlowArc:  # one direction of an edge; the number of its reverse differs in the last bit
    double residual  # capacity
    int64_t next_arc  # the next arc from the same node, or -1
    int32_t head


cdef class FlowNetwork:
    """Undirected edges with capacities. `supply` stands for the edges of the source and the sink."""

    cdef vector[double] supply  # residual capacity from the source or, if negative, to the sink
    cdef vector[FlowArc] arcs
    cdef vector[int64_t] first_arc, current_arc, path
    cdef vector[int32_t] depth, queue
    cdef InterruptCounter interrupts

    cdef int reset(self, int32_t n_nodes) except -1 nogil:
        self.supply.assign(n_nodes, 0)
        self.first_arc.assign(n_nodes, -1)
        self.arcs.clear()
        return 0

    cdef int connect(self, int32_t one, int32_t other, double capacity) except -1 nogil:
        self.arcs.push_back(FlowArc(capacity, self.first_arc[one], other))
        self.arcs.push_back(FlowArc(capacity, self.first_arc[other], one))
        self.first_arc[one], self.first_arc[other] = self.arcs.size() - 2, self.arcs.size() - 1
        return 0

    cdef int find_max_flow(self) except -1 nogil:
        cdef size_t node
        while self.search(False):
            self.current_arc = self.first_arc
            for node in range(self.supply.size()):
                while self.supply[node] > 0 and self.augment(node):
                    pass
        return 0

    cdef int search(self, bint from_sink) except -1 nogil:
        """Sets `depth` to the residual hops from one terminal, or -1. True if the other is reached."""
        cdef double sign = -1 if from_sink else 1
        cdef size_t node, place = 0
        cdef int64_t arc
        cdef int32_t head
        cdef bint is_reached = False
        self.depth.assign(self.supply.size(), -1)
        self.queue.clear()
        for node in range(self.supply.size()):
            if sign * self.supply[node] > 0:
                self.depth[node] = 0
                self.queue.push_back(node)
        while place < self.queue.size():
            node = self.queue[place]
            place += 1
            is_reached |= sign * self.supply[node] < 0
            arc = self.first_arc[node]
            while arc >= 0:
                poll_interrupt(&self.interrupts, 4)
                head = self.arcs[arc].head
                if self.arcs[arc ^ from_sink].residual > 0 and self.depth[head] < 0:
                    self.depth[head] = self.depth[node] + 1
                    self.queue.push_back(head)
                arc = self.arcs[arc].next_arc
        return is_reached

    cdef int augment(self, int32_t start) except -1 nogil:
        """Saturates one path of the level graph from `start` to the sink. Returns whether there was one."""
        cdef int32_t node = start
        cdef int64_t arc
        self.path.clear()
        while self.supply[node] >= 0:
            poll_interrupt(&self.interrupts, 4)
            arc = self.current_arc[node]
            if arc < 0:
                if self.path.empty():
                    return False
                self.depth[node] = -1  # a dead end
                node = self.arcs[self.path.back() ^ 1].head
                self.path.pop_back()
            elif self.arcs[arc].residual > 0 and self.depth[self.arcs[arc].head] == self.depth[node] + 1:
                self.path.push_back(arc)
                node = self.arcs[arc].head
            else:
                self.current_arc[node] = self.arcs[arc].next_arc
        self.push_flow(start, node)
        return True

    cdef void push_flow(self, int32_t start, int32_t end) noexcept nogil:
        cdef double amount = min(self.supply[start], -self.supply[end])
        cdef size_t i
        for i in range(self.path.size()):
            amount = min(amount, self.arcs[self.path[i]].residual)
        for i in range(self.path.size()):
            self.arcs[self.path[i]].residual -= amount
            self.arcs[self.path[i] ^ 1].residual += amount
        self.supply[start] -= amount
        self.supply[end] += amount
