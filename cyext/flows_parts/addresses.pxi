# Formats IP addresses as text, IPv6 as in RFC 5952. Builds on ip.pxi.
# Each function returns the end of what it wrote.

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy

cdef enum:
    LONGEST_IPV4 = 15
    LONGEST_IPV6 = 39


cdef inline uint8_t* put(uint8_t* at, uint8_t character) noexcept nogil:
    at[0] = character
    return at + 1


cdef uint8_t* format_ipv4(uint8_t* at, uint32_t address) noexcept nogil:
    cdef uint32_t i, part
    for i in range(4):
        part = address >> (24 - 8 * i) & 255
        if i:
            at = put(at, c'.')
        if part >= 100:
            at = put(at, c'0' + part // 100)
        if part >= 10:
            at = put(at, c'0' + part // 10 % 10)
        at = put(at, c'0' + part % 10)
    return at


cdef inline uint32_t group_of(Address address, int i) noexcept nogil:
    return (address.high if i < 4 else address.low) >> (48 - 16 * (i & 3)) & 0xFFFF


cdef uint8_t* format_groups(uint8_t* at, Address address, int start, int stop) noexcept nogil:
    cdef const char* digits = b"0123456789abcdef"
    cdef uint32_t group
    cdef int i, shift
    for i in range(start, stop):
        if i > start:
            at = put(at, c':')
        group = group_of(address, i)
        for shift in range(12, -4, -4):
            if group >> shift or shift == 0:
                at = put(at, digits[group >> shift & 15])
    return at


cdef uint8_t* format_ipv6(uint8_t* at, Address address) noexcept nogil:
    if address.high == 0 and address.low >> 32 == 0xFFFF:
        memcpy(at, b"::ffff:", 7)
        return format_ipv4(at + 7, <uint32_t>address.low)
    cdef int i, zeros = 0, most_zeros = 1, gap_end = 0
    for i in range(8):
        zeros = 0 if group_of(address, i) else zeros + 1
        if zeros > most_zeros:
            most_zeros, gap_end = zeros, i + 1
    if gap_end:
        at = format_groups(at, address, 0, gap_end - most_zeros)
        at = put(put(at, c':'), c':')
    return format_groups(at, address, gap_end, 8)
