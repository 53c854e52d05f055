# Many spreads in one sweep, each in a lane of its own: a bit of a mask.

cdef enum:
    WORDS = 4

LANES = 64 * WORDS


cdef struct Mask:
    uint64_t words[WORDS]


cdef inline Mask no_lanes() noexcept nogil:
    cdef Mask mask
    cdef int i
    for i in range(WORDS):
        mask.words[i] = 0
    return mask


cdef inline Mask one_lane(int64_t lane) noexcept nogil:
    cdef Mask mask = no_lanes()
    mask.words[lane >> 6] = <uint64_t>1 << (lane & 63)
    return mask


cdef inline void add_lanes(Mask* mask, const Mask* more) noexcept nogil:
    cdef int i
    for i in range(WORDS):
        mask.words[i] |= more.words[i]


cdef inline void drop_lanes(Mask* mask, const Mask* dropped) noexcept nogil:
    cdef int i
    for i in range(WORDS):
        mask.words[i] &= ~dropped.words[i]


cdef inline bint covers(const Mask* mask, const Mask* part) noexcept nogil:
    cdef uint64_t outside = 0
    cdef int i
    for i in range(WORDS):
        outside |= part.words[i] & ~mask.words[i]
    return outside == 0


cdef struct Wave:
    # The lanes that can wait until then, or longer. A node's waves end ever later, and each holds the next.
    int64_t until
    Mask lanes


cdef struct HeldWave:
    int32_t node
    Mask lanes


cdef struct Place:
    Mask seen
    Mask own  # the lanes that set out from here whenever they like


cdef inline int add_wave(vector[Wave]& waves, Wave wave) except -1 nogil:
    cdef size_t i, kept = waves.size()
    waves.push_back(wave)
    while kept > 0 and not covers(&waves[kept - 1].lanes, &wave.lanes):
        kept -= 1
    for i in range(kept, waves.size()):
        add_lanes(&waves[i].lanes, &wave.lanes)
        if kept > 0 and covers(&waves[i].lanes, &waves[kept - 1].lanes):
            waves[kept - 1].until = waves[i].until
        elif kept == 0 or waves[kept - 1].until < waves[i].until:
            waves[kept] = waves[i]
            kept += 1
    waves.resize(kept)
    return 0


@cython.final
cdef class Flood:
    cdef Events events
    cdef vector[vector[Wave]] waves
    cdef vector[Place] places
    cdef vector[int64_t] open_until  # no event that starts later takes anything from the node
    cdef vector[HeldWave] held
    cdef int64_t horizon

    cdef int arrive(self, int32_t node, Wave wave, int64_t now) except -1 nogil:
        cdef vector[Wave]* waves = &self.waves[node]
        cdef size_t n_expired = 0
        while n_expired < waves.size() and has_expired(self.events, waves[0][n_expired].until, now):
            n_expired += 1
        waves.erase(waves.begin(), waves.begin() + n_expired)
        add_wave(waves[0], wave)
        self.open_until[node] = max(self.open_until[node], wave.until)
        self.horizon = max(self.horizon, wave.until)
        return 0

    cdef int release(self, const uint8_t* roles, Rules rules, int64_t now) except -1 nogil:
        cdef size_t i
        cdef HeldWave* held
        for i in range(self.held.size()):
            held = &self.held[i]
            add_lanes(&self.places[held.node].seen, &held.lanes)
            if not roles[held.node]:
                self.arrive(held.node, Wave(later_by(now, rules.wait), held.lanes), now)
        self.held.clear()
        return 0

    cdef inline int carry(self, int64_t slot, bint renews) except -1 nogil:
        cdef int32_t tail = self.events.nodes[slot], head = self.events.nodes[slot ^ 1]
        cdef Mask lanes = self.places[tail].own
        cdef vector[Wave]* waves = &self.waves[tail]
        cdef size_t i
        for i in range(waves.size()):
            if waves[0][i].until >= self.events.start[slot >> 1]:
                add_lanes(&lanes, &waves[0][i].lanes)
                break
        if not renews:
            if covers(&self.places[head].seen, &lanes):
                return 0
            drop_lanes(&lanes, &self.places[head].seen)
        self.held.push_back(HeldWave(head, lanes))
        return 0

    cdef int count_seen(self, int64_t* counts) except -1 nogil:
        """Adds the masks up as binary counters, with a word for each digit of 64 lanes."""
        cdef vector[uint64_t] digits = vector[uint64_t](32 * WORDS, 0)
        cdef uint64_t carried
        cdef int64_t node, word, place
        for node in range(<int64_t>self.places.size()):
            for word in range(WORDS):
                carried, place = self.places[node].seen.words[word], 32 * word
                while carried:
                    digits[place], carried = digits[place] ^ carried, digits[place] & carried
                    place += 1
        for place in range(32 * WORDS):
            while digits[place]:
                counts[64 * (place >> 5) + lowest_one(digits[place])] += <int64_t>1 << (place & 31)
                digits[place] &= digits[place] - 1
        return 0


def count_reached(
    Timeline timeline, const uint8_t[::1] roles, const int64_t[::1] sources, const int64_t[::1] starts,
    int64_t wait, bint renews,
):
    """How many others each of at most LANES sources reaches. `starts` are sorted, and `roles` only block."""
    cdef Flood flood = Flood()
    cdef Events events = timeline.events
    cdef Rules rules = Rules(ALWAYS, wait, renews and wait != NEVER)
    cdef Outset outset = Outset(NEVER, ALWAYS)
    cdef int64_t lane, slot, now = ALWAYS, n_lanes = sources.shape[0]
    cdef Mask mask
    counts = np.full(n_lanes, -1, np.int64)
    cdef int64_t[::1] count_view = counts
    with nogil:
        flood.events = events
        flood.waves.resize(timeline.n_nodes)
        flood.places.assign(timeline.n_nodes, Place(no_lanes(), no_lanes()))
        flood.open_until.assign(timeline.n_nodes, ALWAYS)
        for lane in range(n_lanes):
            mask = one_lane(lane)
            add_source(&outset, timeline.departures[sources[lane]], Rules(starts[lane], wait, renews))
            add_lanes(&flood.places[sources[lane]].seen, &mask)
            if starts[lane] == ALWAYS and not roles[sources[lane]]:
                add_lanes(&flood.places[sources[lane]].own, &mask)
                flood.open_until[sources[lane]] = NEVER
        flood.horizon, lane, slot = outset.until, 0, first_slot_from(events, outset.time)
        while slot < 2 * events.count:
            if events.end[slot >> 1] != now:
                if not flood.held.empty():
                    flood.release(&roles[0], rules, now)
                now = events.end[slot >> 1]
                while lane < n_lanes and starts[lane] <= now:
                    if starts[lane] != ALWAYS and not roles[sources[lane]]:
                        flood.arrive(sources[lane], Wave(later_by(starts[lane], wait), one_lane(lane)), now)
                    lane += 1
                if has_expired(events, flood.horizon, now):
                    break
            if events.start[slot >> 1] <= flood.open_until[events.nodes[slot]]:
                flood.carry(slot, rules.renews)
            check_interrupt_at(slot + 1)
            slot += events.stride
        flood.release(&roles[0], rules, now)
        flood.count_seen(&count_view[0])
    return counts
