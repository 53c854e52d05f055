"""The windows in which people can start a meeting."""

from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector


cdef struct Window:
    # The times, both ends included, at which a meeting of the asked duration can start.
    int64_t first
    int64_t last


cdef inline int clip_windows(
    const int64_t* intervals, int64_t n_intervals, int64_t duration, const vector[Window]& allowed,
    vector[Window]& out,
) except -1 nogil:
    """Appends the start times that fit in one of the sorted free intervals and are `allowed`."""
    cdef int64_t i, first, last
    cdef size_t j, skipped = 0
    for i in range(n_intervals):
        # Unsigned, because the difference of two times may not fit in 63 bits.
        if <uint64_t> intervals[2 * i + 1] - <uint64_t> intervals[2 * i] < <uint64_t> duration:
            continue
        first, last = intervals[2 * i], intervals[2 * i + 1] - duration
        while skipped < allowed.size() and allowed[skipped].last < first:
            skipped += 1
        for j in range(skipped, allowed.size()):
            if allowed[j].first > last:
                break
            out.push_back(Window(max(first, allowed[j].first), min(last, allowed[j].last)))
    return 0
