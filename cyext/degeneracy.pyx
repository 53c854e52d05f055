"""Markov chains on graphs whose core numbers are kept up to date, for the edge-degeneracy model.

Work is counted in arcs read, not in seconds, so a bounded run gives the same answer on every machine.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from rng cimport splitmix64
from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

include "degeneracy_parts/graph.pxi"
include "degeneracy_parts/chain.pxi"
include "degeneracy_parts/ladder.pxi"
