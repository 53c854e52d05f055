"""Queries on Dask. It is imported only when a cluster is opened."""

from coterie.cluster.crew import Crew
from coterie.cluster.opening import ClusterLike, open_cluster
from coterie.cluster.workers import Cluster

__all__ = ["Cluster", "ClusterLike", "Crew", "open_cluster"]
