"""Time-respecting walks: what could have spread from here, when, and through whom."""

from coterie.queries.temporal.arrivals import Arrivals
from coterie.queries.temporal.betweenness import TemporalBetweenness
from coterie.queries.temporal.journey import Journey
from coterie.queries.temporal.query import arrivals, reach, temporal_betweenness
from coterie.queries.temporal.reachability import Reach

__all__ = ["Arrivals", "Journey", "Reach", "TemporalBetweenness", "arrivals", "reach", "temporal_betweenness"]
