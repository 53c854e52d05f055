"""The kernels of `assign`, which minimise a Potts energy (uniform metric labelling).

The energy is the sum of each node's unary cost for its class, or label, plus the costs of the edges between
classes. A unary cost is computed when it is needed, so no array grows with nodes times classes.
"""

include "assignment_parts/costs.pxi"
include "assignment_parts/problem.pxi"
include "assignment_parts/colouring.pxi"
include "assignment_parts/adjacency.pxi"
include "assignment_parts/game.pxi"
include "assignment_parts/groups.pxi"
include "assignment_parts/auction.pxi"
include "assignment_parts/expansion.pxi"
include "assignment_parts/exchanges.pxi"
