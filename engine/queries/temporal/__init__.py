"""Time-respecting walks: what could have spread from here, when, and through whom."""

from coterie.queries.temporal.arrivals import Arrivals
from coterie.queries.temporal.betweenness import TemporalBetweenness
from coterie.queries.temporal.containment import Containment
from coterie.queries.temporal.journey import Journey
from coterie.queries.temporal.query import arrivals, contain, reach, temporal_betweenness
from coterie.queries.temporal.reachability import Reach

__all__ = [
    "Arrivals",
    "Containment",
    "Journey",
    "Reach",
    "TemporalBetweenness",
    "arrivals",
    "contain",
    "reach",
    "temporal_betweenness",
]
