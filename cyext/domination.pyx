"""Random-walk domination (Li, Yu, Huang and Cheng, 2014): exact greedy, sampled greedy, and a baseline.

Both objectives count the walks that have not yet met a chosen node. Let Q be the transition matrix with the
chosen nodes' rows and columns set to zero. Then Q^t 1 is each walk's chance to survive t steps: its sum over
t < length is the hitting time, and at t = length it is 1 less the reach.

A series has a term for each t from 0 to length, and series multiply as polynomials, cut off there.
"""

from libc.math cimport INFINITY, floor
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memset
from libcpp.algorithm cimport make_heap, pop_heap, push_heap, upper_bound
from libcpp.pair cimport pair
from libcpp.vector cimport vector

cimport cython

from rng cimport next_random, splitmix64
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np


cdef extern from "domination_parts/rows.h" namespace "coterie":
    enum:
        LANES  # candidates that spread over the graph together: a cache line for each node
        AHEAD

    void sum_rows(
        const double* rows, const int32_t* at, const double* weight, int64_t count, double* total
    ) noexcept nogil

include "domination_parts/chain.pxi"
include "domination_parts/ranking.pxi"
include "domination_parts/pool.pxi"
include "domination_parts/spreading.pxi"
include "domination_parts/bounds.pxi"
include "domination_parts/greedy.pxi"
include "domination_parts/walks.pxi"
include "domination_parts/sampling.pxi"
include "domination_parts/cover.pxi"
