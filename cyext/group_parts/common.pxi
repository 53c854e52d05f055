# What every part of the group search shares: the graph, the question and the clock.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from interrupts cimport check_interrupt
from machine cimport seconds_now

ctypedef pair[double, int32_t] Priced  # a node with its cost; sorts by cost, then by position


cdef enum Metric:
    GIVEN   # Network.length
    HOPS    # 1
    MUTUAL  # 1 / (1 + common neighbours)


cdef struct Network:
    const int64_t* indptr
    const int32_t* indices
    Metric metric
    const double* length      # for each arc
    const uint8_t* eligible   # for each node; NULL if all are
    const int64_t* free_ptr   # node v is free in the intervals free_ptr[v] to free_ptr[v + 1]
    const int64_t* free       # start, end, start, end, ...


cdef struct Question:
    int32_t initiator
    int size
    int radius
    int strangers
    int64_t duration  # 0 if calendars play no part


cdef struct Window:
    # The times, both ends included, at which a meeting of the asked duration can start.
    int64_t first
    int64_t last


cdef struct Clock:
    double deadline
    double next_interrupt_check


cdef int is_late(Clock* clock) except -1 nogil:
    """Whether the time is up. Only the calling thread may ask, because this also raises on Ctrl-C."""
    cdef double now = seconds_now()
    if now >= clock.next_interrupt_check:
        clock.next_interrupt_check = now + 0.05
        check_interrupt()
    return now >= clock.deadline


cdef int clip_windows(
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


cdef inline int windows_of(
    const Network* network, int32_t node, int64_t duration, const vector[Window]& allowed,
    vector[Window]& out,
) except -1 nogil:
    cdef int64_t start = network.free_ptr[node]
    return clip_windows(network.free + 2 * start, network.free_ptr[node + 1] - start, duration, allowed, out)
