"""Random-walk domination: the nodes that short walks from everywhere find soonest, or most often."""

from coterie.queries.dominate.query import dominate
from coterie.queries.dominate.result import Domination

__all__ = ["Domination", "dominate"]
