# Bit-parallel reach: many spreads in one sweep, each in a lane, which is one bit of a mask.
# Builds on timeline.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from bitset cimport Word, set_bit
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport lowest_one

import numpy as np

cdef enum:
    WORDS = 4
    DIGITS = 32  # of a count of nodes, in binary

LANES = 64 * WORDS


cdef struct Mask:
    Word words[WORDS]


cdef Mask NO_LANES  # all zero, as any global is


cdef inline void add_lanes(Mask* mask, const Mask* more) noexcept nogil:
    cdef int i
    for i in range(WORDS):
        mask.words[i] |= more.words[i]


cdef inline void drop_lanes(Mask* mask, const Mask* dropped) noexcept nogil:
    cdef int i
    for i in range(WORDS):
        mask.words[i] &= ~dropped.words[i]


cdef inline bint covers(const Mask* mask, const Mask* part) noexcept nogil:
    cdef Word outside = 0
    cdef int i
    for i in range(WORDS):
        outside |= part.words[i] & ~mask.words[i]
    return outside == 0


cdef struct ExpiringMask:
    # The lanes that can wait until then, or longer. A node's masks expire in turn, and each covers the next.
    int64_t until
    Mask lanes


cdef struct PendingMask:
    int32_t node
    Mask lanes


cdef struct NodeLanes:
    Mask seen
    Mask own  # the lanes that set out from here, at any time


cdef inline int add_mask(vector[ExpiringMask]& masks, ExpiringMask mask) except -1 nogil:
    cdef size_t i, kept = masks.size()
    masks.push_back(mask)
    while kept > 0 and not covers(&masks[kept - 1].lanes, &mask.lanes):
        kept -= 1
    for i in range(kept, masks.size()):
        add_lanes(&masks[i].lanes, &mask.lanes)
        if kept > 0 and covers(&masks[i].lanes, &masks[kept - 1].lanes):
            masks[kept - 1].until = masks[i].until
        elif kept == 0 or masks[kept - 1].until < masks[i].until:
            masks[kept] = masks[i]
            kept += 1
    masks.resize(kept)
    return 0


@cython.final
cdef class BitParallelReach:
    cdef Events events
    cdef vector[vector[ExpiringMask]] masks
    cdef vector[NodeLanes] nodes
    cdef vector[int64_t] open_until  # no event that starts later takes anything from the node
    cdef vector[PendingMask] pending
    cdef int64_t horizon

    cdef int arrive(self, int32_t node, ExpiringMask mask, int64_t now) except -1 nogil:
        cdef vector[ExpiringMask]* masks = &self.masks[node]
        cdef size_t n_expired = 0
        while n_expired < masks.size() and has_expired(self.events, masks[0][n_expired].until, now):
            n_expired += 1
        masks.erase(masks.begin(), masks.begin() + n_expired)
        add_mask(masks[0], mask)
        self.open_until[node] = max(self.open_until[node], mask.until)
        self.horizon = max(self.horizon, mask.until)
        return 0

    cdef int flush(self, const uint8_t* roles, Rules rules, int64_t now) except -1 nogil:
        cdef size_t i
        cdef PendingMask* pending
        for i in range(self.pending.size()):
            pending = &self.pending[i]
            add_lanes(&self.nodes[pending.node].seen, &pending.lanes)
            if not roles[pending.node]:
                self.arrive(pending.node, ExpiringMask(later_by(now, rules.wait), pending.lanes), now)
        self.pending.clear()
        return 0

    cdef inline int take_arc(self, int64_t arc, bint renews) except -1 nogil:
        cdef int32_t tail = self.events.nodes[arc], head = self.events.nodes[arc ^ 1]
        cdef Mask lanes = self.nodes[tail].own
        cdef vector[ExpiringMask]* masks = &self.masks[tail]
        cdef size_t i
        for i in range(masks.size()):
            if masks[0][i].until >= self.events.start[arc >> 1]:
                add_lanes(&lanes, &masks[0][i].lanes)
                break
        if not renews:
            if covers(&self.nodes[head].seen, &lanes):
                return 0
            drop_lanes(&lanes, &self.nodes[head].seen)
        self.pending.push_back(PendingMask(head, lanes))
        return 0

    cdef int count_seen(self, int64_t* counts) except -1 nogil:
        """Adds the masks up as binary counters, with a word for each digit of 64 lanes."""
        cdef vector[Word] digits = vector[Word](DIGITS * WORDS, 0)
        cdef Word carried
        cdef int64_t node, word, place
        for node in range(<int64_t>self.nodes.size()):
            for word in range(WORDS):
                carried, place = self.nodes[node].seen.words[word], DIGITS * word
                while carried:
                    digits[place], carried = digits[place] ^ carried, digits[place] & carried
                    place += 1
        for place in range(DIGITS * WORDS):
            while digits[place]:
                counts[64 * (place // DIGITS) + lowest_one(digits[place])] += <int64_t>1 << (place % DIGITS)
                digits[place] &= digits[place] - 1
        return 0


def count_reached(
    Timeline timeline, const uint8_t[::1] roles, const int64_t[::1] sources, const int64_t[::1] starts,
    int64_t wait, bint renews,
):
    """How many others each of at most LANES sources reaches. `starts` are sorted, and `roles` only block."""
    cdef BitParallelReach reach = BitParallelReach()
    cdef Events events = timeline.events
    cdef Rules rules = Rules(ALWAYS, wait, renews and wait != NEVER)
    cdef SweepStart origin = SweepStart(NEVER, ALWAYS)
    cdef int64_t lane, arc, now = ALWAYS, n_lanes = sources.shape[0]
    cdef ExpiringMask mask
    cdef InterruptCounter interrupts = 0
    counts = np.full(n_lanes, -1, np.int64)  # a source does not count itself
    cdef int64_t[::1] count_view = counts
    with nogil:
        reach.events = events
        reach.masks.resize(timeline.n_nodes)
        reach.nodes.assign(timeline.n_nodes, NodeLanes(NO_LANES, NO_LANES))
        reach.open_until.assign(timeline.n_nodes, ALWAYS)
        for lane in range(n_lanes):
            add_source(&origin, timeline.departures[sources[lane]], Rules(starts[lane], wait, renews))
            set_bit(reach.nodes[sources[lane]].seen.words, lane)
            if starts[lane] == ALWAYS and not roles[sources[lane]]:
                set_bit(reach.nodes[sources[lane]].own.words, lane)
                reach.open_until[sources[lane]] = NEVER
        reach.horizon, lane, arc = origin.until, 0, first_arc_from(events, origin.time)
        while arc < 2 * events.count:
            if events.end[arc >> 1] != now:
                if not reach.pending.empty():
                    reach.flush(&roles[0], rules, now)
                now = events.end[arc >> 1]
                while lane < n_lanes and starts[lane] <= now:
                    if starts[lane] != ALWAYS and not roles[sources[lane]]:
                        mask = ExpiringMask(later_by(starts[lane], wait), NO_LANES)
                        set_bit(mask.lanes.words, lane)
                        reach.arrive(sources[lane], mask, now)
                    lane += 1
                if has_expired(events, reach.horizon, now):
                    break
            if events.start[arc >> 1] <= reach.open_until[events.nodes[arc]]:
                reach.take_arc(arc, rules.renews)
            poll_interrupt(&interrupts, STEPS_PER_ARC)
            arc += events.stride
        reach.flush(&roles[0], rules, now)
        reach.count_seen(&count_view[0])
    return counts
