# Bounds-checked reads, which all parsing of a capture uses. A read past the end gives zero.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

cdef enum ByteOrder:
    LITTLE
    BIG

cdef struct Span:
    const uint8_t* at
    Py_ssize_t size


cdef inline Span after(Span span, Py_ssize_t count) noexcept nogil:
    count = min(count, span.size)
    return Span(span.at + count, span.size - count)


cdef inline Span first(Span span, Py_ssize_t count) noexcept nogil:
    return Span(span.at, min(count, span.size))


cdef inline uint32_t read8(Span span, Py_ssize_t offset) noexcept nogil:
    return span.at[offset] if offset < span.size else 0


cdef inline uint32_t read16(Span span, Py_ssize_t offset, ByteOrder order) noexcept nogil:
    if offset + 2 > span.size:
        return 0
    cdef uint32_t a = span.at[offset], b = span.at[offset + 1]
    return a << 8 | b if order == BIG else b << 8 | a


cdef inline uint32_t read32(Span span, Py_ssize_t offset, ByteOrder order) noexcept nogil:
    if offset + 4 > span.size:
        return 0
    cdef const uint8_t* at = span.at + offset
    cdef uint32_t a = at[0], b = at[1], c = at[2], d = at[3]
    return a << 24 | b << 16 | c << 8 | d if order == BIG else d << 24 | c << 16 | b << 8 | a


cdef inline uint64_t read64(Span span, Py_ssize_t offset, ByteOrder order) noexcept nogil:
    cdef uint64_t a = read32(span, offset, order), b = read32(span, offset + 4, order)
    return a << 32 | b if order == BIG else b << 32 | a


cdef inline Py_ssize_t padded(Py_ssize_t size) noexcept nogil:
    return (size + 3) & ~3
