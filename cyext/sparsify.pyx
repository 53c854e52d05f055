"""The kernel of `sparsify`: scores of arcs, and the greedy knapsack that chooses among them."""

include "sparsify_parts/arcs.pxi"
include "sparsify_parts/knapsack.pxi"
