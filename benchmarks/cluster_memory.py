"""How much each process grows for a query on ten million stored edges, alone and on four workers.

Loading takes minutes. To keep the graph between runs, name a Neo4j home in COTERIE_BENCHMARK_HOME.
"""

import ctypes
import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import coterie
from benchmarks.assignment import N_EDGES, made_up, point_table
from benchmarks.cluster_partition import is_balanced
from benchmarks.data import Data
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog
from benchmarks.servers import fresh_server
from coterie.cluster.opening import local_client

N_WORKERS, N_VENUES, N_PARTS = 4, 64, 20
BIG, TINY = "big", "tiny"

Query = Callable[..., Any]  # a module's function of a graph, and on a cluster also of `cluster=`


@dataclass(frozen=True)
class Measured:
    seconds: float
    growth: dict[str, int]  # bytes, by process
    values: Any
    summary: dict[str, Any]
    rounds: list[dict[str, Any]]


def load(home: str) -> None:
    """Unless the graphs are there. The tiny one comes last, so it shows that both are whole."""
    with patch.dict(os.environ, COTERIE_HEAP="2g"), coterie.connect(home=home) as db:
        if TINY in db.graphs():
            return
        instance = made_up()
        edges, nodes = pd.DataFrame(instance.edges, columns=["source", "target"]), point_table(instance.users)
        db.load(edges, BIG, nodes=nodes, replace=True)
        db.load(edges[edges.max(axis=1) < 20_000], TINY, nodes=nodes[:20_000])


@contextmanager
def loaded_home() -> Iterator[str]:
    if kept := os.environ.get("COTERIE_BENCHMARK_HOME"):
        isolated(load, kept)
        with coterie.connect(home=kept):  # a client keeps the server from stopping
            yield kept
        return
    with fresh_server() as home:
        isolated(load, home)
        yield home


def _status_bytes(pid: int, field: str) -> int:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024


def growth_of(work: Callable[[], Any], others: dict[str, int]) -> tuple[float, Any, dict[str, int]]:
    """The seconds, the result, and the peak growth in bytes of this process and of the others."""
    pids = {"client": os.getpid(), **others}
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or the work could hide in memory that was freed earlier
    for pid in pids.values():
        Path(f"/proc/{pid}/clear_refs").write_text("5")  # resets the peak
    idle = {name: _status_bytes(pid, "VmRSS") for name, pid in pids.items()}
    return *timed(work), {name: _status_bytes(pid, "VmHWM") - idle[name] for name, pid in pids.items()}


def _measure(home: str, query: Query, options: dict[str, Any], others: dict[str, int]) -> Measured:
    with coterie.connect(home=home) as db:
        query(db.graph(TINY), **options)
        seconds, result, growth = growth_of(lambda: query(db.graph(BIG), **options), others)
    rounds = result.stats["cluster"]["rounds"] if options else []
    return Measured(seconds, growth, result.values, result.summary(), rounds)


def _on_workers(home: str, query: Query) -> Measured:
    """This process is the scheduler, and the client gets one of its own."""
    with local_client(N_WORKERS) as client:
        workers = {f"worker {number}": pid for number, pid in enumerate(client.run(os.getpid).values(), 1)}
        options, others = {"cluster": client.scheduler.address}, {"scheduler": os.getpid(), **workers}
        return isolated(_measure, home, query, options, others).value


def compare(name: str, query: Query, report: BenchmarkLog) -> tuple[Measured, Measured]:
    """Reports memory and traffic, and returns the run alone and the run on the cluster."""
    with loaded_home() as home:
        alone, divided = (
            isolated(_measure, home, query, {}, {}).value,
            isolated(_on_workers, home, query).value,
        )
    whole = alone.growth["client"]
    runs = [("one machine", whole, alone.seconds)]
    runs += [(process, growth, divided.seconds) for process, growth in divided.growth.items()]
    report.table(
        f"{name}: {N_EDGES:,} stored edges, alone and on {N_WORKERS} workers",
        ["process", "growth, MB", "bytes for each edge", "over one machine's", "seconds"],
        [(process, size / 1e6, size / N_EDGES, size / whole, seconds) for process, size, seconds in runs],
    )
    rounds = pd.DataFrame(divided.rounds)
    by_kind = rounds.groupby(rounds["round"].str.rstrip("0123456789 "), sort=False)
    traffic = [
        (kind, len(each), int(each["steps"].sum()), float(each["bytes"].sum() / 1e6))
        for kind, each in by_kind
    ]
    report.table(f"{name}: traffic", ["kind of round", "rounds", "steps", "MB"], traffic)
    report.target(f"{name}: most growth over one machine's", max(divided.growth.values()) / whole, "<=", 0.5)
    return alone, divided


def _assign(graph: coterie.Graph, **options: Any) -> Any:
    venues = np.random.default_rng(1).uniform((26, -123), (48, -70), (N_VENUES, 2))
    return graph.assign(point_table(venues), goal="equilibrium", **options)


def assign(data: Data, report: BenchmarkLog) -> None:
    """The `equilibrium` for a million stored users, ten million friendships and 64 venues, on four workers.

    Growth is a process's peak over its idle size, with the pull. The workers share the cores, so this says
    nothing of speed. `COTERIE_BENCHMARK_HOME` names a Neo4j home that keeps the graph between runs.
    """
    alone, divided = compare("assign", _assign, report)
    n_others = int(np.count_nonzero(alone.values != divided.values))
    report.target("assign: nodes in another class than on one machine", n_others, "==", 0)


def _partition(graph: coterie.Graph, **options: Any) -> Any:
    return graph.partition(N_PARTS, method="combination", **options)


def partition(data: Data, report: BenchmarkLog) -> None:
    """The `combination` with 20 parts, on the graph and the workers of the part `cluster-assign`."""
    alone, divided = compare("partition", _partition, report)
    report.table(
        "partition: % of the edges cut",
        ["alone", "on the workers"],
        [[100 * run.summary["cut_share"] for run in (alone, divided)]],
    )
    report.target(
        "partition: cut over one machine's", divided.summary["cut"] / alone.summary["cut"], "<=", 1.05
    )
    report.target("partition: out of balance", int(not is_balanced(divided.values, N_PARTS)), "==", 0)
