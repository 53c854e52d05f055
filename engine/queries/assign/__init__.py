"""Assignment of nodes to classes, by their own costs and by where their friends go."""

from coterie.queries.assign.query import assign
from coterie.queries.assign.result import ClassAssignment

__all__ = ["ClassAssignment", "assign"]
