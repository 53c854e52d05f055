"""Link prediction: the ensemble's quality, its features beside NetworKit's, and a large graph."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.data import DBLP, Data, short_name
from benchmarks.harness import isolated, median_time, timed
from benchmarks.report import BenchmarkLog

GRAPHS = ("CollegeMsg.txt.gz", "ca-HepPh.txt.gz", "cond-mat.gml.gz")
SEEDS = range(3)
N_PAIRS = 200_000


def _quality(file: Path, keep: float) -> NDArray[np.float64]:
    """For each seed: the ensemble's AUC and precision, Adamic-Adar's, and the members' mean and best AUC."""
    import coterie

    graph, rows = coterie.read(file), []
    for seed in SEEDS:
        table = graph.predict_links(keep=keep, seed=seed).evaluation()[["auc", "precision"]].to_numpy()
        rows.append([*table[0], *table[1], table[2:, 0].mean(), table[2:, 0].max()])
    return np.array(rows)


def quality(data: Data, report: BenchmarkLog) -> None:
    rows = []
    for name in GRAPHS:
        for keep in 0.3, 1.0:
            runs = isolated(_quality, data.graph_file(name), keep).value
            rows.append((short_name(name), keep, *runs.mean(axis=0).tolist()))
            gaps = {"AUC over the best member's": runs[:, 0] - runs[:, 5]}
            if keep == 1:
                gaps = {"AUC over Adamic-Adar's": runs[:, 0] - runs[:, 2]}
                gaps["precision over Adamic-Adar's"] = runs[:, 1] - runs[:, 3]
            for what, gap in gaps.items():
                report.target(
                    f"links, {short_name(name)}, keep {keep:g}: least {what}", float(gap.min()), ">=", 0
                )
    names = ["graph", "keep", "AUC", "precision", "AA's AUC", "AA's precision", "mean member", "best member"]
    report.table(f"link prediction, the mean of {len(SEEDS)} seeds", names, rows)


def _two_hop_pairs(edges: NDArray[np.int64]) -> NDArray[np.int64]:
    """The far ends of random edges and of a random other edge at the same node."""
    arcs = np.concatenate([edges, edges[:, ::-1]])
    arcs, chance = arcs[np.argsort(arcs[:, 0])], np.random.default_rng(1)
    middle, first = arcs[chance.integers(len(arcs), size=N_PAIRS)].T
    second = arcs[
        chance.integers(arcs[:, 0].searchsorted(middle), arcs[:, 0].searchsorted(middle, "right")), 1
    ]
    return np.unique(np.column_stack([first, second])[first != second], axis=0)


def _our_features(n_nodes: int, edges: NDArray[np.int64]) -> tuple[float, NDArray[np.float64]]:
    from coterie.queries.links.features import GraphState, pair_features
    from coterie.runtime.threads import count_threads

    network, pairs = GraphState.of(n_nodes, edges.astype(np.int32)), _two_hop_pairs(edges)
    return median_time(lambda: pair_features(network, pairs.astype(np.int32), None, count_threads(None)), 5)


def _networkit_features(n_nodes: int, edges: NDArray[np.int64]) -> tuple[float, NDArray[np.float64]]:
    import networkit
    from networkit import linkprediction as peer

    graph = networkit.Graph(n_nodes)
    graph.addEdges((np.ascontiguousarray(edges[:, 0]), np.ascontiguousarray(edges[:, 1])))
    pairs = list(map(tuple, _two_hop_pairs(edges).tolist()))
    kinds = (
        peer.CommonNeighborsIndex,
        peer.JaccardIndex,
        peer.AdamicAdarIndex,
        peer.PreferentialAttachmentIndex,
    )
    seconds, found = median_time(lambda: [kind(graph).runOn(pairs) for kind in kinds], 3)
    return seconds, np.array([[score for _, score in sorted(column)] for column in found]).T


def features_beside_networkit(data: Data, report: BenchmarkLog) -> None:
    rows = []
    for name in "ca-HepPh.txt.gz", DBLP:
        ids, edges = data.simple_edges(name)
        ours, peer = (isolated(run, len(ids), edges).value for run in (_our_features, _networkit_features))
        ratio = peer[0] / ours[0] if np.allclose(ours[1], peer[1]) else 0.0
        rows.append((short_name(name), len(ours[1]), 1000 * ours[0], 1000 * peer[0], ratio))
        report.target(
            f"links, {short_name(name)}: equal local features, times faster than NetworKit", ratio, ">=", 5
        )
    report.table(
        "four local features of two-hop pairs", ["graph", "pairs", "ms", "NetworKit ms", "ratio"], rows
    )


def _predict(file: Path) -> tuple[float, float | None]:
    import coterie

    seconds, result = timed(coterie.read(file).predict_links)
    return seconds, result.auc


def large(data: Data, report: BenchmarkLog) -> None:
    run = isolated(_predict, data.graph_file(DBLP))
    report.table("predict_links on com-dblp", ["s", "AUC", "MB"], [(*run.value, run.peak_megabytes)])
    report.target("links: MB on com-dblp", run.peak_megabytes, "<=", 4000)
