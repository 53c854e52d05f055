"""Measures of how much of a graph's structure survives sparsification."""

import math

import numpy as np
from numpy.typing import NDArray

from coterie.model.derived import derived
from coterie.model.snapshot import Snapshot
from coterie.queries.common.triangles import common_neighbours
from coterie.queries.sparsify.knapsack import top_k_mask
from coterie.queries.sparsify.pagerank import pagerank


def quality(whole: Snapshot, ends: NDArray[np.int32], n_threads: int) -> dict[str, float]:
    """`ends` has a row for each kept edge."""
    kept = whole.subgraph(np.ones(whole.n_nodes, bool), whole.rows_between(*ends.T))
    top, clustering = derived(whole, "quality", lambda: _measures(whole, n_threads))
    kept_top, kept_clustering = _measures(kept, n_threads)
    return {
        "degree_correlation": _spearman(np.diff(whole.indptr), np.diff(kept.indptr)),
        "pagerank_overlap": float(kept_top[top].mean()) if top.any() else math.nan,
        "clustering_change": kept_clustering - clustering,
    }


def _measures(snapshot: Snapshot, n_threads: int) -> tuple[NDArray[np.bool_], float]:
    """The top tenth of the nodes by PageRank, and the mean clustering coefficient."""
    # Rounded, so that equal ranks are equal, and ids decide between them.
    ranks = np.round(pagerank(snapshot, n_threads) * snapshot.n_nodes, 8)
    return top_k_mask(ranks, math.ceil(snapshot.n_nodes / 10)), mean_clustering(snapshot, n_threads)


def mean_clustering(snapshot: Snapshot, n_threads: int) -> float:
    degree = np.diff(snapshot.indptr).astype(np.float64)
    running_total = np.append(0, common_neighbours(snapshot, n_threads).cumsum(dtype=np.int64))
    closed = np.diff(running_total[snapshot.indptr])
    return float((closed / np.maximum(degree * (degree - 1), 1)).sum() / max(snapshot.n_nodes, 1))


def _spearman(first: NDArray[np.int64], second: NDArray[np.int64]) -> float:
    """NaN if either has only one value."""

    def centred_ranks(values: NDArray[np.int64]) -> NDArray[np.float64]:
        counts = np.bincount(values)
        ranks: NDArray[np.float64] = (counts.cumsum() - counts / 2 - len(values) / 2)[values]
        return ranks

    a, b = centred_ranks(first), centred_ranks(second)
    spread = math.sqrt(np.square(a).sum() * np.square(b).sum())
    return float((a * b).sum() / spread) if spread else math.nan
