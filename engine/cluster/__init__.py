"""Runs queries on a Dask cluster. Dask itself is imported only when a cluster is opened."""

from coterie.cluster.opening import ClusterLike, open_cluster
from coterie.cluster.worker_group import WorkerGroup
from coterie.cluster.workers import Cluster

__all__ = ["Cluster", "ClusterLike", "WorkerGroup", "open_cluster"]
