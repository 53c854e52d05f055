# One instance of the group problem: its limits.

from libc.stdint cimport int32_t, int64_t
from libcpp.utility cimport pair

ctypedef pair[double, int32_t] Scored  # a cost or another score, and whose it is; sorts in that order


cdef struct Question:
    int32_t initiator
    int size
    int radius
    int strangers
    int64_t duration  # 0 if calendars play no part
