"""Exact temporal betweenness on one Dask worker and on two."""

from pathlib import Path

from benchmarks.data import Data
from benchmarks.harness import isolated, median_time
from benchmarks.report import BenchmarkLog
from benchmarks.temporal import EMAIL


def _on_workers(file: Path, n_workers: int) -> tuple[float, float]:
    """The seconds, and the sum of the scores. With no workers, on one thread of this process."""
    import coterie
    from coterie.cluster.opening import local_client

    graph = coterie.read(file)
    if not n_workers:
        seconds, result = median_time(lambda: graph.temporal_betweenness(threads=1), 3)
        return seconds, float(result.values.sum())
    with local_client(n_workers) as client:
        graph.temporal_betweenness(samples=64, cluster=client)  # the workers import Coterie
        seconds, result = median_time(lambda: graph.temporal_betweenness(cluster=client), 3)
    return seconds, float(result.values.sum())


def two_workers(data: Data, report: BenchmarkLog) -> None:
    """Exact temporal betweenness on one Dask worker and on two, which share the cores with the client."""
    runs = [isolated(_on_workers, data.graph_file(EMAIL), n_workers).value for n_workers in range(3)]
    rows = [
        (name, seconds)
        for name, (seconds, _) in zip(["one thread", "one worker", "two workers"], runs, strict=True)
    ]
    report.table("exact betweenness on email-Eu-core", ["on", "s"], rows)
    report.target("cluster: different answers", len({total for _, total in runs}) - 1, "==", 0)
    report.target("cluster: two workers, times faster than one", runs[1][0] / runs[2][0], ">=", 1.6)
