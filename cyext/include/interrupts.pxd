"""How a kernel that has released the GIL notices Ctrl-C, or that its work is no longer wanted.

A loop declares `cdef InterruptCounter interrupts = 0`, and calls `poll_interrupt(&interrupts, n_steps)` with
the work of each turn, where a step is about one memory access.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.module cimport PyImport_ImportModule
from libc.stdint cimport int64_t

ctypedef int64_t InterruptCounter  # the steps since the last check

cdef enum:
    STEPS_BETWEEN_CHECKS = 1 << 22  # some milliseconds, so that taking the GIL costs next to nothing


cdef inline int poll_interrupt(InterruptCounter* counter, int64_t n_steps) except -1 nogil:
    counter[0] += n_steps
    if counter[0] < STEPS_BETWEEN_CHECKS:
        return 0
    counter[0] = 0
    return check_interrupt()


cdef inline int check_interrupt() except -1 with gil:
    """Raises KeyboardInterrupt on Ctrl-C, or on a thread whose `is_cancelled` is true."""
    PyErr_CheckSignals()
    if getattr(PyImport_ImportModule("threading").current_thread(), "is_cancelled", False):
        raise KeyboardInterrupt
    return 0
