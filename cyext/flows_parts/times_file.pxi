# Parses CAIDA's .times files, with a time in seconds on each line. Builds on spans.pxi and records.pxi.

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr

import numpy as np

cdef enum:
    BLANK_LINE = -2
    TIME_TOLERANCE = 1000  # the capture has the same time, cut or rounded to microseconds


cdef inline bint starts_with_digit(Span text) noexcept nogil:
    return c'0' <= read8(text, 0) <= c'9'


cdef inline Span trimmed(Span text) noexcept nogil:
    while text.size and read8(text, 0) <= c' ':
        text = after(text, 1)
    while text.size and read8(text, text.size - 1) <= c' ':
        text.size -= 1
    return text


cdef int64_t read_seconds(Span line) noexcept nogil:
    """Nanoseconds, or NO_TIME, or BLANK_LINE."""
    cdef int64_t seconds = 0, fraction = 0, place_value = BILLION
    line = trimmed(line)
    if not starts_with_digit(line):
        return NO_TIME if line.size else BLANK_LINE
    while starts_with_digit(line):
        seconds = 10 * seconds + (read8(line, 0) - c'0')
        if seconds > LAST_SECOND:
            return NO_TIME
        line = after(line, 1)
    if read8(line, 0) == c'.':
        line = after(line, 1)
    while starts_with_digit(line):
        place_value //= 10
        fraction += place_value * (read8(line, 0) - c'0')
        line = after(line, 1)
    return NO_TIME if line.size else seconds * BILLION + fraction


def parse_times_file(bytes lines not None):
    """The nanoseconds on each whole line: -2 for a blank one, and -1 for any other that has no time."""
    cdef int64_t[::1] times = np.empty(lines.count(b"\n"), np.int64)
    cdef Span rest = Span(lines, len(lines))
    cdef Py_ssize_t row, length
    with nogil:
        for row in range(times.shape[0]):
            length = <const uint8_t*>memchr(rest.at, c'\n', rest.size) - rest.at
            times[row] = read_seconds(first(rest, length))
            rest = after(rest, length + 1)
    return times.base
