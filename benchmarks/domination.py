"""`dominate` beside exact lazy greedy in SciPy."""

import heapq
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from benchmarks.data import DBLP, EPINIONS, GOWALLA, Data, short_name
from benchmarks.harness import isolated, median_time, timed
from benchmarks.report import BenchmarkLog

if TYPE_CHECKING:
    from scipy.sparse import csr_array

GRQC, BRIGHTKITE = "ca-GrQc.txt.gz", "loc-brightkite_edges.txt.gz"
SIZE, LENGTH, REPEATS = 100, 6, 5
OBJECTIVES = ("time", "reach")


@dataclass(frozen=True)
class DominationScore:
    seconds: float
    hitting_time: float
    reach: float
    gain: float


def _transitions(data: Data, name: str) -> tuple[NDArray[np.int64], "csr_array"]:
    """The ids and the walk's matrix, without Coterie."""
    from scipy.sparse import csr_array

    ids, edges = data.simple_edges(name)
    alone = np.setdiff1d(np.arange(len(ids)), edges)
    tail, head = np.vstack([edges, edges[:, ::-1], np.column_stack([alone, alone])]).T.astype(np.int32)
    return ids, csr_array((1 / np.bincount(tail)[tail], (tail, head)), shape=(len(ids), len(ids)))


def _gain(matrix: "csr_array", chosen: list[int], objective: str) -> float:
    """By the recurrences: the reach, or how far the sum of hitting times is below length * nodes."""
    values, at = np.zeros(matrix.shape[0]), np.array(chosen)
    values[at] = objective == "reach"
    for _ in range(LENGTH):
        values = matrix @ values
        if objective == "time":
            values += 1
        values[at] = objective == "reach"
    return float(values.sum() if objective == "reach" else LENGTH * len(values) - values.sum())


def _judge(matrix: "csr_array", chosen: list[int], objective: str, seconds: float) -> DominationScore:
    gains, n_nodes = {each: _gain(matrix, chosen, each) for each in OBJECTIVES}, matrix.shape[0]
    hitting_time = (LENGTH * n_nodes - gains["time"]) / (n_nodes - len(chosen))
    return DominationScore(seconds, hitting_time, gains["reach"], gains[objective])


def _lazy_greedy(matrix: "csr_array", objective: str) -> list[int]:
    """Each node's entry starts at its expected visits, counted for time by the steps that they would save."""
    visits, bounds = np.ones(matrix.shape[0]), np.zeros(matrix.shape[0])
    for step in range(LENGTH + 1):
        bounds += visits * (LENGTH - step if objective == "time" else 1)
        visits = matrix.T @ visits
    heap = [(-bound, node, -1) for node, bound in enumerate(bounds.tolist())]
    heapq.heapify(heap)
    chosen: list[int] = []
    total = 0.0
    while len(chosen) < SIZE:
        loss, node, as_of = heapq.heappop(heap)
        if as_of == len(chosen):
            chosen.append(node)
            total -= loss
        else:
            heapq.heappush(heap, (total - _gain(matrix, [*chosen, node], objective), node, len(chosen)))
    return chosen


def _scipy(data: Data, name: str, objective: str) -> DominationScore:
    _, matrix = _transitions(data, name)
    seconds, chosen = timed(lambda: _lazy_greedy(matrix, objective))
    return _judge(matrix, chosen, objective, seconds)


def _coterie(data: Data, name: str, objective: str) -> dict[str, DominationScore]:
    import coterie

    graph, (ids, matrix) = coterie.read(data.graph_file(name)), _transitions(data, name)

    def run(method: str) -> DominationScore:
        seconds, result = median_time(
            lambda: graph.dominate(SIZE, LENGTH, objective=objective, method=method),
            REPEATS if method == "auto" else 1,
        )
        return _judge(matrix, ids.searchsorted(result.nodes).tolist(), objective, seconds)

    return {method: run(method) for method in ("auto", "sampled", "degree", "cover")}


def _seconds_of(data: Data, name: str, method: str) -> float:
    import coterie

    graph = coterie.read(data.graph_file(name))
    return timed(lambda: graph.dominate(SIZE, LENGTH, method=method))[0]


def beside_scipy(data: Data, report: BenchmarkLog) -> None:
    """100 nodes at length 6. No library has this query, so the peer is our own exact lazy greedy in SciPy.

    It is run once, and handed its matrix for free. Coterie's time is the median of five whole calls. Each
    method's objective is recounted without Coterie.
    """
    speeds, qualities = [], []
    for name in GRQC, BRIGHTKITE, EPINIONS:
        for objective in OBJECTIVES:
            peer, ours = (
                isolated(_scipy, data, name, objective).value,
                isolated(_coterie, data, name, objective).value,
            )
            case, auto, sampled = (short_name(name), objective), ours["auto"], ours["sampled"]
            ratio, share = peer.seconds / auto.seconds, auto.gain / peer.gain
            speeds.append((*case, peer.seconds, auto.seconds, ratio, f"{share:.4%}", sampled.seconds))
            cells = [f"{each.hitting_time:.4f}, {each.reach:,.0f}" for each in (peer, *ours.values())]
            qualities.append((*case, *cells))
            if name == GRQC:
                continue
            what = f"dominate, {', '.join(case)}"
            report.target(f"{what}: times faster than SciPy", ratio, ">=", 10)
            report.target(f"{what}: share of its gain", share, ">=", 0.995)
            gap = abs(sampled.hitting_time - peer.hitting_time)
            report.target(f"{what}: sampled, off its hitting time by", gap, "<=", 0.01)
    names = ["graph", "objective", "SciPy", "auto", "times faster", "share of its gain", "sampled"]
    report.compare(
        "`dominate`: 100 nodes, by exact greedy", "our own lazy greedy in SciPy", [row[4] for row in speeds]
    )
    report.table("dominate: seconds", names, speeds)
    names = ["graph", "objective", "SciPy", "auto", "sampled", "degree", "cover"]
    report.table("dominate: hitting time, reach", names, qualities)
    _a_million_edges(data, report)


def _a_million_edges(data: Data, report: BenchmarkLog) -> None:
    rows = []
    for name in DBLP, GOWALLA:
        for method in "auto", "sampled":
            run = isolated(_seconds_of, data, name, method)
            rows.append((short_name(name), method, run.value, run.peak_megabytes))
    report.table("dominate: a million edges", ["graph", "method", "seconds", "MB"], rows)
    report.target("dominate: MB for a million edges, the most", max(row[3] for row in rows), "<=", 1000)
