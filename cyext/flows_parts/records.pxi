# Parses the records of pcap and ERF, with types that pcapng shares. Builds on spans.pxi and links.pxi.
# A `read_` function looks at the record that starts `rest`, fills in `record`, and returns a ReadStatus.

from libc.stdint cimport INT64_MAX, int64_t, uint32_t, uint64_t

cpdef enum ReadStatus:
    OK
    NEEDS_BYTES
    NEEDS_TIMES
    BAD_HEADER
    BAD_LENGTH
    BAD_TIME
    BAD_INTERFACE
    TOO_LONG
    TIME_MISMATCH  # the .times file disagrees

cdef enum:
    BILLION = 1000000000
    NO_TIME = -1
    LONGEST_RECORD = 16 << 20
    PCAP_HEADER = 24
    MOST_EXTRA_BYTES = 256  # by which a captured length may exceed the length on the wire

cdef int64_t LAST_SECOND = INT64_MAX // BILLION - 1  # in 2262

cdef struct Packet:
    Span frame
    int64_t on_wire  # the frame's length before the capture cut it
    int64_t time  # nanoseconds since 1970, or NO_TIME
    int link

cdef struct Record:
    Py_ssize_t size
    bint has_packet
    Packet packet

cdef struct PcapFile:
    ByteOrder order
    Py_ssize_t record_header  # 0 until the file's header is read
    int64_t tick  # nanoseconds
    uint32_t snap_length
    int link


cdef inline bint is_pcap_magic(uint32_t word) noexcept nogil:
    return word == 0xA1B2C3D4U or word == 0xA1B23C4DU or word == 0xA1B2CD34U


cdef ReadStatus read_pcap_header(PcapFile* file, Span rest, Record* record) noexcept nogil:
    cdef ByteOrder order = BIG if is_pcap_magic(read32(rest, 0, BIG)) else LITTLE
    cdef uint32_t magic = read32(rest, 0, order)
    if rest.size >= 6 and not (is_pcap_magic(magic) and read16(rest, 4, order) == 2):
        return BAD_HEADER
    if rest.size < PCAP_HEADER:
        return NEEDS_BYTES
    file.order = order
    file.record_header = 24 if magic == 0xA1B2CD34U else 16  # Kuznetzov's patch added fields
    file.tick = 1 if magic == 0xA1B23C4DU else 1000
    file.snap_length = read32(rest, 16, order)
    file.link = read32(rest, 20, order) & 0xFFFF  # the high bits describe checksums
    record.size = PCAP_HEADER
    return OK


cdef inline ReadStatus read_pcap(PcapFile* file, Span rest, Record* record) noexcept nogil:
    if file.record_header == 0:
        return read_pcap_header(file, rest, record)
    if rest.size < file.record_header:
        return NEEDS_BYTES
    cdef int64_t captured = read32(rest, 8, file.order), on_wire = read32(rest, 12, file.order)
    if captured == 0 and on_wire == 0:  # no packet, but the header of a file that was appended has this
        return read_pcap_header(file, rest, record)
    record.size = file.record_header + captured
    if record.size > LONGEST_RECORD:
        return TOO_LONG
    # Some writers leave the length on the wire at 0, or leave a header of their own out of it.
    if captured > on_wire + MOST_EXTRA_BYTES and (on_wire or captured > file.snap_length):
        return BAD_LENGTH
    cdef int64_t fraction = read32(rest, 4, file.order) * file.tick
    if fraction > BILLION:
        return BAD_TIME
    if rest.size < record.size:
        return NEEDS_BYTES
    cdef int64_t time = <int64_t>read32(rest, 0, file.order) * BILLION + fraction
    record.has_packet = True
    record.packet = Packet(after(first(rest, record.size), file.record_header), on_wire, time, file.link)
    return OK


cdef inline ReadStatus read_erf(Span rest, Record* record) noexcept nogil:
    if rest.size < ERF_HEADER:
        return NEEDS_BYTES
    cdef int kind = read8(rest, 8) & 0x7F
    if not 0 < kind <= ERF_PADDING:
        return BAD_HEADER
    record.size = read16(rest, 10, BIG)
    if record.size < ERF_HEADER:
        return BAD_LENGTH
    if rest.size < record.size:
        return NEEDS_BYTES
    cdef uint64_t fraction = (<uint64_t>read32(rest, 0, LITTLE) * BILLION + (1ULL << 31)) >> 32
    cdef int64_t time = <int64_t>read32(rest, 4, LITTLE) * BILLION + fraction
    cdef int64_t on_wire = read16(rest, 14, BIG)
    if kind in (ERF_ETHERNET, ERF_COLOUR_ETHERNET, ERF_DSM_ETHERNET, ERF_HASH_ETHERNET):
        on_wire += 2  # padding before the frame
    record.has_packet = kind not in (ERF_METADATA, ERF_PADDING)
    record.packet = Packet(erf_payload(first(rest, record.size)), on_wire, time, ERF_LINKS + kind)
    return OK
