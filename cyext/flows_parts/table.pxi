# The flow table: the flows in the order of their first packets, and a hash table of each key's open flow.
# Builds on spans.pxi, links.pxi, ip.pxi, addresses.pxi and records.pxi.

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy
from libcpp.map cimport map
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from rng cimport splitmix64

import numpy as np

cdef struct Flow:
    FlowKey key
    int64_t opened  # the time of its first packet, which is not the earliest if time goes backwards
    int64_t start
    int64_t end
    int64_t n_packets
    int64_t n_bytes
    uint8_t signs
    bint is_provisional  # one packet, kept apart since a flow of an earlier file may still take it

cdef struct Slot:
    uint32_t hash
    int32_t flow

cdef struct PacketCounts:
    int64_t packets
    int64_t ip
    int64_t ipv6
    int64_t malformed  # IP, but with a header that is cut short or makes no sense
    int64_t portless
    int64_t offloaded
    int64_t untimed

cdef enum:
    VACANT = -1
    STEPS_PER_FLOW = 4  # for polling


cdef inline void add_to_flow(Flow* flow, int64_t time, int64_t n_bytes, uint8_t signs) noexcept nogil:
    flow.signs |= signs
    flow.start = min(flow.start, time)
    flow.end = max(flow.end, time)
    flow.n_packets += 1
    flow.n_bytes += n_bytes


