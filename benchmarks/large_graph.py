"""`partition`, `cores` and `sparsify` at the size of LiveJournal, and the whole way through Neo4j."""

import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import psutil

import coterie
from benchmarks.data import DBLP, Data
from benchmarks.harness import isolated, peak_growth, timed
from benchmarks.partitioning import kaminpar_on
from benchmarks.report import BenchmarkLog
from benchmarks.servers import fresh_server
from coterie.model.snapshot import Snapshot
from coterie.model.sources import MemorySource
from coterie.server import LocalServer
from coterie.store import offline

N_COPIES, N_PARTS = 41, 20
HEAP = "3g"


def _write(data: Data, folder: Path, names: list[str], n_copies: int = N_COPIES) -> None:
    """Copies of com-dblp with shuffled ids, in which a tenth of the edges lead to a random copy."""
    (ids, edges), rng = data.simple_edges(DBLP), np.random.default_rng(0)
    shuffled, copies = rng.permutation(n_copies * len(ids)).astype(np.int32), []
    for copy in range(n_copies):
        other = np.where(rng.random(len(edges)) < 0.1, rng.integers(n_copies, size=len(edges)), copy)
        copies.append(
            shuffled[np.column_stack([edges[:, 0] + copy * len(ids), edges[:, 1] + other * len(ids)])]
        )
    frame = pd.DataFrame(np.concatenate(copies), columns=["source", "target"])
    frame.to_parquet(folder / "graph.parquet")
    graph = coterie.read(frame)
    np.save(folder / "indptr.npy", graph.snapshot().indptr)
    np.save(folder / "indices.npy", graph.snapshot().indices)
    for name in names:
        graph.export(folder / name)


def _held(folder: Path) -> coterie.Graph:
    """The graph with none of the memory that reading it took."""
    indptr, indices = np.load(folder / "indptr.npy"), np.load(folder / "indices.npy")
    snapshot = Snapshot(np.arange(len(indptr) - 1), indptr, indices)
    return coterie.Graph(MemorySource(snapshot, coterie.Report("generated", "edges", snapshot.n_edges)))


def _coterie(folder: Path, query: str) -> tuple[float, float | None]:
    options = {"partition": {"parts": N_PARTS}, "cores": {}, "sparsify": {"keep": 0.2}}[query]
    ask = getattr(_held(folder), query)
    seconds, found = timed(lambda: ask(**options))
    return seconds, getattr(found, "cut_share", None)


def _kaminpar(folder: Path) -> tuple[float, float]:
    solve = kaminpar_on(folder / "graph.metis")
    seconds, part = timed(lambda: solve(N_PARTS, 0))
    part = np.array(part, np.int32)
    return seconds, _held(folder).score_partition(part).cut_share


def _networkit(folder: Path) -> tuple[float, None]:
    import networkit

    held = networkit.readGraph(str(folder / "graph.metis"), networkit.Format.METIS)
    return timed(networkit.centrality.CoreDecomposition(held).run)[0], None


def in_memory(data: Data, report: BenchmarkLog) -> None:
    """A graph of LiveJournal's size, with 43 million edges.

    It is 41 copies of com-dblp with shuffled ids, in which a tenth of the edges lead to a random copy.
    """
    with tempfile.TemporaryDirectory() as name:
        isolated(_write, data, folder := Path(name), ["graph.metis"])
        runs = {query: isolated(_coterie, folder, query) for query in ("partition", "cores", "sparsify")}
        peak = max(run.peak_megabytes for run in runs.values())
        runs |= {"KaMinPar": isolated(_kaminpar, folder), "NetworKit's cores": isolated(_networkit, folder)}
    report.table(
        "43 million edges",
        ["", "s", "cut", "MB"],
        [(name, *run.value, run.peak_megabytes) for name, run in runs.items()],
    )
    (seconds, cut), (peer_seconds, peer_cut) = runs["partition"].value, runs["KaMinPar"].value
    report.target("large: partition's time over KaMinPar's", seconds / peer_seconds, "<=", 1)
    report.target("large: partition's cut over KaMinPar's", cut / peer_cut, "<=", 1)
    report.target(
        "large: cores, times faster than NetworKit",
        runs["NetworKit's cores"].value[0] / runs["cores"].value[0],
        ">=",
        4,
    )
    report.target("large: peak MB", peak, "<=", 3000)


def _steps(folder: Path, home: str) -> list[tuple[str, float, float, float]]:
    rows, made = [], {}
    with coterie.connect(home=home) as db:
        steps = {
            "load": lambda: db.load(folder / "graph.parquet", "large"),
            "pull": lambda: made["load"].snapshot(),
            "partition": lambda: made["load"].partition(N_PARTS),
            "write": lambda: made["partition"].write("shard"),
        }
        for name, step in steps.items():
            seconds, growth = timed(
                lambda name=name, step=step: peak_growth(lambda: made.update({name: step()}))
            )
            server = psutil.Process(LocalServer(home).status().pid).memory_info().rss
            rows.append((name, seconds, growth / 1e6, server / 1e6))
            print(rows[-1], flush=True)
    return rows


def through_neo4j(data: Data, report: BenchmarkLog) -> None:
    """That graph goes from a Parquet file to stored shards, in an empty local Neo4j with a heap of 3 GB."""
    with tempfile.TemporaryDirectory() as name:
        isolated(_write, data, Path(name), [])
        with fresh_server(heap=HEAP) as home:
            rows = isolated(_steps, Path(name), home).value
    report.table(
        "43 million edges, from a file to written shards",
        ["step", "s", "the client's growth, MB", "the server, MB"],
        rows,
    )


def _load(folder: Path, home: str, is_offline: bool) -> float:
    least = offline.LEAST_RELATIONSHIPS if is_offline else np.inf
    with coterie.connect(home=home) as db, patch.object(offline, "LEAST_RELATIONSHIPS", least):
        return timed(lambda: db.load(folder / "graph.parquet", "large"))[0]


def importer_beside_transactions(data: Data, report: BenchmarkLog) -> None:
    """A first load through Neo4j's offline importer, beside transactions.

    Ten copies of com-dblp are the smallest such graph that goes to the importer.
    """
    rows = []
    for n_copies in 10, N_COPIES:
        seconds = []
        with tempfile.TemporaryDirectory() as name:
            isolated(_write, data, Path(name), [], n_copies)
            for is_offline in True, False:
                with fresh_server(heap=HEAP) as home:
                    seconds.append(isolated(_load, Path(name), home, is_offline).value)
        rows.append((n_copies, *seconds, seconds[1] / seconds[0]))
    report.table("A first load", ["copies of com-dblp", "importer, s", "transactions, s", "ratio"], rows)
    report.target("large: the importer, times faster than transactions", rows[-1][-1], ">=", 3)
