"""TRedSVM beside its four baselines, at the paper's size and on the Gnutella network."""

from typing import Any

import numpy as np

from benchmarks.data import Data
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog

GNUTELLA = "p2p-Gnutella08.txt.gz"
PAPER_PEERS, PAPER_ROWS = (100, 250, 500), 500_000


def beside_baselines(data: Data, report: BenchmarkLog) -> None:
    """The paper's setting: a Barabási-Albert network, and half a million rows dealt out by degree.

    The network has two links for each new peer, and the rows are 4 classes from scikit-learn's
    `make_classification`.
    """
    import networkx as nx
    from sklearn.datasets import load_digits, make_classification

    generated = make_classification(PAPER_ROWS, 20, n_informative=10, n_classes=4, random_state=0)
    for n_peers in PAPER_PEERS:
        edges = np.array(nx.barabasi_albert_graph(n_peers, 2, seed=0).edges)
        results = _compare(f"{n_peers} peers", edges, *generated, report)
        ours, direct = results["tredsvm"], results["neighbours"]
        report.target(
            f"{n_peers} peers: points above direct exchange", ours["accuracy"] - direct["accuracy"], ">=", 0.1
        )
        report.target(
            f"{n_peers} peers: rows over direct exchange's", ours["sent"] / direct["sent"], "<=", 2.5
        )
        report.target(
            f"{n_peers} peers: share of flooding's rows",
            ours["sent"] / results["flooding"]["sent"],
            "<=",
            0.2,
        )
    _compare("Gnutella", data.simple_edges(GNUTELLA)[1], *load_digits(return_X_y=True), report)


def _compare(
    name: str, edges: Any, features: Any, labels: Any, report: BenchmarkLog
) -> dict[str, dict[str, Any]]:
    run = isolated(_measure, edges, features, labels)
    report.table(
        f"{name}, with {len(labels):,} rows; {run.peak_megabytes:.0f} MB",
        ["method", "accuracy %", "level 1", "level 5", "rows sent", "messages", "s"],
        [(method, *figures.values()) for method, figures in run.value.items()],
    )
    return run.value


def _measure(edges: Any, features: Any, labels: Any) -> dict[str, dict[str, Any]]:
    import pandas as pd

    import coterie
    from coterie.queries.peers.network import METHODS

    graph = coterie.read(pd.DataFrame(edges, columns=["source", "target"]))
    # A random end of a random edge: rows go to peers in proportion to degree, as in the paper.
    owners = np.random.default_rng(0).choice(edges.ravel(), len(labels))
    holdout = min(0.2, 10_000 / len(labels))

    def one_run(**options: Any) -> dict[str, Any]:
        seconds, result = timed(
            lambda: graph.classify_peers(features, labels, owners, holdout=holdout, **options)
        )
        return {
            "accuracy": 100 * result.accuracy,
            "hubs": 100 * result.by_level[1],
            "leaves": 100 * result.by_level[5],
            "sent": result.rows_sent,
            "messages": result.messages,
            "seconds": seconds,
        }

    return {method: one_run(method=method) for method in METHODS}
