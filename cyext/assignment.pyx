"""The steps of assigning nodes to classes. coterie.queries.assign orders them.

All minimise the sum of each node's cost for its class, plus `social` times the weight of the edges between
classes. A cost is worked out when it is needed, so nothing here grows with nodes times classes.
"""

from libc.math cimport INFINITY, NAN, asin, cos, isnan, pi, sin, sqrt
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset
from libcpp.algorithm cimport lower_bound, sort
from libcpp.deque cimport deque
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, check_interrupt, check_interrupt_at, poll_interrupt
from machine cimport lowest_one, prefetch

import numpy as np

include "assignment_parts/costs.pxi"
include "assignment_parts/problem.pxi"
include "assignment_parts/colouring.pxi"
include "assignment_parts/lists.pxi"
include "assignment_parts/game.pxi"
include "assignment_parts/groups.pxi"
include "assignment_parts/auction.pxi"
include "assignment_parts/expansion.pxi"
