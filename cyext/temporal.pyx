"""Time-respecting walks with a limit on waiting: arrivals, journeys, dominators, reach and betweenness.

Whoever reached u at time a may take an event from u if a < end and start <= a + wait, and arrives at its end.
So every kernel is one sweep over the events in order of their ends, as in Brunelli and Viennot's scans. An
arrival is kept as `until`, the last start that it can wait for, and is pending until the sweep has left its
instant.
"""

include "temporal_parts/event_sort.pxi"
include "temporal_parts/timeline.pxi"
include "temporal_parts/earliest_arrivals.pxi"
include "temporal_parts/pareto_fronts.pxi"
include "temporal_parts/journeys.pxi"
include "temporal_parts/reachable_part.pxi"
include "temporal_parts/dominators.pxi"
include "temporal_parts/reach.pxi"
include "temporal_parts/betweenness.pxi"
