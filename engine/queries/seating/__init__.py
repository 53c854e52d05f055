"""Seating: tables at which people know each other, for as many as possible."""

from coterie.queries.seating.query import seating
from coterie.queries.seating.result import Seating

__all__ = ["Seating", "seating"]
