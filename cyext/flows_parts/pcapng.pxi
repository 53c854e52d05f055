# Parses the blocks of pcapng. Builds on spans.pxi and records.pxi.
# Each section has its own byte order and its own interfaces.

from libc.stdint cimport UINT64_MAX, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

cdef enum:
    INTERFACE_BLOCK = 1
    OBSOLETE_PACKET_BLOCK = 2
    SIMPLE_PACKET_BLOCK = 3
    ENHANCED_PACKET_BLOCK = 6
    SECTION_BLOCK = 0x0A0D0D0A
    BYTE_ORDER_MAGIC = 0x1A2B3C4D
    BLOCK_FRAME = 12  # the type, and the length before and after the body

cdef enum:
    END_OF_OPTIONS = 0
    IF_TSRESOL = 9
    IF_TSOFFSET = 14

cdef struct Interface:
    int link
    uint32_t snap_length  # 0 for none
    uint64_t ticks_per_second
    int64_t time_offset  # seconds

cdef struct Section:
    ByteOrder order
    vector[Interface] interfaces


cdef uint64_t ticks_per_second(uint32_t resolution) noexcept nogil:
    """0 if there are too many to count."""
    cdef uint64_t ticks = 1, base = 2 if resolution & 0x80 else 10
    cdef uint32_t _
    for _ in range(resolution & 0x7F):
        if ticks > UINT64_MAX // base:
            return 0
        ticks *= base
    return ticks


cdef inline int64_t to_nanoseconds(uint64_t ticks, const Interface* interface) noexcept nogil:
    """Rounds down. NO_TIME if the time is before 1970 or after LAST_SECOND."""
    cdef uint64_t rate = interface.ticks_per_second, whole = ticks // rate, part = ticks % rate
    if whole > <uint64_t>(2 * LAST_SECOND) or not 0 <= <int64_t>whole + interface.time_offset <= LAST_SECOND:
        return NO_TIME
    if rate <= 1ULL << 32:
        part = part * BILLION // rate
    elif rate % BILLION == 0:
        part //= rate // BILLION
    else:  # a power of two, and the product needs more than 64 bits
        part = ((part >> 32) * BILLION + ((part & 0xFFFFFFFFU) * BILLION >> 32)) // (rate >> 32)
    return (<int64_t>whole + interface.time_offset) * BILLION + part


cdef int read_interface(Section* section, Span body) except -1 nogil:
    cdef ByteOrder order = section.order
    cdef Interface interface = Interface(read16(body, 0, order), read32(body, 4, order), 1000000, 0)
    cdef Span options = after(body, 8)
    cdef Py_ssize_t size
    if body.size < 8:
        return BAD_LENGTH
    while read16(options, 0, order) != END_OF_OPTIONS:
        size = read16(options, 2, order)
        if 4 + size > options.size:
            return BAD_LENGTH
        if read16(options, 0, order) == IF_TSRESOL and size == 1:
            interface.ticks_per_second = ticks_per_second(read8(options, 4))
        elif read16(options, 0, order) == IF_TSOFFSET and size == 8:
            interface.time_offset = <int64_t>read64(options, 4, order)
        options = after(options, 4 + padded(size))
    if interface.ticks_per_second == 0 or not -LAST_SECOND <= interface.time_offset <= LAST_SECOND:
        return BAD_TIME
    section.interfaces.push_back(interface)
    return OK


cdef inline ReadStatus read_timed_packet(
    Section* section, Span body, uint32_t number, Record* record
) noexcept nogil:
    cdef ByteOrder order = section.order
    cdef int64_t captured = read32(body, 12, order)
    if 20 + captured > body.size:
        return BAD_LENGTH
    if number >= section.interfaces.size():
        return BAD_INTERFACE
    cdef const Interface* interface = &section.interfaces[number]
    cdef uint64_t ticks = <uint64_t>read32(body, 4, order) << 32 | read32(body, 8, order)
    cdef int64_t time = to_nanoseconds(ticks, interface)
    record.has_packet = True
    record.packet = Packet(first(after(body, 20), captured), read32(body, 16, order), time, interface.link)
    return BAD_TIME if time == NO_TIME else OK


cdef ReadStatus read_simple_packet(Section* section, Span body, Record* record) noexcept nogil:
    if body.size < 4:
        return BAD_LENGTH
    if section.interfaces.empty():
        return BAD_INTERFACE
    cdef const Interface* interface = &section.interfaces[0]
    cdef uint32_t on_wire = read32(body, 0, section.order)
    cdef uint32_t captured = min(on_wire, interface.snap_length) if interface.snap_length else on_wire
    record.has_packet = True
    record.packet = Packet(first(after(body, 4), captured), on_wire, NO_TIME, interface.link)
    return OK


cdef inline int read_block(Section* section, Span rest, Record* record) except -1 nogil:
    if rest.size < BLOCK_FRAME:
        return NEEDS_BYTES
    cdef uint32_t kind = read32(rest, 0, section.order)
    if kind == SECTION_BLOCK:
        section.order = BIG if read32(rest, 8, BIG) == BYTE_ORDER_MAGIC else LITTLE
        if read32(rest, 8, section.order) != BYTE_ORDER_MAGIC:
            return BAD_HEADER
    record.size = read32(rest, 4, section.order)
    if record.size > LONGEST_RECORD:
        return TOO_LONG
    if record.size < BLOCK_FRAME or record.size % 4:
        return BAD_LENGTH
    if rest.size < record.size:
        return NEEDS_BYTES
    if read32(rest, record.size - 4, section.order) != record.size:
        return BAD_LENGTH

    cdef Span body = first(after(rest, 8), record.size - BLOCK_FRAME)
    if kind == ENHANCED_PACKET_BLOCK:
        return read_timed_packet(section, body, read32(body, 0, section.order), record)
    if kind == OBSOLETE_PACKET_BLOCK:
        return read_timed_packet(section, body, read16(body, 0, section.order), record)
    if kind == SIMPLE_PACKET_BLOCK:
        return read_simple_packet(section, body, record)
    if kind == INTERFACE_BLOCK:
        return read_interface(section, body)
    if kind == SECTION_BLOCK:
        section.interfaces.clear()
        return OK if read16(body, 4, section.order) == 1 else BAD_HEADER
    return OK
