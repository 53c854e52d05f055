"""What kernels need from the processor and the operating system: bit counts, prefetching and a clock."""

from libc.stdint cimport uint64_t


cdef extern from "machine.h" namespace "coterie" nogil:
    int count_ones(uint64_t word) noexcept
    int lowest_one(uint64_t word) noexcept
    void prefetch(const void* address) noexcept
    double seconds_now() noexcept
