"""`partition` beside KaMinPar, Mt-KaHyPar and METIS, and re-sharding beside a fresh partition."""

import statistics
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.data import DBLP, EPINIONS, GOWALLA, Data, short_name
from benchmarks.harness import isolated, median_time, timed
from benchmarks.report import BenchmarkLog

if TYPE_CHECKING:
    from coterie import Graph

ROADS = "California roads"
SOCIAL, PART_COUNTS, IMBALANCE, SEEDS = (DBLP, GOWALLA, EPINIONS), (2, 20, 100), 0.03, (0, 1, 2)
CHANGED = 0.05


@dataclass(frozen=True)
class Outcome:
    seconds: float  # the median over the seeds
    cut: float  # the mean, as a share of the edges
    is_balanced: bool  # on both sides

    def __str__(self) -> str:
        return f"{self.cut:.3%}{'' if self.is_balanced else '*'} ({self.seconds:.3f})"


Solver = Callable[[int, int], Any]  # from a number of parts and a seed to each node's part


def _graph(data: Data, name: str) -> "Graph":
    import coterie

    return data.roads() if name == ROADS else coterie.read(data.graph_file(name))


def is_balanced(part: NDArray[np.int32], n_parts: int, weights: NDArray[np.int64] | None = None) -> bool:
    loads = np.bincount(part, weights, n_parts)
    low, high = np.floor(loads.mean() * (1 - IMBALANCE)), np.ceil(loads.mean() * (1 + IMBALANCE))
    return bool(low <= loads.min() and loads.max() <= high)


def _judge(data: Data, name: str, make: Callable[..., Solver], by_degree: bool = False) -> list[Outcome]:
    """For each number of parts, by a recount that is the same for every contender."""
    graph, outcomes = _graph(data, name), []
    edges, degree = graph.to_scipy().tocoo(), np.diff(graph.snapshot().indptr)
    with tempfile.TemporaryDirectory() as folder:
        solve = make(graph, Path(folder))
        for n_parts in PART_COUNTS:
            runs = [timed(partial(solve, n_parts, seed)) for seed in SEEDS]
            parts = [np.asarray(part, np.int32) for _, part in runs]
            weights = [None, degree] if by_degree else [None]
            outcomes.append(Outcome(
                statistics.median(seconds for seconds, _ in runs),
                statistics.mean(float(np.mean(part[edges.row] != part[edges.col])) for part in parts),
                all(is_balanced(part, n_parts, each) for part in parts for each in weights),
            ))  # fmt: skip
    return outcomes


def _coterie(graph: "Graph", folder: Path, **options: Any) -> Solver:
    return lambda n_parts, seed: graph.partition(n_parts, IMBALANCE, seed=seed, **options).values


def kaminpar(graph: "Graph", folder: Path) -> Solver:
    graph.export(folder / "graph.metis")
    return kaminpar_on(folder / "graph.metis")


def kaminpar_on(file: Path) -> Solver:
    import kaminpar

    held = kaminpar.load_graph(str(file), kaminpar.GraphFileFormat.METIS)

    def solve(n_parts: int, seed: int) -> Any:
        kaminpar.reseed(seed)
        return kaminpar.KaMinPar(2, kaminpar.default_context()).compute_partition(held, n_parts, IMBALANCE)

    return solve


def _mt_kahypar(graph: "Graph", folder: Path) -> Solver:
    import mtkahypar

    library = mtkahypar.initialize(2, False)
    graph.export(folder / "graph.metis")

    def context_for(n_parts: int) -> Any:
        context = library.context_from_preset(mtkahypar.PresetType.DEFAULT)
        context.set_partitioning_parameters(n_parts, IMBALANCE, mtkahypar.Objective.CUT)
        return context

    held = library.graph_from_file(str(folder / "graph.metis"), context_for(2), mtkahypar.FileFormat.METIS)

    def solve(n_parts: int, seed: int) -> Any:
        mtkahypar.set_seed(seed)
        return held.partition(context_for(n_parts)).get_partition()

    return solve


def _metis_by_two_weights(graph: "Graph", folder: Path) -> Solver:
    """Only METIS's own program takes several weights, so its time includes reading the file."""
    snapshot, file = graph.snapshot(), folder / "graph.metis"
    with file.open("w") as lines:
        print(snapshot.n_nodes, snapshot.n_edges, "010 2", file=lines)
        for node in range(snapshot.n_nodes):
            print(1, len(snapshot.neighbours(node)), *(snapshot.neighbours(node) + 1).tolist(), file=lines)

    def solve(n_parts: int, seed: int) -> Any:
        subprocess.run(
            ["gpmetis", "-ufactor=30", f"-seed={seed}", file, str(n_parts)], check=True, capture_output=True
        )
        return np.loadtxt(f"{file}.part.{n_parts}", np.int32)

    return solve


