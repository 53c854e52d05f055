# Sorts events by their ends with two rounds of bucket sort, in linear time unless the times bunch up.

from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from counting_sort cimport accumulate_counts, count_key, next_place
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cdef enum:
    FIRST_BUCKETS = 256  # few enough for the end of each to stay in the cache
    STEPS_PER_EVENT = 4  # for polling


cdef struct Event:
    int64_t end
    int64_t start
    int32_t tail
    int32_t head
    int32_t row


cdef struct EventColumns:
    # Where sorted events go. For contacts, `start` is `end`.
    int64_t* end
    int64_t* start
    int32_t* nodes
    int32_t* row


cdef inline void write_event(EventColumns out, int64_t place, Event event) noexcept nogil:
    out.start[place], out.end[place], out.row[place] = event.start, event.end, event.row
    out.nodes[2 * place], out.nodes[2 * place + 1] = event.tail, event.head


cdef inline Event read_event(EventColumns out, int64_t place) noexcept nogil:
    cdef int32_t* nodes = out.nodes + 2 * place
    return Event(out.end[place], out.start[place], nodes[0], nodes[1], out.row[place])


cdef inline bint precedes(const Event& one, const Event& other) noexcept nogil:
    """Breaks ties so that the order of the rows does not matter."""
    if one.end != other.end:
        return one.end < other.end
    if one.tail != other.tail:
        return one.tail < other.tail
    return one.head < other.head if one.head != other.head else one.start < other.start


cdef struct Buckets:
    int64_t least
    int shift


cdef inline int64_t bucket_of(Buckets buckets, int64_t time) noexcept nogil:
    return (<uint64_t>time - <uint64_t>buckets.least) >> buckets.shift


cdef int count_buckets(
    const int64_t* times, int64_t count, int64_t most, Buckets* buckets, vector[int32_t]& starts
) except -1 nogil:
    """Cuts the span of the times into at most `most` buckets, and readies `starts` for `next_place`."""
    cdef int64_t i, least = times[0], greatest = times[0]
    for i in range(count):
        least, greatest = min(least, times[i]), max(greatest, times[i])
    buckets[0] = Buckets(least, 0)
    while <uint64_t>bucket_of(buckets[0], greatest) >= <uint64_t>most:
        buckets.shift += 1
    starts.assign(bucket_of(buckets[0], greatest) + 3, 0)
    for i in range(count):
        count_key(starts.data(), bucket_of(buckets[0], times[i]))
    accumulate_counts(starts.data(), starts.size() - 2)
    return 0


cdef int sort_bucket(
    EventColumns out, int64_t first, int64_t count, vector[Event]& scratch, vector[int32_t]& starts
) except -1 nogil:
    cdef Buckets buckets
    cdef int64_t i, bucket
    count_buckets(out.end + first, count, max(count, <int64_t>2), &buckets, starts)
    scratch.resize(count)
    for i in range(first, first + count):
        scratch[next_place(starts.data(), bucket_of(buckets, out.end[i]))] = read_event(out, i)
    for bucket in range(<int64_t>starts.size() - 2):
        if starts[bucket + 1] > starts[bucket] + 1:
            sort(scratch.begin() + starts[bucket], scratch.begin() + starts[bucket + 1], precedes)
    for i in range(count):
        write_event(out, first + i, scratch[i])
    return 0


def order_events(
    const int32_t[::1] source, const int32_t[::1] target, const int64_t[::1] start, const int64_t[::1] end,
    bint is_directed, bint are_contacts,
):
    """The nodes, starts, ends and rows of the events, by end. Undirected ones get their lower node first."""
    cdef int64_t i, bucket, size, count = source.shape[0]
    nodes, ends, rows = np.empty((count, 2), np.int32), np.empty(count, np.int64), np.empty(count, np.int32)
    starts = ends if are_contacts else np.empty(count, np.int64)
    if count == 0:
        return nodes, starts, ends, rows
    cdef int32_t[:, ::1] node_view = nodes
    cdef int64_t[::1] start_view = starts, end_view = ends
    cdef int32_t[::1] row_view = rows
    cdef EventColumns out = EventColumns(&end_view[0], &start_view[0], &node_view[0, 0], &row_view[0])
    cdef Buckets buckets
    cdef Event event
    cdef vector[int32_t] firsts, inner_firsts
    cdef vector[Event] scratch
    cdef InterruptCounter interrupts = 0
    with nogil:
        count_buckets(&end[0], count, FIRST_BUCKETS, &buckets, firsts)
        for i in range(count):
            event = Event(end[i], start[i], source[i], target[i], <int32_t>i)
            if not is_directed and event.head < event.tail:
                event.tail, event.head = event.head, event.tail
            write_event(out, next_place(firsts.data(), bucket_of(buckets, event.end)), event)
            poll_interrupt(&interrupts, STEPS_PER_EVENT)
        for bucket in range(<int64_t>firsts.size() - 2):
            size = firsts[bucket + 1] - firsts[bucket]
            if size > 1:
                sort_bucket(out, firsts[bucket], size, scratch, inner_firsts)
            poll_interrupt(&interrupts, size)
    return nodes, starts, ends, rows
