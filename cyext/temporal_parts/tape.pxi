# Sets of walks as a circuit. A gate is the union of two earlier gates, or one gate's walks passing a node.
# Going back through it, each pair's unit of flow is split in proportion to the numbers of walks. Nothing is
# ever subtracted, so a small count beside a vast one keeps its digits.

cdef enum:
    ORIGIN = 0  # the gate of the empty walk
    BITS_IN_SCALE = 512


cdef struct Gate:
    double count  # of its walks, times 2 ** (-BITS_IN_SCALE * scale): no number of walks overflows
    int32_t scale
    int32_t left
    int32_t right  # or ~node


cdef inline double count_at(const Gate* gate, int32_t scale) noexcept nogil:
    if gate.scale == scale:
        return gate.count
    return ldexp(gate.count, BITS_IN_SCALE * max(gate.scale - scale, -4))


@cython.final
cdef class Tape:
    cdef vector[Gate] gates
    cdef vector[double] flow

    cdef int reset(self) except -1 nogil:
        self.gates.assign(1, Gate(1, 0, 0, 0))
        return 0

    cdef inline int32_t record(self, Gate gate) except -1 nogil:
        if self.gates.size() == <size_t>INT32_MAX:
            with gil:
                raise MemoryError("too many events to count their walks; narrow them with between=")
        self.gates.push_back(gate)
        return <int32_t>self.gates.size() - 1

    cdef inline int32_t join(self, int32_t left, int32_t right) except -1 nogil:
        cdef int32_t scale = max(self.gates[left].scale, self.gates[right].scale)
        cdef double count = count_at(&self.gates[left], scale) + count_at(&self.gates[right], scale)
        if count >= ldexp(1, BITS_IN_SCALE):
            count, scale = ldexp(count, -BITS_IN_SCALE), scale + 1
        return self.record(Gate(count, scale, left, right))

    cdef inline int32_t passing(self, int32_t gate, int32_t node) except -1 nogil:
        return self.record(Gate(self.gates[gate].count, self.gates[gate].scale, gate, ~node))

    cdef int share_out(self, const vector[Best]& targets, double* visits) except -1 nogil:
        """Adds to `visits` how often a target's walks pass each node, on average. A step here is a gate."""
        cdef int64_t i
        cdef Gate* gate
        cdef double each
        self.flow.assign(self.gates.size(), 0)
        for i in range(<int64_t>targets.size()):
            if targets[i].step >= 0:
                self.flow[targets[i].step] += 1
        for i in reversed(range(1, <int64_t>self.gates.size())):
            if self.flow[i] == 0:
                continue
            gate = &self.gates[i]
            if gate.right < 0:
                visits[~gate.right] += self.flow[i]
                self.flow[gate.left] += self.flow[i]
            else:
                each = self.flow[i] / gate.count
                self.flow[gate.left] += each * count_at(&self.gates[gate.left], gate.scale)
                self.flow[gate.right] += each * count_at(&self.gates[gate.right], gate.scale)
        return 0


cdef inline int offer(Tape tape, Best* best, int32_t gate, int32_t hops) except -1 nogil:
    """Keeps the walks of fewest hops."""
    if hops < best.hops:
        best[0] = Best(gate, hops)
    elif hops == best.hops:
        best.step = tape.join(best.step, gate)
    return 0


def static_betweenness(const int64_t[::1] indptr, const int32_t[::1] indices, const int64_t[::1] sources):
    """What the shortest paths from these sources add to each node, along the arcs of a simple graph."""
    cdef int64_t i, arc, n_nodes = indptr.shape[0] - 1
    cdef int32_t node, gate
    cdef size_t done
    cdef Tape tape = Tape()
    cdef vector[Best] best
    cdef vector[int32_t] queue
    cdef InterruptCounter interrupts = 0
    scores = np.zeros(n_nodes)
    cdef double[::1] view = scores
    with nogil:
        for i in range(sources.shape[0]):
            tape.reset()
            best.assign(n_nodes, Best(-1, INT32_MAX))
            best[sources[i]], done = Best(ORIGIN, 0), 0
            queue.assign(1, sources[i])
            while done < queue.size():
                node = queue[done]
                gate = tape.passing(best[node].step, node) if done else ORIGIN
                for arc in range(indptr[node], indptr[node + 1]):
                    if best[indices[arc]].step < 0:
                        queue.push_back(indices[arc])
                    offer(tape, &best[indices[arc]], gate, best[node].hops + 1)
                done += 1
            tape.share_out(best, &view[0])
            poll_interrupt(&interrupts, n_nodes + indptr[n_nodes])
    return scores