@cython.final
cdef class FlowTable:
    """Gathers packets into flows. For use by one thread.

    `seed` changes no result: it only keeps a file from being made to collide in the hash table. A table that
    `is_part` holds one file of several, and is later given to another table's `merge_part`.
    """

    cdef vector[Flow] flows
    cdef vector[Slot] slots  # linear probing, at most half full
    cdef size_t n_keys
    cdef uint64_t seed
    cdef int64_t timeout
    cdef bint is_part
    cdef int64_t last_time  # the time of the last packet that had one, or NO_TIME
    cdef readonly PacketCounts counts
    cdef readonly map[int, int64_t] not_ip, unknown_links  # packets by link type

    def __cinit__(self, int64_t timeout, uint64_t seed, bint is_part=False):
        self.is_part = is_part
        self.timeout = timeout
        self.seed = seed
        self.last_time = NO_TIME
        self.slots.assign(1024, Slot(0, VACANT))

    def columns(self):
        """Source and target as (data, offsets); start, end, ports, protocol, packets and bytes as int64."""
        return [self.format_addresses(False), self.format_addresses(True), *self.numbers()]

    def connection_states(self):
        """For each flow, whether its connection was established; and who opened it: 1 for the flow's source,
        2 for its target, or 0 if that was not seen. Flows of other protocols than TCP count as established.
        """
        cdef uint8_t[:, ::1] states = np.zeros((2, self.flows.size()), np.uint8)
        cdef vector[uint8_t] signs  # by side: a connection has two, which differ in their last bit
        cdef vector[int64_t] side_of = vector[int64_t](self.flows.size(), -1)
        cdef size_t row
        cdef uint8_t own, other
        with nogil:
            self.join_connections(side_of, signs)
            for row in range(self.flows.size()):
                own, other = signs[side_of[row]], signs[side_of[row] ^ 1]
                states[0, row] = (own & CONVERSES and other != RESETS) or (
                    other & CONVERSES and own != RESETS
                )
                if own & OPENS or other & ACCEPTS:
                    states[1, row] = 1
                elif other & OPENS or own & ACCEPTS:
                    states[1, row] = 2
        return states.base[0].astype(bool), states.base[1]

    cdef int join_connections(self, vector[int64_t]& side_of, vector[uint8_t]& signs) except -1 nogil:
        """The flows of a socket pair are one connection, until a SYN follows its traffic or its reset."""
        cdef vector[int64_t] latest = vector[int64_t](self.flows.size(), -1)  # by the last flow of a key
        cdef const Flow* flow
        cdef FlowKey back
        cdef int64_t side, there, here
        cdef size_t row
        cdef InterruptCounter interrupts = 0
        for row in range(self.flows.size()):
            poll_interrupt(&interrupts, 4 * STEPS_PER_FLOW)
            flow = &self.flows[row]
            here = self.find(&flow.key, self.hash_of(&flow.key)).flow
            side = latest[here]
            if side < 0 or (flow.signs & OPENS and (signs[side] | signs[side ^ 1]) & (CONVERSES | RESETS)):
                side = signs.size()
                signs.resize(side + 2)
                back = FlowKey(
                    flow.key.target, flow.key.source, flow.key.target_port, flow.key.source_port,
                    flow.key.protocol, flow.key.version,
                )
                there = self.find(&back, self.hash_of(&back)).flow
                if there != VACANT:
                    latest[there] = side + 1
                latest[here] = side
            side_of[row] = side
            signs[side] |= flow.signs
        return 0

    def export(self):
        cdef const char* flows = <const char*>self.flows.data()
        data = flows[: self.flows.size() * sizeof(Flow)] if self.flows.size() else b""
        return data, self.counts, self.not_ip, self.unknown_links, self.last_time

    def merge_part(self, bytes data, PacketCounts counts, dict not_ip, dict unknown_links, int64_t last_time):
        """Adds the next file's `export`. False, with nothing changed, if that accepts its packets."""
        cdef FlowTable trial = FlowTable(self.timeout, self.seed)
        cdef vector[Flow] flows = vector[Flow](len(data) // sizeof(Flow))
        cdef Flow flow
        cdef int32_t open_flow
        cdef InterruptCounter interrupts = 0
        if counts.untimed or self.counts.untimed:
            return False
        if flows.size():
            memcpy(flows.data(), <const char*>data, flows.size() * sizeof(Flow))
        for flow in flows:
            poll_interrupt(&interrupts, STEPS_PER_FLOW)
            open_flow = self.find(&flow.key, self.hash_of(&flow.key)).flow
            if open_flow != VACANT and trial.find(&flow.key, self.hash_of(&flow.key)).flow == VACANT:
                trial.merge(&self.flows[open_flow])
            if not trial.merge(&flow):
                return False
        for flow in flows:
            poll_interrupt(&interrupts, STEPS_PER_FLOW)
            self.merge(&flow)
        before, added = <object>self.counts, <object>counts
        self.counts = {name: before[name] + added[name] for name in before}
        for link, count in not_ip.items():
            self.not_ip[link] += <int64_t>count
        for link, count in unknown_links.items():
            self.unknown_links[link] += <int64_t>count
        self.last_time = self.last_time if last_time == NO_TIME else last_time
        return True

    cdef int merge(self, const Flow* more) except -1 nogil:
        """False if the key's open flow accepts the first of its packets, and perhaps not all."""
        cdef uint32_t hash = self.hash_of(&more.key)
        cdef Slot* slot = self.find(&more.key, hash)
        if slot.flow == VACANT or not self.accepts(&self.flows[slot.flow], more.opened):
            self.open(more[0], slot, hash)
        elif more.n_packets == 1:
            add_to_flow(&self.flows[slot.flow], more.opened, more.n_bytes, more.signs)
        else:
            return False
        return True

    cdef inline int add_packet(self, const Packet* packet) except -1 nogil:
        cdef Span ip = packet.frame
        cdef Datagram datagram
        self.counts.packets += 1
        self.advance_time(packet.time)
        cdef int found = find_ip(&ip, packet.link)
        if found == NOT_IP:
            self.not_ip[packet.link] += 1
        elif found == UNKNOWN_LINK:
            self.unknown_links[packet.link] += 1
        elif read_ip(ip, ip.size + max(0, packet.on_wire - packet.frame.size), &datagram):
            self.counts.ip += 1
            self.counts.ipv6 += datagram.key.version == 6
            self.counts.portless += datagram.lacks_ports
            self.counts.offloaded += datagram.is_offloaded
            self.add_datagram(&datagram, max(self.last_time, 0))
        else:
            self.counts.malformed += 1
        return 0

    cdef inline void advance_time(self, int64_t time) noexcept nogil:
        """A packet with no time takes that of the one before, or at the start that of the first with one."""
        cdef size_t i
        if time == NO_TIME:
            self.counts.untimed += 1
            return
        if self.last_time == NO_TIME:
            for i in range(self.flows.size()):
                self.flows[i].opened = self.flows[i].start = self.flows[i].end = time
        self.last_time = time

    cdef inline int add_datagram(self, const Datagram* datagram, int64_t time) except -1 nogil:
        cdef uint32_t hash = self.hash_of(&datagram.key)
        cdef Slot* slot = self.find(&datagram.key, hash)
        cdef bint is_provisional = False
        if slot.flow == VACANT:
            is_provisional = self.is_part and (self.flows.empty() or self.accepts(&self.flows[0], time))
        elif self.accepts(&self.flows[slot.flow], time):
            is_provisional = self.is_part and self.flows[slot.flow].is_provisional
            if not is_provisional:
                add_to_flow(&self.flows[slot.flow], time, datagram.length, datagram.signs)
                return 0
        return self.open(
            Flow(datagram.key, time, time, time, 1, datagram.length, datagram.signs, is_provisional),
            slot,
            hash,
        )

    cdef inline bint accepts(self, const Flow* flow, int64_t time) noexcept nogil:
        return -self.timeout <= time - flow.opened <= self.timeout

    cdef inline int open(self, Flow flow, Slot* slot, uint32_t hash) except -1 nogil:
        if self.flows.size() == INT32_MAX:
            with gil:
                raise OverflowError("more than 2^31 - 1 flows")
        self.n_keys += slot.flow == VACANT
        self.flows.push_back(flow)
        slot[0] = Slot(hash, self.flows.size() - 1)
        return self.grow() if 2 * self.n_keys > self.slots.size() else 0

    cdef inline uint32_t hash_of(self, const FlowKey* key) noexcept nogil:
        cdef uint64_t ports = <uint64_t>key.source_port << 16 | key.target_port
        cdef uint64_t hash = splitmix64(self.seed ^ (ports << 8 | key.protocol))
        if key.version == 4:
            return splitmix64(hash ^ (key.source.low << 32 | key.target.low))
        hash = splitmix64(splitmix64(hash ^ key.source.high) ^ key.source.low)
        return splitmix64(splitmix64(hash ^ key.target.high) ^ key.target.low)

    cdef inline Slot* find(self, const FlowKey* key, uint32_t hash) noexcept nogil:
        """The slot that has the key, or the vacant one where it belongs."""
        cdef size_t mask = self.slots.size() - 1, index = hash & mask
        cdef Slot* slot
        while True:
            slot = &self.slots[index]
            if slot.flow == VACANT:
                return slot
            if slot.hash == hash and memcmp(&self.flows[slot.flow].key, key, sizeof(FlowKey)) == 0:
                return slot
            index = (index + 1) & mask

    cdef int grow(self) except -1 nogil:
        cdef vector[Slot] wider
        wider.resize(2 * self.slots.size(), Slot(0, VACANT))
        cdef size_t i, index, mask = wider.size() - 1
        cdef InterruptCounter interrupts = 0
        for i in range(self.slots.size()):
            poll_interrupt(&interrupts, STEPS_PER_FLOW)
            if self.slots[i].flow != VACANT:
                index = self.slots[i].hash & mask
                while wider[index].flow != VACANT:
                    index = (index + 1) & mask
                wider[index] = self.slots[i]
        self.slots.swap(wider)
        return 0

    cdef tuple format_addresses(self, bint of_targets):
        cdef Py_ssize_t row, room = 1, n_flows = self.flows.size()
        for row in range(n_flows):
            room += LONGEST_IPV4 if self.flows[row].key.version == 4 else LONGEST_IPV6
        cdef uint8_t[::1] data = np.empty(room, np.uint8)
        cdef int64_t[::1] offsets = np.zeros(n_flows + 1, np.int64)
        cdef uint8_t* at = &data[0]
        cdef const FlowKey* key
        cdef Address address
        cdef InterruptCounter interrupts = 0
        with nogil:
            for row in range(n_flows):
                poll_interrupt(&interrupts, STEPS_PER_FLOW)
                key = &self.flows[row].key
                address = key.target if of_targets else key.source
                at = format_ipv4(at, address.low) if key.version == 4 else format_ipv6(at, address)
                offsets[row + 1] = at - &data[0]
        return data.base[: offsets[n_flows]], offsets.base

    cdef object numbers(self):
        cdef int64_t[:, ::1] columns = np.empty((7, self.flows.size()), np.int64)
        cdef const Flow* flow
        cdef size_t row
        cdef InterruptCounter interrupts = 0
        with nogil:
            for row in range(self.flows.size()):
                poll_interrupt(&interrupts, STEPS_PER_FLOW)
                flow = &self.flows[row]
                columns[0, row] = flow.start
                columns[1, row] = flow.end
                columns[2, row] = flow.key.source_port
                columns[3, row] = flow.key.target_port
                columns[4, row] = flow.key.protocol
                columns[5, row] = flow.n_packets
                columns[6, row] = flow.n_bytes
        return columns.base
