"""`partition` beside METIS and KaMinPar, and re-sharding beside a fresh partition."""

import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from benchmarks.data import DBLP, EPINIONS, GOWALLA, Data, short_name
from benchmarks.harness import isolated, median_time, peak_growth, timed
from benchmarks.report import BenchmarkLog

if TYPE_CHECKING:
    from coterie import Graph

ROADS = "California roads"
SOCIAL, PART_COUNTS, IMBALANCE, REPEATS = (DBLP, GOWALLA, EPINIONS), (2, 20, 100), 0.03, 3
CHANGED = 0.05


@dataclass(frozen=True)
class Outcome:
    seconds: float
    cut: float  # as a share of the edges
    is_balanced: bool  # on both sides
    bytes_per_edge: float = 0


def _graph(data: Data, name: str) -> "Graph":
    import coterie

    return data.roads() if name == ROADS else coterie.read(data.graph_file(name))


def _judge(
    graph: "Graph", n_parts: int, seconds: float, part: NDArray[np.int32], memory: float = 0
) -> Outcome:
    """By a recount, for every contender alike."""
    edges, sizes, mean = graph.to_scipy().tocoo(), np.bincount(part, minlength=n_parts), len(part) / n_parts
    is_balanced = np.floor(mean * (1 - IMBALANCE)) <= sizes.min() and sizes.max() <= np.ceil(
        mean * (1 + IMBALANCE)
    )
    return Outcome(seconds, float(np.mean(part[edges.row] != part[edges.col])), is_balanced, memory)


def _coterie(data: Data, name: str, n_parts: int, effort: int = 1) -> Outcome:
    graph = _graph(data, name)
    memory = graph.snapshot().nbytes + peak_growth(lambda: graph.partition(n_parts, IMBALANCE, effort=effort))
    seconds, result = median_time(lambda: graph.partition(n_parts, IMBALANCE, effort=effort), REPEATS)
    return _judge(graph, n_parts, seconds, result.values, memory / graph.n_edges)


def _metis(data: Data, name: str, n_parts: int) -> Outcome:
    import pymetis

    graph = _graph(data, name)
    adjacency = pymetis.CSRAdjacency(graph.snapshot().indptr, graph.snapshot().indices.astype(np.int64))
    options = pymetis.Options(ufactor=30, seed=1)
    seconds, (_, part) = median_time(
        lambda: pymetis.part_graph(n_parts, adjacency, recursive=False, options=options), REPEATS
    )
    return _judge(graph, n_parts, seconds, np.array(part, np.int32))


def _kaminpar(data: Data, name: str, n_parts: int) -> Outcome:
    import kaminpar

    graph = _graph(data, name)
    with tempfile.TemporaryDirectory() as folder:
        graph.export(file := Path(folder, "graph.metis"))
        held = kaminpar.load_graph(str(file), kaminpar.GraphFileFormat.METIS)
    solver = kaminpar.KaMinPar(2, kaminpar.default_context())
    seconds, part = median_time(lambda: solver.compute_partition(held, n_parts, IMBALANCE), REPEATS)
    return _judge(graph, n_parts, seconds, np.array(part, np.int32))


def beside_metis(data: Data, report: BenchmarkLog) -> None:
    rows, social = [], []
    for name in *SOCIAL, ROADS:
        for n_parts in PART_COUNTS:
            ours, metis, kaminpar = (
                isolated(run, data, name, n_parts).value for run in (_coterie, _metis, _kaminpar)
            )
            careful = isolated(_coterie, data, name, n_parts, 2).value
            cells = [
                f"{each.cut:.3%}{'' if each.is_balanced else '*'} ({each.seconds:.3f})"
                for each in (ours, careful, metis, kaminpar)
            ]
            rows.append((short_name(name), n_parts, *cells, ours.cut / metis.cut, ours.bytes_per_edge))
            social += [(ours, metis)] * (name != ROADS)
    names = [
        "graph",
        "parts",
        "Coterie",
        "effort=2",
        "METIS",
        "KaMinPar",
        "cut over METIS's",
        "bytes an edge",
    ]
    report.table("partition: edges cut (seconds); * is out of balance on one side", names, rows)
    cuts = [ours.cut / metis.cut for ours, metis in social]
    times = [ours.seconds / metis.seconds for ours, metis in social]
    report.target("partition: cut over METIS's, geometric mean", statistics.geometric_mean(cuts), "<=", 0.95)
    report.target("partition: cut over METIS's, the worst", max(cuts), "<=", 1.03)
    report.target("partition: time over METIS's, geometric mean", statistics.geometric_mean(times), "<=", 1)
    report.target("partition: cases out of balance", sum(not ours.is_balanced for ours, _ in social), "==", 0)
    report.target("partition: bytes an edge, the most", max(o.bytes_per_edge for o, _ in social), "<=", 100)


def _reshard(data: Data, name: str, n_parts: int) -> tuple[float, float, float, float]:
    """The edges that go are random; new ones join random ends of old ones, and so respect no community."""
    import coterie

    graph, random = _graph(data, name), np.random.default_rng(1)
    before, edges = graph.partition(n_parts), graph.to_pandas()
    gone = random.choice(len(edges), round(CHANGED * len(edges)), replace=False)
    edges.iloc[gone] = random.choice(edges.to_numpy().ravel(), (len(gone), 2))
    changed = coterie.from_pandas(edges)
    seconds, warm = timed(lambda: changed.partition(n_parts, warm_start=before, max_moves=CHANGED))
    return warm.cut / changed.partition(n_parts).cut, warm.moves / len(warm), warm.cut_share, seconds


def resharding(data: Data, report: BenchmarkLog) -> None:
    rows = [
        (short_name(name), n_parts, *isolated(_reshard, data, name, n_parts).value)
        for name in SOCIAL
        for n_parts in PART_COUNTS
    ]
    report.table("re-sharding", ["graph", "parts", "cut over a fresh one", "moved", "cut", "seconds"], rows)
    report.target("re-sharding: cut over a fresh one, the worst", max(row[2] for row in rows), "<=", 1.05)
    report.target("re-sharding: share moved, the most", max(row[3] for row in rows), "<=", CHANGED)
