"""The kernels' random number generator (RNG), which gives the same numbers on every machine.

Its state is one 64-bit word, seeded with `splitmix64(seed)`. `next_random` draws in sequence, and
`random_at` gives any draw of a stream directly, for work that threads share in any order.
"""

from libc.stdint cimport uint64_t


cdef inline uint64_t splitmix64(uint64_t bits) noexcept nogil:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014). It also serves as a hash function."""
    bits = (bits ^ (bits >> 30)) * <uint64_t> 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * <uint64_t> 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline uint64_t random_at(uint64_t state, uint64_t index) noexcept nogil:
    """Draw number `index` of the SplitMix64 stream that starts at `state`."""
    return splitmix64(state + index * <uint64_t> 0x9E3779B97F4A7C15ULL)


cdef inline uint64_t next_random(uint64_t* state) noexcept nogil:
    """A step of Knuth's linear congruential generator. Only the high bits are fit for use."""
    state[0] = state[0] * <uint64_t> 6364136223846793005ULL + <uint64_t> 1442695040888963407ULL
    return state[0]


cdef inline uint64_t random_below(uint64_t* state, uint64_t count) noexcept nogil:
    """A whole number from 0 to `count` - 1. `count` is at most 2^32."""
    return ((next_random(state) >> 32) * count) >> 32
