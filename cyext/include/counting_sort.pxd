"""Stable counting sort by small integer keys, in O(items + keys).

`sort_by_key` gives the sorted order. A kernel that moves its own records uses the three steps instead:
`count_key` for each item, `accumulate_counts` once, and then `next_place` for each item. All work on one
array, `starts`, of n_keys + 2 zeros. In the end, the items of key k are at starts[k] to starts[k + 1].
"""

from libc.stdint cimport int32_t, int64_t

ctypedef fused Place:
    int32_t
    int64_t


cdef inline void count_key(Place* starts, int64_t key) noexcept nogil:
    starts[key + 2] += 1


cdef inline void accumulate_counts(Place* starts, int64_t n_keys) noexcept nogil:
    """Afterwards, starts[n_keys + 1] is the number of items."""
    cdef int64_t i
    for i in range(2, n_keys + 2):
        starts[i] += starts[i - 1]


cdef inline Place next_place(Place* starts, int64_t key) noexcept nogil:
    """Where the next item of this key goes. The key's cursor ends where the following key starts."""
    starts[key + 1] += 1
    return starts[key + 1] - 1


cdef inline void sort_by_key(
    const int32_t* keys, int64_t n_items, int64_t n_keys, Place* starts, int32_t* order
) noexcept nogil:
    """Fills `order` with the numbers of the items, by rising key."""
    cdef int64_t item
    for item in range(n_items):
        count_key(starts, keys[item])
    accumulate_counts(starts, n_keys)
    for item in range(n_items):
        order[next_place(starts, keys[item])] = item
