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


cdef struct CarriedMask:
    # What one shard of the events hands to the next. With `until` ALWAYS, the lanes that have seen the node.
    int64_t node
    ExpiringMask mask


CARRIED_WORDS = sizeof(CarriedMask) // sizeof(int64_t)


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
    cdef Timeline timeline
    cdef const uint8_t[::1] roles
    cdef const int64_t[::1] sources, starts
    cdef Rules rules
    cdef int64_t n_set_out  # of the lanes
    cdef int64_t swept_through  # the time up to which earlier shards were swept

    def __init__(self, Timeline timeline, roles, sources, starts, rules):
        """For at most LANES sources. `starts` are sorted, and `roles` only block."""
        self.timeline, self.events, self.roles = timeline, timeline.events, roles
        self.sources, self.starts, self.rules = sources, starts, as_rules(rules)
        self.rules.renews = self.rules.renews and self.rules.wait != NEVER
        self.horizon = self.swept_through = ALWAYS
        with nogil:
            self.masks.resize(timeline.n_nodes)
            self.nodes.assign(timeline.n_nodes, NodeLanes(NO_LANES, NO_LANES))
            self.open_until.assign(timeline.n_nodes, ALWAYS)

    def resume(self, const int64_t[:, ::1] carried, int64_t swept_through):
        """Takes what `hand_over` gave for the shard before."""
        cdef const CarriedMask* each
        cdef Py_ssize_t i
        self.swept_through = swept_through
        with nogil:
            for i in range(carried.shape[0]):
                each = <const CarriedMask*>&carried[i, 0]
                if each.mask.until == ALWAYS:
                    self.nodes[each.node].seen = each.mask.lanes
                else:
                    self.arrive(each.node, each.mask, swept_through)

    def run(self):
        """How many others each source has reached."""
        counts = np.full(self.sources.shape[0], -1, np.int64)  # a source does not count itself
        cdef int64_t[::1] view = counts
        with nogil:
            self.sweep()
            self.count_seen(self.timeline.n_stops, &view[0])
        return counts

    def hand_over(self, int64_t through):
        """A row of CARRIED_WORDS for each mask that matters to the events which end after that time."""
        cdef vector[CarriedMask] carried
        cdef ExpiringMask mask
        cdef int64_t node
        with nogil:
            self.set_out_by(through)
            for node in range(<int64_t>self.nodes.size()):
                if not covers(&NO_LANES, &self.nodes[node].seen):
                    carried.push_back(CarriedMask(node, ExpiringMask(ALWAYS, self.nodes[node].seen)))
                for mask in self.masks[node]:
                    if not has_expired(self.events, mask.until, through):
                        carried.push_back(CarriedMask(node, mask))
        return np.array(<int64_t[:carried.size(), :CARRIED_WORDS]><int64_t*>carried.data())

    cdef int sweep(self) except -1 nogil:
        cdef Events events = self.events
        cdef SweepStart origin = SweepStart(NEVER if self.horizon == ALWAYS else ALWAYS, self.horizon)
        cdef Rules rules = self.rules
        cdef int64_t lane, arc, now = ALWAYS
        cdef InterruptCounter interrupts = 0
        cdef const int64_t* open_until = self.open_until.data()
        for lane in range(self.sources.shape[0]):
            rules.start = self.starts[lane]
            add_source(&origin, self.timeline.departures[self.sources[lane]], rules)
            set_bit(self.nodes[self.sources[lane]].seen.words, lane)
        self.horizon, arc = origin.until, first_arc_from(events, origin.time)
        while arc < 2 * events.count:
            if events.end[arc >> 1] != now:
                if not self.pending.empty():
                    self.flush(&self.roles[0], rules, now)
                now = events.end[arc >> 1]
                if self.n_set_out < self.sources.shape[0]:
                    self.set_out_by(now)
                if has_expired(events, self.horizon, now):
                    break
            if events.start[arc >> 1] <= open_until[events.nodes[arc]]:
                self.take_arc(arc, rules.renews)
            poll_interrupt(&interrupts, STEPS_PER_ARC)
            arc += events.stride
        return self.flush(&self.roles[0], rules, now)

    cdef int set_out_by(self, int64_t now) except -1 nogil:
        cdef int64_t lane, source
        cdef ExpiringMask mask
        while self.n_set_out < self.sources.shape[0] and self.starts[self.n_set_out] <= now:
            lane, source = self.n_set_out, self.sources[self.n_set_out]
            self.n_set_out += 1
            if self.roles[source]:
                continue
            if self.starts[lane] == ALWAYS or self.rules.is_persistent:
                set_bit(self.nodes[source].own.words, lane)
                self.open_until[source] = NEVER
            elif self.starts[lane] > self.swept_through:
                mask = ExpiringMask(later_by(self.starts[lane], self.rules.wait), NO_LANES)
                set_bit(mask.lanes.words, lane)
                self.arrive(source, mask, now)
        return 0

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

    cdef int count_seen(self, int64_t n_stops, int64_t* counts) except -1 nogil:
        """Adds the masks up as binary counters, with a word for each digit of 64 lanes."""
        cdef vector[Word] digits = vector[Word](DIGITS * WORDS, 0)
        cdef Word carried
        cdef int64_t node, word, place
        for node in range(n_stops):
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
