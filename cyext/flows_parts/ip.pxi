# Parses an IP header into a flow key (the 5-tuple) and a length. Builds on spans.pxi.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef struct Address:  # IPv4 has only the low half
    uint64_t high
    uint64_t low

cdef struct FlowKey:  # has no padding, so memcmp compares two
    Address source
    Address target
    uint16_t source_port
    uint16_t target_port
    uint16_t protocol
    uint16_t version

cdef struct Datagram:
    FlowKey key
    int64_t length
    uint8_t signs  # of the state of its TCP connection
    bint lacks_ports  # its protocol has them, but the capture does not
    bint is_offloaded  # it states no length, as the network card was to cut it into segments

cdef enum:
    HOP_BY_HOP = 0
    TCP = 6
    UDP = 17
    DCCP = 33
    ROUTING = 43
    FRAGMENT = 44
    NO_NEXT_HEADER = 59
    DESTINATION_OPTIONS = 60
    SCTP = 132
    UDP_LITE = 136


cdef enum:  # TCP's flags
    SYN = 2
    RST = 4
    ACK = 16
    FLAGS_OFFSET = 13

cdef enum:  # what packets show of their sender
    OPENS = 1
    ACCEPTS = 2
    RESETS = 4
    CONVERSES = 8  # or its flags were not captured, so that it may


cdef inline uint8_t signs_in(Span segment) noexcept nogil:
    cdef uint32_t flags = read8(segment, FLAGS_OFFSET) if segment.size > FLAGS_OFFSET else ACK
    if flags & RST:
        return RESETS
    if flags & SYN:
        return ACCEPTS if flags & ACK else OPENS
    return CONVERSES if flags & ACK else 0


cdef inline void read_ports(Span payload, uint32_t protocol, Datagram* datagram) noexcept nogil:
    cdef bint has_ports = protocol in (TCP, UDP, DCCP, SCTP, UDP_LITE)
    cdef uint32_t ports = read32(payload, 0, BIG) if has_ports else 0
    datagram.key.protocol = protocol
    datagram.key.source_port = ports >> 16
    datagram.key.target_port = ports & 0xFFFF
    datagram.signs = signs_in(payload) if protocol == TCP else CONVERSES
    datagram.lacks_ports = has_ports and payload.size < 4


cdef inline bint read_ipv4(Span packet, int64_t on_wire, Datagram* datagram) noexcept nogil:
    cdef Py_ssize_t header = 4 * (read8(packet, 0) & 15)
    cdef int64_t stated = read16(packet, 2, BIG)
    if packet.size < 20 or header < 20 or 0 < stated < header:
        return False
    datagram.is_offloaded = stated == 0
    datagram.length = stated if stated else on_wire
    datagram.key.source = Address(0, read32(packet, 12, BIG))
    datagram.key.target = Address(0, read32(packet, 16, BIG))
    cdef bint is_later_fragment = read16(packet, 6, BIG) & 0x1FFF
    cdef Span payload = after(first(packet, 0 if is_later_fragment else datagram.length), header)
    read_ports(payload, read8(packet, 9), datagram)
    return True


cdef bint read_ipv6(Span packet, int64_t on_wire, Datagram* datagram) noexcept nogil:
    if packet.size < 40:
        return False
    cdef uint32_t protocol = read8(packet, 6), stated = read16(packet, 4, BIG)
    datagram.is_offloaded = stated == 0 and protocol != NO_NEXT_HEADER
    datagram.length = on_wire if datagram.is_offloaded else 40 + stated
    datagram.key.source = Address(read64(packet, 8, BIG), read64(packet, 16, BIG))
    datagram.key.target = Address(read64(packet, 24, BIG), read64(packet, 32, BIG))
    cdef Span payload = after(first(packet, datagram.length), 40)
    cdef Py_ssize_t size
    while payload.size and protocol in (HOP_BY_HOP, ROUTING, FRAGMENT, DESTINATION_OPTIONS):
        if protocol == FRAGMENT:
            size = payload.size if read16(payload, 2, BIG) >> 3 else 8
        else:
            size = 8 + 8 * read8(payload, 1)
        protocol = read8(payload, 0)
        payload = after(payload, size)
    read_ports(payload, protocol, datagram)
    return True


cdef inline bint read_ip(Span packet, int64_t on_wire, Datagram* datagram) noexcept nogil:
    """Whether the header is well formed, and was captured as far as the addresses."""
    datagram.key.version = read8(packet, 0) >> 4
    if datagram.key.version == 4:
        return read_ipv4(packet, on_wire, datagram)
    return datagram.key.version == 6 and read_ipv6(packet, on_wire, datagram)
