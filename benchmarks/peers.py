"""TRedSVM beside its four baselines, on the Gnutella network."""

from typing import Any

import numpy as np

from benchmarks.data import Data
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog

GNUTELLA = "p2p-Gnutella08.txt.gz"
# The rows, how many peers if not all, and how many seeds. On a part, the seed moves accuracy by a point.
CASES = (("digits", None, 1), ("generated", None, 1), ("digits", 1000, 5), ("generated", 1000, 5))


def beside_baselines(data: Data, report: BenchmarkLog) -> None:
    for rows, n_peers, n_seeds in CASES:
        run = isolated(_measure, data, rows, n_peers, n_seeds)
        title, results = run.value
        report.table(
            f"Peers: {title}; mean of {n_seeds} seed(s); {run.peak_megabytes:.0f} MB",
            ["method", "accuracy %", "level 1", "level 5", "rows sent", "messages", "s"],
            [(method, *figures.values()) for method, figures in results.items()],
        )
        case, ours, flooding = f"{rows}, {n_peers or 'all'} peers", results["tredsvm"], results["flooding"]
        for other in "local", "neighbours":
            lead = ours["accuracy"] - results[other]["accuracy"]
            report.target(f"{case}: points above {other}", lead, ">=", 0.1)
        report.target(f"{case}: points below flooding", flooding["accuracy"] - ours["accuracy"], "<=", 2)
        report.target(f"{case}: share of flooding's rows", ours["sent"] / flooding["sent"], "<=", 0.2)


def _measure(
    data: Data, rows: str, n_peers: int | None, n_seeds: int
) -> tuple[str, dict[str, dict[str, Any]]]:
    import pandas as pd

    import coterie
    from coterie.queries.peers.network import METHODS

    edges = _connected_part(data.simple_edges(GNUTELLA)[1], n_peers)
    graph = coterie.read(pd.DataFrame(edges, columns=["source", "target"]))
    features, labels = _examples(rows)
    # A random end of a random edge: rows go to peers in proportion to degree, as in the paper.
    owners = np.random.default_rng(0).choice(edges.ravel(), len(labels))

    def one_run(**options: Any) -> dict[str, Any]:
        seconds, result = timed(lambda: graph.classify_peers(features, labels, owners, **options))
        return {
            "accuracy": 100 * result.accuracy,
            "hubs": 100 * result.by_level[1],
            "leaves": 100 * result.by_level[5],
            "sent": result.rows_sent,
            "messages": result.messages,
            "seconds": seconds,
        }

    def figures(**options: Any) -> dict[str, Any]:
        return dict(pd.DataFrame([one_run(seed=seed, **options) for seed in range(n_seeds)]).mean())

    results = {method: figures(method=method) for method in METHODS}
    results["flooding, ratio=1"] = figures(method="flooding", ratio=1)
    return f"{rows}, {len(labels):,} rows, {len(np.unique(edges)):,} peers, {len(edges):,} links", results


def _connected_part(edges: Any, n_peers: int | None) -> Any:
    """The edges among the first peers that a breadth-first search from the first node finds."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    matrix = coo_array((np.ones(len(edges)), edges.T), shape=(edges.max() + 1,) * 2).tocsr()
    found = breadth_first_order(matrix, 0, directed=False, return_predecessors=False)[:n_peers]
    return edges[np.isin(edges, found).all(axis=1)]


def _examples(name: str) -> Any:
    from sklearn.datasets import load_digits, make_classification

    if name == "digits":
        return load_digits(return_X_y=True)
    return make_classification(20_000, 20, n_informative=10, n_classes=4, random_state=0)
