# The flows in the order of their first packets, and a hash table of each socket pair's open flow.

cdef struct Flow:
    Sockets sockets
    int64_t opened  # the time of its first packet, which is not the earliest if time goes backwards
    int64_t start
    int64_t end
    int64_t n_packets
    int64_t n_bytes
    bint is_loose  # one packet, kept apart since a flow of an earlier file may still take it

cdef struct Slot:
    uint32_t hash
    int32_t flow

cdef struct Tally:
    int64_t packets
    int64_t ip
    int64_t ipv6
    int64_t unsound  # IP, but with a header that is cut short or makes no sense
    int64_t portless
    int64_t offloaded
    int64_t untimed

cdef enum:
    VACANT = -1


cdef inline void add_to_flow(Flow* flow, int64_t time, int64_t n_bytes) noexcept nogil:
    flow.start = min(flow.start, time)
    flow.end = max(flow.end, time)
    flow.n_packets += 1
    flow.n_bytes += n_bytes


@cython.final
cdef class FlowTable:
    """Gathers packets into flows. For use by one thread.

    `seed` changes no result: it only keeps a file from being made to collide in the hash table. A table that
    `is_part` is for one file of several, and another is to `absorb` it.
    """

    cdef vector[Flow] flows
    cdef vector[Slot] slots  # linear probing, at most half full
    cdef size_t n_pairs
    cdef uint64_t seed
    cdef int64_t timeout
    cdef bint is_part
    cdef int64_t clock  # the time of the last packet that had one, or NO_TIME
    cdef readonly Tally tally
    cdef readonly map[int, int64_t] not_ip, unknown_links  # packets by link type

    def __cinit__(self, int64_t timeout, uint64_t seed, bint is_part=False):
        self.is_part = is_part
        self.timeout = timeout
        self.seed = seed
        self.clock = NO_TIME
        self.slots.assign(1024, Slot(0, VACANT))

    def columns(self):
        """Source and target as (data, offsets); start, end, ports, protocol, packets and bytes as int64."""
        return [self.spell_addresses(False), self.spell_addresses(True), *self.numbers()]

    def export(self):
        cdef const char* flows = <const char*>self.flows.data()
        data = flows[: self.flows.size() * sizeof(Flow)] if self.flows.size() else b""
        return data, self.tally, self.not_ip, self.unknown_links, self.clock

    def absorb(self, bytes data, Tally tally, dict not_ip, dict unknown_links, int64_t clock):
        """Adds the next file's `export`. False, with nothing changed, if that takes its packets."""
        cdef FlowTable trial = FlowTable(self.timeout, self.seed)
        cdef vector[Flow] flows = vector[Flow](len(data) // sizeof(Flow))
        cdef Flow flow
        cdef int32_t open_flow
        if tally.untimed or self.tally.untimed:
            return False
        if flows.size():
            memcpy(flows.data(), <const char*>data, flows.size() * sizeof(Flow))
        for flow in flows:
            open_flow = self.find(&flow.sockets, self.hash_of(&flow.sockets)).flow
            if open_flow != VACANT and trial.find(&flow.sockets, self.hash_of(&flow.sockets)).flow == VACANT:
                trial.merge(&self.flows[open_flow])
            if not trial.merge(&flow):
                return False
        for flow in flows:
            self.merge(&flow)
        before, added = <object>self.tally, <object>tally
        self.tally = {name: before[name] + added[name] for name in before}
        for link, count in not_ip.items():
            self.not_ip[link] += <int64_t>count
        for link, count in unknown_links.items():
            self.unknown_links[link] += <int64_t>count
        self.clock = self.clock if clock == NO_TIME else clock
        return True

    cdef int merge(self, const Flow* more) except -1 nogil:
        """False if the pair's open flow takes the first of its packets, and perhaps not all."""
        cdef uint32_t hash = self.hash_of(&more.sockets)
        cdef Slot* slot = self.find(&more.sockets, hash)
        if slot.flow == VACANT or not self.takes(&self.flows[slot.flow], more.opened):
            self.open(more[0], slot, hash)
        elif more.n_packets == 1:
            add_to_flow(&self.flows[slot.flow], more.opened, more.n_bytes)
        else:
            return False
        return True

    cdef inline int add_packet(self, const Packet* packet) except -1 nogil:
        cdef Span ip = packet.frame
        cdef Datagram datagram
        self.tally.packets += 1
        self.set_clock(packet.time)
        cdef int found = find_ip(&ip, packet.link)
        if found == NOT_IP:
            self.not_ip[packet.link] += 1
        elif found == UNKNOWN_LINK:
            self.unknown_links[packet.link] += 1
        elif read_ip(ip, ip.size + max(0, packet.on_wire - packet.frame.size), &datagram):
            self.tally.ip += 1
            self.tally.ipv6 += datagram.sockets.version == 6
            self.tally.portless += datagram.lacks_ports
            self.tally.offloaded += datagram.is_offloaded
            self.add_datagram(&datagram, max(self.clock, 0))
        else:
            self.tally.unsound += 1
        return 0

    cdef inline void set_clock(self, int64_t time) noexcept nogil:
        """A packet with no time takes that of the one before, or at the start that of the first with one."""
        cdef size_t i
        if time == NO_TIME:
            self.tally.untimed += 1
            return
        if self.clock == NO_TIME:
            for i in range(self.flows.size()):
                self.flows[i].opened = self.flows[i].start = self.flows[i].end = time
        self.clock = time

    cdef inline int add_datagram(self, const Datagram* datagram, int64_t time) except -1 nogil:
        cdef uint32_t hash = self.hash_of(&datagram.sockets)
        cdef Slot* slot = self.find(&datagram.sockets, hash)
        cdef bint is_loose = False
        if slot.flow == VACANT:
            is_loose = self.is_part and (self.flows.empty() or self.takes(&self.flows[0], time))
        elif self.takes(&self.flows[slot.flow], time):
            is_loose = self.is_part and self.flows[slot.flow].is_loose
            if not is_loose:
                add_to_flow(&self.flows[slot.flow], time, datagram.length)
                return 0
        return self.open(Flow(datagram.sockets, time, time, time, 1, datagram.length, is_loose), slot, hash)

    cdef inline bint takes(self, const Flow* flow, int64_t time) noexcept nogil:
        return -self.timeout <= time - flow.opened <= self.timeout

    cdef inline int open(self, Flow flow, Slot* slot, uint32_t hash) except -1 nogil:
        if self.flows.size() == INT32_MAX:
            with gil:
                raise OverflowError("more than 2^31 - 1 flows")
        self.n_pairs += slot.flow == VACANT
        self.flows.push_back(flow)
        slot[0] = Slot(hash, self.flows.size() - 1)
        return self.grow() if 2 * self.n_pairs > self.slots.size() else 0

    cdef inline uint32_t hash_of(self, const Sockets* sockets) noexcept nogil:
        cdef uint64_t ports = <uint64_t>sockets.source_port << 16 | sockets.target_port
        cdef uint64_t hash = splitmix64(self.seed ^ (ports << 8 | sockets.protocol))
        if sockets.version == 4:
            return splitmix64(hash ^ (sockets.source.low << 32 | sockets.target.low))
        hash = splitmix64(splitmix64(hash ^ sockets.source.high) ^ sockets.source.low)
        return splitmix64(splitmix64(hash ^ sockets.target.high) ^ sockets.target.low)

    cdef inline Slot* find(self, const Sockets* sockets, uint32_t hash) noexcept nogil:
        """The slot that has the pair, or the vacant one where it belongs."""
        cdef size_t mask = self.slots.size() - 1, index = hash & mask
        cdef Slot* slot
        while True:
            slot = &self.slots[index]
            if slot.flow == VACANT:
                return slot
            if slot.hash == hash and memcmp(&self.flows[slot.flow].sockets, sockets, sizeof(Sockets)) == 0:
                return slot
            index = (index + 1) & mask

    cdef int grow(self) except -1 nogil:
        cdef vector[Slot] wider
        wider.resize(2 * self.slots.size(), Slot(0, VACANT))
        cdef size_t i, index, mask = wider.size() - 1
        for i in range(self.slots.size()):
            if self.slots[i].flow != VACANT:
                index = self.slots[i].hash & mask
                while wider[index].flow != VACANT:
                    index = (index + 1) & mask
                wider[index] = self.slots[i]
        self.slots.swap(wider)
        return 0

    cdef tuple spell_addresses(self, bint of_targets):
        cdef Py_ssize_t row, room = 1, n_flows = self.flows.size()
        for row in range(n_flows):
            room += LONGEST_IPV4 if self.flows[row].sockets.version == 4 else LONGEST_IPV6
        cdef uint8_t[::1] data = np.empty(room, np.uint8)
        cdef int64_t[::1] offsets = np.zeros(n_flows + 1, np.int64)
        cdef uint8_t* at = &data[0]
        cdef const Sockets* sockets
        cdef Address address
        with nogil:
            for row in range(n_flows):
                check_interrupt_at(row)
                sockets = &self.flows[row].sockets
                address = sockets.target if of_targets else sockets.source
                at = spell_ipv4(at, address.low) if sockets.version == 4 else spell_ipv6(at, address)
                offsets[row + 1] = at - &data[0]
        return data.base[: offsets[n_flows]], offsets.base

    cdef object numbers(self):
        cdef int64_t[:, ::1] columns = np.empty((7, self.flows.size()), np.int64)
        cdef const Flow* flow
        cdef size_t row
        with nogil:
            for row in range(self.flows.size()):
                check_interrupt_at(row)
                flow = &self.flows[row]
                columns[0, row] = flow.start
                columns[1, row] = flow.end
                columns[2, row] = flow.sockets.source_port
                columns[3, row] = flow.sockets.target_port
                columns[4, row] = flow.sockets.protocol
                columns[5, row] = flow.n_packets
                columns[6, row] = flow.n_bytes
        return columns.base
