"""`partition` on a cluster, beside the combination on one machine."""

from functools import partial

import numpy as np

import coterie
from benchmarks.data import DBLP, EPINIONS, GOWALLA, Data, short_name
from benchmarks.embedding import N_PARTS, ROADS
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog
from coterie.cluster.opening import local_client

N_WORKERS, IMBALANCE_PERCENT = 4, 3


def is_balanced(part: np.ndarray, n_parts: int) -> bool:
    """On both sides, with the limits rounded outward."""
    sizes, scale = np.bincount(part, minlength=n_parts), 100 * n_parts
    low, high = (
        len(part) * (100 - IMBALANCE_PERCENT) // scale,
        -(-len(part) * (100 + IMBALANCE_PERCENT) // scale),
    )
    return bool(len(sizes) == n_parts and low <= sizes.min() and sizes.max() <= high)


def _measure(data: Data, name: str) -> list[tuple[int, float, float, float, bool, int, float, float]]:
    graph, rows = data.roads() if name == ROADS else coterie.read(data.graph_file(name)), []
    with local_client(N_WORKERS) as client:
        for n_parts in N_PARTS:
            run = partial(graph.partition, n_parts, IMBALANCE_PERCENT / 100, method="combination")
            alone, (seconds, divided) = run(), timed(partial(run, cluster=client))
            rounds = divided.stats["cluster"]["rounds"]
            cuts = 100 * alone.cut_share, 100 * divided.cut_share, divided.cut / alone.cut
            traffic = sum(each["steps"] for each in rounds), sum(each["bytes"] for each in rounds) / 1e6
            rows.append((n_parts, *cuts, is_balanced(divided.values, n_parts), *traffic, seconds))
    return rows


def beside_one_machine(data: Data, report: BenchmarkLog) -> None:
    """The cut on four workers, beside that of one machine's `combination`."""
    for name in ROADS, EPINIONS, GOWALLA, DBLP:
        rows, title = isolated(_measure, data, name).value, f"cluster-partition, {short_name(name)}"
        report.table(
            f"{title}, on {N_WORKERS} workers",
            ["parts", "% cut alone", "% cut", "ratio", "balanced", "steps", "MB sent", "seconds"],
            [(n_parts, *(f"{cut:.3f}" for cut in row[:3]), *row[3:]) for n_parts, *row in rows],
        )
        report.target(f"{title}: most cut over one machine's", max(row[3] for row in rows), "<=", 1.05)
        report.target(f"{title}: partitions out of balance", sum(not row[4] for row in rows), "==", 0)
