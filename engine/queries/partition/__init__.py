"""Balanced partitioning, and re-sharding."""

from coterie.queries.partition.query import partition, score_partition
from coterie.queries.partition.result import Partition

__all__ = ["Partition", "partition", "score_partition"]
