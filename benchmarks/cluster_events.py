"""`arrivals` and `reach` on fifty million events, alone and in shards on four workers.

Storing so many takes most of an hour. So a generator stands in for the database: it hands over the same
pieces to a pull, which keeps them, and to a stream, which does not.
"""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

import coterie
from benchmarks.cluster_memory import N_WORKERS, growth_of
from benchmarks.data import Data
from benchmarks.harness import isolated
from benchmarks.report import BenchmarkLog
from coterie.cluster.opening import local_client
from coterie.model.snapshot import Needs, Rows, Snapshot, StreamedGraph
from coterie.model.sources import MemorySource

N_NODES, N_PIECES, PIECE, SPAN = 500_000, 200, 250_000, 10**9
QUESTIONS = {
    "arrivals": lambda graph, **more: graph.arrivals(0, wait=SPAN // 50, **more).to_pandas(),
    "reach": lambda graph, **more: graph.reach(range(200), waits=[SPAN // 50], **more).to_pandas(),
}


class Generated(MemorySource):
    def __init__(self, n_pieces: int) -> None:
        ids, lists = np.arange(N_NODES), (np.zeros(N_NODES + 1, np.int64), np.empty(0, np.int32))
        nodes = StreamedGraph(ids, *lists, directed=True, roles={"start": "start"}, scan=self.scan)
        super().__init__(nodes, coterie.Report("generated", "events", n_pieces * PIECE))
        self._n_pieces = n_pieces

    def scan(self, take: Callable[[Rows], None]) -> None:
        for seed in range(self._n_pieces):
            rng = np.random.default_rng(seed)
            source, target = (N_NODES * rng.random((2, PIECE)) ** 2).astype(np.int32)
            take(Rows(source, target, {"start": rng.integers(SPAN, size=PIECE)}))

    def snapshot(self, needs: Needs, *_: Any) -> Snapshot:
        if needs.streams_rows:
            return self._snapshot
        pieces: list[Rows] = []
        self.scan(pieces.append)
        columns = [
            np.concatenate(each)
            for each in zip(*((p.source, p.target, p.columns["start"]) for p in pieces), strict=True)
        ]
        pieces.clear()
        rows = Rows(columns[0], columns[1], {"start": columns[2]})
        return Snapshot.build(self._snapshot.ids, rows, directed=True, roles={"start": "start"})


def _measure(name: str, options: dict[str, Any], others: dict[str, int]) -> tuple[float, Any, dict[str, int]]:
    QUESTIONS[name](coterie.Graph(Generated(1)), **options)
    return growth_of(lambda: QUESTIONS[name](coterie.Graph(Generated(N_PIECES)), **options), others)


def _on_workers(name: str) -> tuple[float, Any, dict[str, int]]:
    with local_client(N_WORKERS) as client:
        others = {f"worker {number}": pid for number, pid in enumerate(client.run(os.getpid).values())}
        options = {"cluster": client.scheduler.address}
        return isolated(_measure, name, options, {"scheduler": os.getpid(), **others}).value


def in_shards(data: Data, report: BenchmarkLog) -> None:
    """50 million made-up events, on one machine and in shards on four workers, with equal answers.

    A generator stands in for Neo4j.
    """
    rows = []
    for name in QUESTIONS:
        (alone_seconds, expected, alone), (seconds, found, growth) = (
            isolated(_measure, name, {}, {}).value,
            isolated(_on_workers, name).value,
        )
        worker = max(size for process, size in growth.items() if process.startswith("worker"))
        sizes = alone["client"], worker, growth["client"], growth["scheduler"]
        rows.append((name, *(size / 1e6 for size in sizes), alone_seconds, seconds))
        report.target(
            f"{name} in shards: answers equal to one machine's", int(found.equals(expected)), "==", 1
        )
        report.target(
            f"{name} in shards: most growth over one machine's", max(sizes[1:]) / sizes[0], "<=", 0.5
        )
    names = ["query", "one machine, MB", "a worker", "the client", "the scheduler", "s alone", "s on workers"]
    report.table(f"{N_PIECES * PIECE:,} events, alone and on {N_WORKERS} workers", names, rows)
