"""Which edges to keep."""

from coterie.queries.sparsify.query import sparsify
from coterie.queries.sparsify.result import Sparsified

__all__ = ["Sparsified", "sparsify"]
