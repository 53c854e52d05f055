# Who could have reached a source. Going back in time, an arrival can wait for ever fewer of the departures
# that lead there, so each node keeps them in a heap by hops, and drops the top while it starts too late.

cdef struct Onward:
    int64_t start
    int32_t hops
    int32_t step


cdef struct HeldOnward:
    int32_t node
    Onward onward


cdef inline bint is_worse(const Onward& one, const Onward& other) noexcept nogil:
    if one.hops != other.hops:
        return one.hops > other.hops
    return one.start > other.start if one.start != other.start else one.step > other.step


@cython.final
cdef class Onwards:
    cdef vector[vector[Onward]] heaps
    cdef vector[HeldOnward] held

    cdef inline Onward* best(self, int32_t node, int64_t until) noexcept nogil:
        cdef vector[Onward]* heap = &self.heaps[node]
        while not heap.empty() and heap.front().start > until:
            pop_heap(heap.begin(), heap.end(), is_worse)
            heap.pop_back()
        return <Onward*>NULL if heap.empty() else &heap.front()

    cdef inline bint outdoes(self, int32_t node, int64_t start, int32_t hops) noexcept nogil:
        cdef vector[Onward]* heap = &self.heaps[node]
        return not heap.empty() and heap.front().hops <= hops and heap.front().start <= start

    cdef int release(self) except -1 nogil:
        cdef HeldOnward held
        for held in self.held:
            self.heaps[held.node].push_back(held.onward)
            push_heap(self.heaps[held.node].begin(), self.heaps[held.node].end(), is_worse)
        self.held.clear()
        return 0


def backward_journeys(
    Timeline timeline, const uint8_t[::1] roles, int64_t deadline, int64_t wait, int64_t[::1] latest
):
    """Sets `latest` to when each node but the sources could last set out. Returns as `Forest.take` does."""
    cdef Events events = timeline.events
    cdef Onwards onwards = Onwards()
    cdef Forest forest = Forest()
    cdef int64_t start, end, now = NEVER, slot = first_slot_after(events, deadline)
    cdef int32_t tail, head, hops, step
    cdef bint is_best, goes_on
    cdef Onward* after
    with nogil:
        onwards.heaps.resize(timeline.n_nodes)
        forest.reset(timeline.n_nodes)
        while slot > 0:
            slot -= events.stride
            check_interrupt_at(slot + 1)
            tail, head, end = events.nodes[slot], events.nodes[slot ^ 1], events.end[slot >> 1]
            if end != now:
                onwards.release()
                now = end
            after = <Onward*>NULL if roles[head] & SOURCE else onwards.best(head, later_by(end, wait))
            if roles[tail] or (after == NULL and not roles[head] & SOURCE):
                continue
            hops, step = 1, -1
            if after != NULL:
                hops, step = after.hops + 1, after.step
            start = ALWAYS if wait == NEVER else events.start[slot >> 1]
            is_best = end >= latest[tail] and hops < forest.best[tail].hops
            goes_on = not onwards.outdoes(tail, start, hops)
            if is_best or goes_on:
                step = forest.grow(slot, step)
            if is_best:
                latest[tail], forest.best[tail] = end, Best(step, hops)
            if goes_on:
                onwards.held.push_back(HeldOnward(tail, Onward(start, hops, step)))
    return forest.take(events, 1)
