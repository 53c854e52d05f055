"""The edge-degeneracy model: its fit to a graph, and how surprising the graph's degeneracy is."""

from coterie.queries.degeneracy.query import degeneracy_model
from coterie.queries.degeneracy.result import DegeneracyModel

__all__ = ["DegeneracyModel", "degeneracy_model"]
