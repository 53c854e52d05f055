"""Link prediction by an ensemble of classifiers on diversely sparsified graphs (DEDS)."""

from coterie.queries.links.query import predict_links
from coterie.queries.links.result import LinkPrediction

__all__ = ["LinkPrediction", "predict_links"]
