"""Link prediction: its quality beside the classic indices, its cost, and its features beside NetworKit's."""

from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.data import DBLP, Data, short_name
from benchmarks.harness import isolated, median_time
from benchmarks.report import BenchmarkLog

GRAPHS = (
    "CollegeMsg.txt.gz",
    "ca-HepPh.txt.gz",
    "cond-mat.gml.gz",
    "facebook_combined.txt.gz",
    "email-Enron.txt.gz",
    "wiki-Vote.txt.gz",
    "loc-brightkite_edges.txt.gz",
    "as-caida20071105.txt.gz",
)
CLASSIC = ["adamic_adar", "resource_allocation", "common_neighbours"]
SEEDS = range(5)
KEEPS = 1.0, 0.5, 0.3, 0.1
N_PAIRS = 200_000


def _evaluations(file: Path):
    import pandas as pd

    import coterie

    graph = coterie.read(file)
    tables = [graph.predict_links(seed=seed).evaluation() for seed in SEEDS]
    return pd.concat(tables)[["two_hop_auc", "precision", "auc"]].astype(float)


def quality(data: Data, report: BenchmarkLog) -> None:
    """The mean of five seeds, beside the best of Adamic-Adar, resource allocation and common neighbours.

    CollegeMsg is split by time, and the others at random. The spread is the best index's range over the
    seeds.
    """
    rows, paper_rows, n_ahead = [], [], 0
    for name in GRAPHS:
        runs = isolated(_evaluations, data.graph_file(name)).value
        means = runs.groupby("model").mean()
        row, is_ahead = [short_name(name)], False
        for measure in "two_hop_auc", "precision":
            ours, best = means.loc["ensemble", measure], means.loc[CLASSIC, measure].max()
            spread = float(np.ptp(runs.loc[means.loc[CLASSIC, measure].idxmax(), measure]))
            row += [ours, spread, best, means.loc["deds", measure]]
            report.target(
                f"links, {short_name(name)}: {measure} over the best index", ours - best, ">=", -spread
            )
            is_ahead |= ours - best > spread
        rows.append(row)
        n_ahead += is_ahead
        of_members = means.filter(like="member", axis=0)["auc"]
        paper_rows.append(
            (short_name(name), *means.loc[["ensemble", "deds", "adamic_adar"], "auc"], of_members.mean())
        )
    report.target("links: graphs with a lead beyond the spread", int(n_ahead), ">=", 3)
    beside = ["spread", "best index", "deds"]
    title = f"link prediction, the mean of {len(SEEDS)} seeds"
    report.table(title, ["graph", "two-hop AUC", *beside, "precision at 100", *beside], rows)
    report.table(
        "AUC against random pairs", ["graph", "auto", "deds", "Adamic-Adar", "mean member"], paper_rows
    )


def _seconds_with_hubs(n_edges: int) -> float:
    """Half of the edges are random, and the others lead to one of five hubs."""
    import pandas as pd

    import coterie

    ends = np.random.default_rng(1).integers(n_edges // 5, size=(n_edges, 2))
    ends[::2, 0] %= 5
    return median_time(coterie.read(pd.DataFrame(ends, columns=["source", "target"])).predict_links, 3)[0]


def _seconds_by_keep(file: Path) -> list[float]:
    import coterie

    graph = coterie.read(file)
    calls = [partial(graph.predict_links, keep=keep) for keep in KEEPS] + [
        partial(graph.predict_links, members=0)
    ]
    return [median_time(call, 3)[0] for call in calls]


def cost(data: Data, report: BenchmarkLog) -> None:
    """The seconds of a whole call. With `keep=1` the members share one graph and its features."""
    sizes = 10_000, 100_000, 1_000_000
    seconds = [isolated(_seconds_with_hubs, size).value for size in sizes]
    report.table("predict_links with five hubs", ["edges", "s"], zip(sizes, seconds, strict=True))
    report.target(
        "links: growth for ten times the edges", max(np.divide(seconds[1:], seconds[:-1])), "<=", 20
    )
    rows = []
    for name in "facebook_combined.txt.gz", "loc-brightkite_edges.txt.gz", DBLP:
        run = isolated(_seconds_by_keep, data.graph_file(name))
        rows.append((short_name(name), *run.value, run.peak_megabytes))
        rises = np.divide(run.value[2:4], run.value[1:3])
        report.target(
            f"links, {short_name(name)}: time over that of the next larger keep", max(rises), "<=", 1
        )
        report.target(f"links, {short_name(name)}: MB", run.peak_megabytes, "<=", 4000)
    report.table("seconds by keep", ["graph", *map(str, KEEPS), "members=0", "MB"], rows)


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
    """Four indices of random two-hop pairs, beside NetworKit's, which take and return Python lists."""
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
