"""The stages of partitioning by linear embedding (Aydin, Bateni and Mirrokni, 2016).

`order` lists the nodes along the line, and `rank` is its inverse. Part p holds the ranks from `splits[p]` up
to `splits[p + 1]`. `prefix[r]` is the weight of the nodes before rank r. `arcs` is (indptr, indices,
weights), with None for weights that are all 1.

A refinement of two parts reads `rank`, and writes only their own stretches of `order`. Calls on different
parts can therefore run side by side, and their gains add up exactly.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport llabs
from libcpp.algorithm cimport lower_bound, make_heap, pop_heap, push_heap, sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from rng cimport splitmix64
from interrupts cimport InterruptCounter, check_interrupt_at, poll_interrupt
from machine cimport lowest_one

import numpy as np

include "embedding_parts/graph.pxi"
include "embedding_parts/hilbert.pxi"
include "embedding_parts/affinity.pxi"
include "embedding_parts/splitting.pxi"
include "embedding_parts/median.pxi"
include "embedding_parts/pairing.pxi"
include "embedding_parts/swapping.pxi"
include "embedding_parts/flow.pxi"
include "embedding_parts/windows.pxi"
include "embedding_parts/blocks.pxi"
include "embedding_parts/shards.pxi"
