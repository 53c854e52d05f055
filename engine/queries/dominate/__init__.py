"""Placement by random walks."""

from coterie.queries.dominate.query import dominate
from coterie.queries.dominate.result import Domination

__all__ = ["Domination", "dominate"]
