"""Every query at its usual size and at ten times that: time, memory, and how soon it hears Ctrl-C."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

import coterie
from benchmarks.data import Data
from benchmarks.harness import interrupt_latency, isolated, peak_growth, timed
from benchmarks.report import BenchmarkLog

EDGES_PER_NODE, COMMUNITY = 5, 100
VENUES = pd.DataFrame({"id": range(32), "x": np.arange(32) % 8 / 7, "y": np.arange(32) // 8 / 3})


class Job(NamedTuple):
    usual_edges: int
    run: Callable[[coterie.Graph], object]
    column: str | None = None  # that its edges need


def _classify(graph: coterie.Graph) -> object:
    rng = np.random.default_rng(0)
    features = rng.normal(size=(2000, 8))
    return graph.classify_peers(features, features[:, 0] > 0, rng.choice(graph.ids[:200], 2000))


JOBS = {
    "group": Job(10**6, lambda g: g.group(g.ids[0], 8, strangers=3)),
    "sweep": Job(10**6, lambda g: g.sweep(g.ids[0], size=range(4, 8), strangers=[1, 2])),
    "seating": Job(10**5, lambda g: g.seating(4)),
    "cores": Job(10**6, lambda g: g.cores()),
    "degeneracy_model": Job(10**6, lambda g: g.degeneracy_model()),
    "partition": Job(10**6, lambda g: g.partition(20)),
    "score_partition": Job(10**6, lambda g: g.score_partition(g.ids % 20)),
    "assign": Job(10**6, lambda g: g.assign(VENUES)),
    "sparsify": Job(10**6, lambda g: g.sparsify(keep=0.2)),
    "dominate": Job(10**6, lambda g: g.dominate(100)),
    "arrivals": Job(10**6, lambda g: g.arrivals(g.ids[0]).to_pandas(), "start"),
    "reach": Job(10**6, lambda g: g.reach(g.ids[:1024]), "start"),
    "contain": Job(10**6, lambda g: g.contain(g.ids[0], 10), "start"),
    "temporal_betweenness": Job(10**6, lambda g: g.temporal_betweenness(samples=32), "start"),
    "predict_links": Job(10**6, lambda g: g.predict_links()),
    "complete": Job(10**5, lambda g: g.complete().to_pandas(), "predicate"),
    "classify_peers": Job(10**4, _classify),
}


def social_pairs(n_edges: int, rng: np.random.Generator) -> np.ndarray:
    """Four fifths lie within communities. The others lead to hubs, with a heavy tail."""
    n_nodes = n_edges // EDGES_PER_NODE
    source = rng.integers(n_nodes, size=n_edges)
    near = source - source % COMMUNITY + (COMMUNITY * rng.random(n_edges) ** 3).astype(np.int64)
    far = (n_nodes * rng.random(n_edges) ** 2).astype(np.int64)
    return np.column_stack([source, np.where(rng.random(n_edges) < 0.8, near, far)])


def graph_for(job: Job, pairs: np.ndarray, rng: np.random.Generator) -> coterie.Graph:
    edges = pd.DataFrame(pairs, columns=["source", "target"])
    if job.column == "start":
        edges["start"] = rng.integers(10**6, size=len(edges))
    elif job.column == "predicate":
        edges["predicate"] = np.array(list("abcd"), object)[rng.integers(4, size=len(edges))]
    ids = np.unique(pairs)
    places = rng.random((len(ids) // COMMUNITY + 1, 2)).repeat(COMMUNITY, axis=0)[: len(ids)]
    return coterie.read(edges, nodes=pd.DataFrame({"id": ids, "x": places[:, 0], "y": places[:, 1]}))


def _measure(name: str, n_edges: int) -> tuple[float, float, float]:
    """Seconds, megabytes of growth, and the interrupt latency, all of one first call."""
    job, rng = JOBS[name], np.random.default_rng(0)
    job.run(graph_for(job, social_pairs(1000, rng), rng))  # for the imports
    graph, seen = graph_for(job, social_pairs(n_edges, rng), rng), []
    growth = peak_growth(lambda: seen.extend(timed(lambda: interrupt_latency(lambda: job.run(graph)))))
    return seen[0], growth / 1e6, seen[1]


def ten_times(data: Data, report: BenchmarkLog) -> None:
    """One first call of each query on a made-up graph in memory, and on one ten times as large.

    The graph has communities, hubs and five edges a node. Memory is the growth during the call.
    """
    rows = []
    for name, job in JOBS.items():
        usual, large = (isolated(_measure, name, times * job.usual_edges).value for times in (1, 10))
        rows.append((name, job.usual_edges, usual[0], large[0], usual[1], large[1], large[2]))
    names = ["query", "edges", "s", "s at ten times", "MB", "MB at ten times", "interrupt latency, s"]
    report.table("every query at ten times its usual size", names, rows)
    report.target("scale: seconds until Ctrl-C is heard", max(row[-1] for row in rows), "<=", 1)
