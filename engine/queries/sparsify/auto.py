"""The method `auto`: edges that keep each node's degree and PageRank in proportion, and close triangles."""

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.sparsify import edge_ends, match_degrees, pack_triangles
from coterie.model.snapshot import Snapshot
from coterie.queries.sparsify.knapsack import top_k_mask
from coterie.queries.sparsify.methods import EdgeSelection, by_filter
from coterie.queries.sparsify.pagerank import pagerank
from coterie.queries.sparsify.quality import mean_clustering, quality
from coterie.queries.sparsify.scores import ArcScores, Floats
from coterie.runtime.memory import require_memory

BYTES_PER_EDGE = 130
N_SWEEPS = 8
# In the unit of the search, where a node that is one edge off its wanted degree costs at most 1.
TRIANGLE_PROFIT, ISOLATION_COST = 10.0, 0.3
TRIANGLE_SHARE = 0.08  # of the kept edges, at most


def by_best_method(
    snapshot: Snapshot, arcs: ArcScores, count: int, seed: int, n_threads: int
) -> EdgeSelection:
    """Degree matching, unless `jl` preserves more in all, and nothing less than random edges do."""
    n_bytes = snapshot.nbytes + BYTES_PER_EDGE * snapshot.n_edges
    require_memory(n_bytes, f"auto on {snapshot.n_edges:,} edges", "take the method jl, which needs less")
    ends = edge_ends(snapshot.indptr, snapshot.indices)
    priority = 1 - np.random.default_rng(seed).random(arcs.n_edges)  # as for the method `random`
    matched = _by_degree_matching(snapshot, arcs, ends, priority.copy(), count, n_threads)
    local = by_filter(arcs, "jl", count, None)
    if local.drops_best_edges:
        return matched

    def merits(is_kept: NDArray[np.bool_]) -> Floats:
        degrees, top, clustering = quality(snapshot, ends[is_kept], n_threads).values()
        return np.array([degrees, top, -abs(clustering)])

    own = merits(local.is_kept)
    if own.sum() > merits(matched.is_kept).sum() and (own >= merits(top_k_mask(priority, count))).all():
        return EdgeSelection(local.is_kept, 1 - local.score)
    return matched


def _by_degree_matching(
    snapshot: Snapshot, arcs: ArcScores, ends: NDArray[np.int32], priority: Floats, count: int, n_threads: int
) -> EdgeSelection:
    """A node's wanted degree follows the geometric mean of its degree and its PageRank.

    The search starts from the edges with the highest `priority`.
    """
    importance = np.sqrt(np.diff(snapshot.indptr) * pagerank(snapshot, n_threads))
    wanted = importance * (2 * count / (importance.sum() or 1))
    in_triangles = _triangle_edges(snapshot, ends, wanted, count, n_threads)
    profit = np.sqrt(arcs.by_edge(arcs.jaccard(), is_merged=True).ravel())
    profit[in_triangles] += TRIANGLE_PROFIT
    priority[in_triangles] = 1
    is_kept = top_k_mask(priority, count)
    net = match_degrees(
        ends, profit, wanted, (1 + wanted) ** -0.5, ISOLATION_COST, is_kept.view(np.uint8), N_SWEEPS
    )
    # The search ends within a few edges of the count, and those at the margin make up the difference.
    return EdgeSelection(top_k_mask(net + is_kept * (1 + np.ptp(net) if len(net) else 0), count), net)


def _triangle_edges(
    snapshot: Snapshot, ends: NDArray[np.int32], wanted: Floats, count: int, n_threads: int
) -> NDArray[np.intp]:
    """A search that adds one edge at a time would rarely close a triangle at a node that wants only two."""
    n_clustered = snapshot.n_nodes * mean_clustering(snapshot, n_threads) * count / max(snapshot.n_edges, 1)
    anchors = np.flatnonzero((wanted >= 1) & (wanted < 3)).astype(np.int32)
    anchors = anchors[np.argsort(np.abs(wanted[anchors] - 1.75), kind="stable")]
    most = int(min(TRIANGLE_SHARE * count / 3, n_clustered))
    corners = np.sort(pack_triangles(snapshot.indptr, snapshot.indices, anchors, wanted, most), axis=1)
    keys = corners[:, [0, 0, 1]] << 32 | corners[:, [1, 2, 2]]
    return (ends[:, 0].astype(np.int64) << 32 | ends[:, 1]).searchsorted(keys.ravel())
