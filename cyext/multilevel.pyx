"""The steps of multilevel partitioning: cluster, contract, anneal and balance.

Refinement is simulated annealing in which balance is a price and not a wall. A part that is too full charges
for each unit of weight that it holds, so a hub can move in at once, and leaves that lose little make room.
The prices are the multipliers of an augmented Lagrangian, which settle where each limit is just met.
"""

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.set cimport set as ordered_set
from libcpp.vector cimport vector

from cython.operator cimport dereference

from rng cimport next_random, splitmix64
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

include "multilevel_parts/level.pxi"
include "multilevel_parts/clustering.pxi"
include "multilevel_parts/placement.pxi"
include "multilevel_parts/annealing.pxi"
include "multilevel_parts/balancing.pxi"
