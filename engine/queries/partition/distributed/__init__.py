"""Linear embedding on a cluster. The workers hold the edges, and the client the line."""

from coterie.queries.partition.distributed.job import Balance, embed_on_cluster

__all__ = ["Balance", "embed_on_cluster"]
