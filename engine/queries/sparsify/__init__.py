"""Graph sparsification, by local filters and as a knapsack problem."""

from coterie.queries.sparsify.query import sparsify
from coterie.queries.sparsify.result import Sparsified

__all__ = ["Sparsified", "sparsify"]
