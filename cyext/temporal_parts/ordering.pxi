# Sorts events in two rounds of dealing by time, so that the work is linear unless times bunch up.

cdef enum:
    PILES = 256  # of the first round: few enough for each to keep its place in the cache


cdef struct Event:
    int64_t end
    int64_t start
    int32_t tail
    int32_t head
    int32_t row


cdef struct Shelf:
    # Where sorted events go. For contacts, `start` is `end`.
    int64_t* end
    int64_t* start
    int32_t* nodes
    int32_t* row


cdef inline void shelve(Shelf shelf, int64_t place, Event event) noexcept nogil:
    shelf.start[place], shelf.end[place], shelf.row[place] = event.start, event.end, event.row
    shelf.nodes[2 * place], shelf.nodes[2 * place + 1] = event.tail, event.head


cdef inline Event shelved(Shelf shelf, int64_t place) noexcept nogil:
    return Event(
        shelf.end[place], shelf.start[place], shelf.nodes[2 * place], shelf.nodes[2 * place + 1],
        shelf.row[place],
    )


cdef inline bint precedes(const Event& one, const Event& other) noexcept nogil:
    """Leaves nothing to the order of the rows."""
    if one.end != other.end:
        return one.end < other.end
    if one.tail != other.tail:
        return one.tail < other.tail
    return one.head < other.head if one.head != other.head else one.start < other.start


cdef struct Piles:
    int64_t least
    int shift


cdef inline int64_t pile_of(Piles piles, int64_t time) noexcept nogil:
    return (<uint64_t>time - <uint64_t>piles.least) >> piles.shift


cdef int lay_piles(
    const int64_t* times, int64_t count, int64_t most, Piles* piles, vector[int32_t]& places
) except -1 nogil:
    """Splits the span of the times into at most `most` piles, and sets `places` to where each begins."""
    cdef int64_t i, least = times[0], greatest = times[0]
    for i in range(count):
        least, greatest = min(least, times[i]), max(greatest, times[i])
    piles[0] = Piles(least, 0)
    while <uint64_t>pile_of(piles[0], greatest) >= <uint64_t>most:
        piles.shift += 1
    places.assign(pile_of(piles[0], greatest) + 2, 0)
    for i in range(count):
        places[pile_of(piles[0], times[i]) + 1] += 1
    for i in range(1, <int64_t>places.size()):
        places[i] += places[i - 1]
    return 0


cdef int sort_pile(
    Shelf shelf, int64_t first, int64_t count, vector[Event]& hand, vector[int32_t]& places
) except -1 nogil:
    cdef Piles piles
    cdef int64_t i, pile, begin = 0
    lay_piles(shelf.end + first, count, max(count, <int64_t>2), &piles, places)
    hand.resize(count)
    for i in range(first, first + count):
        pile = pile_of(piles, shelf.end[i])
        hand[places[pile]] = shelved(shelf, i)
        places[pile] += 1
    for pile in range(<int64_t>places.size() - 1):
        if places[pile] > begin + 1:
            sort(hand.begin() + begin, hand.begin() + places[pile], precedes)
        begin = places[pile]
    for i in range(count):
        shelve(shelf, first + i, hand[i])
    return 0


def order_events(
    const int32_t[::1] source, const int32_t[::1] target, const int64_t[::1] start, const int64_t[::1] end,
    bint is_directed, bint are_contacts,
):
    """The nodes, starts, ends and rows of the events, by end. Undirected ones get their lower node first."""
    cdef int64_t i, pile, begin = 0, count = source.shape[0]
    nodes, ends, rows = np.empty((count, 2), np.int32), np.empty(count, np.int64), np.empty(count, np.int32)
    starts = ends if are_contacts else np.empty(count, np.int64)
    if count == 0:
        return nodes, starts, ends, rows
    cdef int32_t[:, ::1] node_view = nodes
    cdef int64_t[::1] start_view = starts, end_view = ends
    cdef int32_t[::1] row_view = rows
    cdef Shelf shelf = Shelf(&end_view[0], &start_view[0], &node_view[0, 0], &row_view[0])
    cdef Piles piles
    cdef Event event
    cdef vector[int32_t] places, places_in_pile
    cdef vector[Event] hand
    cdef InterruptCounter interrupts = 0
    with nogil:
        lay_piles(&end[0], count, PILES, &piles, places)
        for i in range(count):
            event = Event(end[i], start[i], source[i], target[i], <int32_t>i)
            if not is_directed and event.head < event.tail:
                event.tail, event.head = event.head, event.tail
            pile = pile_of(piles, event.end)
            shelve(shelf, places[pile], event)
            places[pile] += 1
            check_interrupt_at(i)
        for pile in range(<int64_t>places.size() - 1):
            if places[pile] > begin + 1:
                sort_pile(shelf, begin, places[pile] - begin, hand, places_in_pile)
            poll_interrupt(&interrupts, places[pile] - begin)
            begin = places[pile]
    return nodes, starts, ends, rows
