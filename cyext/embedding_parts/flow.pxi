cdef struct Pipe:  # one direction of an edge. Its twin is the pipe whose number differs in the last bit
    double room
    int64_t following  # the next pipe from the same node, or -1
    int32_t head


cdef class Network:
    """Maximum flow by Dinic's method, on undirected edges. `supply` stands for the source and the sink."""

    cdef vector[double] supply  # room on a node's edge from the source or, if negative, to the sink
    cdef vector[Pipe] pipes
    cdef vector[int64_t] first_pipe, next_pipe, path
    cdef vector[int32_t] depth, queue
    cdef InterruptCounter interrupts

    cdef int reset(self, int32_t n_nodes) except -1 nogil:
        self.supply.assign(n_nodes, 0)
        self.first_pipe.assign(n_nodes, -1)
        self.pipes.clear()
        return 0

    cdef int connect(self, int32_t one, int32_t other, double capacity) except -1 nogil:
        self.pipes.push_back(Pipe(capacity, self.first_pipe[one], other))
        self.pipes.push_back(Pipe(capacity, self.first_pipe[other], one))
        self.first_pipe[one], self.first_pipe[other] = self.pipes.size() - 2, self.pipes.size() - 1
        return 0

    cdef int saturate(self) except -1 nogil:
        cdef size_t node
        while self.search(False):
            self.next_pipe = self.first_pipe
            for node in range(self.supply.size()):
                while self.supply[node] > 0 and self.augment(node):
                    pass
        return 0

    cdef int search(self, bint from_sink) except -1 nogil:
        """Sets `depth` to the hops with room from one terminal, or to -1. Whether the other is reached."""
        cdef double sign = -1 if from_sink else 1
        cdef size_t node, place = 0
        cdef int64_t pipe
        cdef bint is_through = False
        self.depth.assign(self.supply.size(), -1)
        self.queue.clear()
        for node in range(self.supply.size()):
            if sign * self.supply[node] > 0:
                self.depth[node] = 0
                self.queue.push_back(node)
        while place < self.queue.size():
            node = self.queue[place]
            place += 1
            is_through |= sign * self.supply[node] < 0
            pipe = self.first_pipe[node]
            while pipe >= 0:
                poll_interrupt(&self.interrupts, 4)
                if self.pipes[pipe ^ from_sink].room > 0 and self.depth[self.pipes[pipe].head] < 0:
                    self.depth[self.pipes[pipe].head] = self.depth[node] + 1
                    self.queue.push_back(self.pipes[pipe].head)
                pipe = self.pipes[pipe].following
        return is_through

    cdef int augment(self, int32_t start) except -1 nogil:
        """Fills one path that goes ever deeper, from `start` to the sink. Whether there was one."""
        cdef int32_t node = start
        cdef int64_t pipe
        self.path.clear()
        while self.supply[node] >= 0:
            poll_interrupt(&self.interrupts, 4)
            pipe = self.next_pipe[node]
            if pipe < 0:
                if self.path.empty():
                    return False
                self.depth[node] = -1  # a dead end
                node = self.pipes[self.path.back() ^ 1].head
                self.path.pop_back()
            elif self.pipes[pipe].room > 0 and self.depth[self.pipes[pipe].head] == self.depth[node] + 1:
                self.path.push_back(pipe)
                node = self.pipes[pipe].head
            else:
                self.next_pipe[node] = self.pipes[pipe].following
        self.fill_path(start, node)
        return True

    cdef void fill_path(self, int32_t start, int32_t end) noexcept nogil:
        cdef double amount = min(self.supply[start], -self.supply[end])
        cdef size_t i
        for i in range(self.path.size()):
            amount = min(amount, self.pipes[self.path[i]].room)
        for i in range(self.path.size()):
            self.pipes[self.path[i]].room -= amount
            self.pipes[self.path[i] ^ 1].room += amount
        self.supply[start] -= amount
        self.supply[end] += amount
