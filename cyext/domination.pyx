"""Random-walk domination (Li, Yu, Huang and Cheng, 2014): exact greedy, sampled greedy, and a baseline.

Both objectives count the walks that have not yet met a chosen node. Let Q be the transition matrix with the
chosen nodes' rows and columns set to zero. Then Q^t 1 is each walk's probability of surviving t steps. Its
sum over t < length is the hitting time, and at t = length it is 1 minus the reach.

A series is a power series that is truncated after the term for t = length.
"""

include "domination_parts/chain.pxi"
include "domination_parts/ranking.pxi"
include "domination_parts/pool.pxi"
include "domination_parts/propagation.pxi"
include "domination_parts/greedy.pxi"
include "domination_parts/directed.pxi"
include "domination_parts/sampling.pxi"
include "domination_parts/cover.pxi"
