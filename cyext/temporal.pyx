"""Time-respecting walks with a limit on waiting: arrivals, journeys, reach and betweenness.

Whoever reached u at time a may take an event from u if a < end and start <= a + wait, and arrives at its end.
So every kernel is one sweep over the events in order of their ends, as in Brunelli and Viennot's scans. An
arrival is kept as `until`, the last start that it can wait for, and takes effect once the sweep has left its
instant.
"""

from libc.math cimport ldexp
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.algorithm cimport lower_bound, pop_heap, push_heap, sort, upper_bound
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, check_interrupt_at, poll_interrupt
from machine cimport lowest_one, prefetch

import numpy as np

include "temporal_parts/ordering.pxi"
include "temporal_parts/timeline.pxi"
include "temporal_parts/earliest.pxi"
include "temporal_parts/stops.pxi"
include "temporal_parts/journeys.pxi"
include "temporal_parts/backward.pxi"
include "temporal_parts/reach.pxi"
include "temporal_parts/tape.pxi"
include "temporal_parts/betweenness.pxi"
