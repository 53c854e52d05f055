"""Knowledge-graph completion."""

from coterie.queries.complete.evaluation import CompletionEvaluation
from coterie.queries.complete.query import complete
from coterie.queries.complete.result import Completion

__all__ = ["Completion", "CompletionEvaluation", "complete"]
