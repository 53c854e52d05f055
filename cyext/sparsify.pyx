"""The kernel of `sparsify`: scores of arcs, and the knapsack and the local search that choose by them."""

include "sparsify_parts/arcs.pxi"
include "sparsify_parts/knapsack.pxi"
include "sparsify_parts/degree_matching.pxi"
