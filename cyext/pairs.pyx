"""The pairs of members that share a group: the one-mode projection of a two-mode graph.

Members come sorted by group. Group g has those from starts[g] to starts[g + 1]. A pair is two such places.
"""

from libc.stdint cimport int32_t, int64_t

from interrupts cimport InterruptCounter, poll_interrupt


def fill_pairs_within(const int64_t[::1] starts, int32_t[::1] first, int32_t[::1] second):
    """Each pair of one group's members, once. The outputs have room for exactly those."""
    cdef int64_t group, one, other, row = 0
    cdef InterruptCounter interrupts = 0
    with nogil:
        for group in range(starts.shape[0] - 1):
            for one in range(starts[group], starts[group + 1]):
                poll_interrupt(&interrupts, starts[group + 1] - one)
                for other in range(one + 1, starts[group + 1]):
                    first[row], second[row] = one, other
                    row += 1


def fill_pairs_across(
    const int64_t[::1] left_starts, const int64_t[::1] right_starts, int32_t[::1] first, int32_t[::1] second,
):
    """Each member on the left with each member of the same group on the right."""
    cdef int64_t group, one, other, row = 0
    cdef InterruptCounter interrupts = 0
    with nogil:
        for group in range(left_starts.shape[0] - 1):
            for one in range(left_starts[group], left_starts[group + 1]):
                poll_interrupt(&interrupts, 1 + right_starts[group + 1] - right_starts[group])
                for other in range(right_starts[group], right_starts[group + 1]):
                    first[row], second[row] = one, other
                    row += 1
