from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint64_t


cdef extern from "machine.h" namespace "coterie" nogil:
    int count_ones(uint64_t word) noexcept
    int lowest_one(uint64_t word) noexcept
    void prefetch(const void* address) noexcept
    double seconds_now() noexcept


cdef inline int check_interrupt() except -1 with gil:
    """Lets Python run its signal handlers, so that Ctrl-C raises inside a kernel."""
    return PyErr_CheckSignals()


cdef inline int check_interrupt_at(int64_t step) except -1 nogil:
    """For loops whose steps take nanoseconds: checks once in a million."""
    return check_interrupt() if (step & 0xFFFFF) == 0xFFFFF else 0
