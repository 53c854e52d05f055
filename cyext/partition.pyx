"""Balanced partitioning: the multilevel method, and linear embedding (Aydin, Bateni and Mirrokni, 2016).

`arcs` is always (indptr, indices, weights), with None for weights that are all 1. A part's weight must lie
from `low` to `high`.
"""

include "partition_parts/level.pxi"
include "partition_parts/label_sums.pxi"
include "partition_parts/contraction.pxi"
include "partition_parts/packing.pxi"

# The multilevel method.
include "partition_parts/clustering.pxi"
include "partition_parts/bisection.pxi"
include "partition_parts/partitioned_graph.pxi"
include "partition_parts/annealing.pxi"
include "partition_parts/balancing.pxi"

# Linear embedding.
include "partition_parts/line.pxi"
include "partition_parts/orders.pxi"
include "partition_parts/median.pxi"
include "partition_parts/rank_swap.pxi"
include "partition_parts/max_flow.pxi"
include "partition_parts/windows.pxi"
include "partition_parts/dynamic_program.pxi"
include "partition_parts/shards.pxi"
