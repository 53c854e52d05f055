"""Seeded random bits that are the same on every machine."""

from libc.stdint cimport uint64_t


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014): any counter becomes a random number."""
    bits = (bits ^ (bits >> 30)) * <uint64_t> 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * <uint64_t> 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline uint64_t next_random(uint64_t* state) noexcept nogil:
    """Knuth's linear congruential step. Only the high bits are fit for use."""
    state[0] = state[0] * <uint64_t> 6364136223846793005ULL + <uint64_t> 1442695040888963407ULL
    return state[0]
