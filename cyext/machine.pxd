from cpython.exc cimport PyErr_CheckSignals
from cpython.module cimport PyImport_ImportModule
from libc.stdint cimport int64_t, uint64_t


cdef extern from "machine.h" namespace "coterie" nogil:
    int count_ones(uint64_t word) noexcept
    int lowest_one(uint64_t word) noexcept
    void prefetch(const void* address) noexcept
    double seconds_now() noexcept


cdef inline int check_interrupt() except -1 with gil:
    """Raises on Ctrl-C, or on a thread of coterie.parallel whose work is no longer wanted."""
    PyErr_CheckSignals()
    if getattr(PyImport_ImportModule("threading").current_thread(), "is_cancelled", False):
        raise KeyboardInterrupt
    return 0


cdef inline int check_interrupt_at(int64_t step) except -1 nogil:
    """For loops whose steps take nanoseconds: checks once in a million."""
    return check_interrupt() if (step & 0xFFFFF) == 0xFFFFF else 0


ctypedef int64_t Pace  # steps since the last check


cdef inline int keep_pace(Pace* pace, int64_t steps) except -1 nogil:
    """As `check_interrupt_at`, for loops whose turns differ in length."""
    pace[0] += steps
    if pace[0] < 1 << 22:
        return 0
    pace[0] = 0
    return check_interrupt()
