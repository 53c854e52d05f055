"""The kernel of `degeneracy_model`: Markov chains on graphs whose core numbers are kept up to date.

Work is counted in arcs read, not in seconds, so a bounded run gives the same answer on every machine.
"""

include "degeneracy_parts/dynamic_cores.pxi"
include "degeneracy_parts/metropolis.pxi"
include "degeneracy_parts/splitting.pxi"