def _compare(
    data: Data, names: Sequence[str], contenders: dict[str, Any], by_degree: bool, report: BenchmarkLog
) -> dict[str, list[Outcome]]:
    found = {
        title: [outcome for name in names for outcome in isolated(_judge, data, name, make, by_degree).value]
        for title, make in contenders.items()
    }
    cases = product(map(short_name, names), PART_COUNTS)
    rows = [(*case, *outcomes) for case, *outcomes in zip(cases, *found.values(), strict=True)]
    report.table("edges cut (seconds); * is out of balance", ["graph", "parts", *found], rows)
    report.target(
        "partition: cases out of balance", sum(not each.is_balanced for each in found["Coterie"]), "==", 0
    )
    return found


def _ratio(ours: list[Outcome], theirs: list[Outcome], field: str) -> float:
    return statistics.geometric_mean(
        getattr(a, field) / getattr(b, field) for a, b in zip(ours, theirs, strict=True)
    )


def beside_peers(data: Data, report: BenchmarkLog) -> None:
    """At an imbalance of 0.03, the mean share of the edges cut over three seeds, and the median seconds.

    Every cut is recounted alike. KaMinPar and Mt-KaHyPar run with their defaults on two threads, on a graph
    that they already hold. Both limit only the largest part.
    """
    contenders = {"Coterie": partial(_coterie, threads=2), "KaMinPar": kaminpar}
    more = {"on one thread": partial(_coterie, threads=1), "Mt-KaHyPar": _mt_kahypar}
    ours, fastest, alone, best = _compare(data, SOCIAL, contenders | more, False, report).values()
    for peer, theirs in ("KaMinPar", fastest), ("Mt-KaHyPar", best):
        more = statistics.median(their.cut / our.cut for our, their in zip(ours, theirs, strict=True)) - 1
        ratios = [their.seconds / our.seconds for our, their in zip(ours, theirs, strict=True)]
        cuts = f"{abs(more):.0%} {'more' if more > 0 else 'fewer'}" if abs(more) >= 0.005 else "as many"
        report.compare("`partition` of social graphs", f"{peer}, which cuts {cuts} edges", ratios)
    report.target("partition: time over KaMinPar's", _ratio(ours, fastest, "seconds"), "<=", 1)
    report.target("partition: cut over Mt-KaHyPar's", _ratio(ours, best, "cut"), "<=", 1)
    report.target("partition: two threads, times faster than one", _ratio(alone, ours, "seconds"), ">=", 1.5)
    on_roads = _compare(data, [ROADS], contenders, False, report).values()
    report.target("partition: time over KaMinPar's, on the roads", _ratio(*on_roads, "seconds"), "<=", 1)


def by_two_weights(data: Data, report: BenchmarkLog) -> None:
    """Balancing nodes and degrees, beside multi-constraint METIS, whose time includes reading its file."""
    contenders = {"Coterie": partial(_coterie, node_weight=[1, "degree"]), "METIS": _metis_by_two_weights}
    found = _compare(data, SOCIAL, contenders, True, report).values()
    report.target("partition by two weights: cut over METIS's", _ratio(*found, "cut"), "<=", 0.95)


def _few_and_many(data: Data) -> list[tuple[int, float, float]]:
    graph = _graph(data, DBLP)
    runs = {n_parts: median_time(partial(graph.partition, n_parts), 3) for n_parts in (100, 1000, 10_000)}
    return [(n_parts, seconds, found.cut_share) for n_parts, (seconds, found) in runs.items()]


def many_parts(data: Data, report: BenchmarkLog) -> None:
    """The median of three runs for each number of parts."""
    rows = isolated(_few_and_many, data).value
    report.table("com-dblp in many parts", ["parts", "seconds", "cut"], rows)
    report.target("partition: time for 10,000 parts over that for 100", rows[-1][1] / rows[0][1], "<=", 5)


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
    """After 5% of the edges are rewired at random, a warm start that may move 5% of the nodes."""
    rows = [
        (short_name(name), n_parts, *isolated(_reshard, data, name, n_parts).value)
        for name in SOCIAL
        for n_parts in PART_COUNTS
    ]
    report.table("re-sharding", ["graph", "parts", "cut over a fresh one", "moved", "cut", "seconds"], rows)
    report.target("re-sharding: cut over a fresh one, the worst", max(row[2] for row in rows), "<=", 1.05)
    report.target("re-sharding: share moved, the most", max(row[3] for row in rows), "<=", CHANGED)
