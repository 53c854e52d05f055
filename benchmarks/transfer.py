"""Moving com-dblp in and out of Neo4j, beside a script, and at ten times the size."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import coterie
from benchmarks import script
from benchmarks.data import DBLP, Data
from benchmarks.harness import isolated, median_time, timed
from benchmarks.report import BenchmarkLog
from benchmarks.servers import fresh_server

WARM_UP, SMALL = "facebook_combined.txt.gz", "ca-GrQc.txt.gz"
REPEATS = 3
FIRST_GROUP = "import coterie, sys; coterie.connect(home=sys.argv[1]).graph('dblp').group(sys.argv[2], 6)"


@dataclass(frozen=True)
class Seconds:
    load: float
    pull: float
    write: float


def _pull_seconds(home: str, name: str, repeats: int) -> float:
    """Each on a new connection, which has no cache, and up to a ready snapshot. One more warms up."""
    times = []
    for _ in range(repeats + 1):
        with coterie.connect(home=home) as db:
            times.append(timed(db.graph(name).snapshot)[0])
    return median(times[1:])


def _move(db: coterie.Database, home: str, name: str, source: Path | pd.DataFrame, repeats: int) -> Seconds:
    load, graph = timed(lambda: db.load(source, name))
    cores = graph.cores()
    writes = [timed(partial(cores.write, f"core{number}"))[0] for number in range(repeats)]
    return Seconds(load, _pull_seconds(home, name, repeats), median(writes))


def _coterie(data: Data, home: str) -> tuple[Seconds, int]:
    with coterie.connect(home=home) as db:
        _move(db, home, "warm", data.graph_file(WARM_UP), REPEATS)
        return _move(db, home, "dblp", data.graph_file(DBLP), REPEATS), db.graph("dblp").n_edges


def _script(data: Data, home: str) -> tuple[Seconds, int]:
    with coterie.connect(home=home) as db:
        for label, name in ("warm", WARM_UP), ("dblp", DBLP):
            load, _ = timed(partial(script.load, db.driver, data.graph_file(name), label))
            pull, edges = median_time(partial(script.pull, db.driver, label), REPEATS)
            cores = coterie.read(data.graph_file(name)).cores().to_dict()
            writes = [
                timed(partial(script.write, db.driver, label, f"core{n}", cores))[0] for n in range(REPEATS)
            ]
    return Seconds(load, pull, median(writes)), len(edges)


def _first_group_seconds(data: Data, home: str) -> float:
    """The whole process, from starting Python to its exit."""
    initiators = {query.initiator for query in data.queries("groups.csv")[DBLP]}
    commands = [[sys.executable, "-c", FIRST_GROUP, home, str(initiator)] for initiator in sorted(initiators)]
    return median(timed(partial(subprocess.run, command, check=True))[0] for command in commands)


def beside_script(data: Data, report: BenchmarkLog) -> None:
    """Beside our own script on the official driver: `UNWIND` in batches of 10,000, and rows streamed back.

    Each contender gets a new server with a 2 GB heap, warmed by a small graph. A load starts from the
    compressed file, and a write is one integer on every node. The first group is a new Python process, with
    its imports.
    """
    with fresh_server() as home:
        peer = isolated(_script, data, home)
    rows = [("the script", *astuple(peer.value[0]), "", peer.value[1], peer.peak_megabytes)]
    for way, plugin, goals in ("with the plugin", True, (2, 50, 2)), ("plain Cypher", False, (1, 8, 1)):
        with fresh_server(plugin) as home:
            ours, first_group = isolated(_coterie, data, home), _first_group_seconds(data, home)
        rows.append((way, *astuple(ours.value[0]), first_group, ours.value[1], ours.peak_megabytes))
        if plugin:
            ratio = peer.value[0].load / ours.value[0].load
            report.compare("loading a million edges", "our own script on the official driver", [ratio])
        for step, goal in zip(("load", "pull", "write"), goals, strict=True):
            ratio = getattr(peer.value[0], step) / getattr(ours.value[0], step)
            report.target(f"{step}: times faster than the script, {way}", ratio, ">=", goal)
        report.target(
            f"first group over the script's pull, {way}", first_group / peer.value[0].pull, "<=", 0.1
        )
    report.table(
        "com-dblp in and out: seconds", ["", "load", "pull", "write", "first group", "edges", "MB"], rows
    )


def _small_beside_large(data: Data, home: str) -> tuple[float, float]:
    with coterie.connect(home=home) as db:
        db.load(data.graph_file(SMALL), "small")
        _pull_seconds(home, "small", 100)  # until the JVM has compiled it all
        alone = _pull_seconds(home, "small", 30)
        db.load(data.graph_file(DBLP), "large")
        _pull_seconds(home, "small", 100)
        return alone, _pull_seconds(home, "small", 30)


def small_graph(data: Data, report: BenchmarkLog) -> None:
    """Pulling ca-GrQc, alone and with com-dblp in the same database."""
    rows = []
    for way, plugin in ("with the plugin", True), ("plain Cypher", False):
        with fresh_server(plugin) as home:
            alone, beside = isolated(_small_beside_large, data, home).value
        rows.append((way, 1000 * alone, 1000 * beside))
        # Equal, give or take the noise in a few milliseconds.
        report.target(
            f"pull of a small graph beside a large one, over alone, {way}", beside / alone, "<=", 1.25
        )
    report.table("pulling ca-GrQc: ms", ["", "alone", "beside com-dblp"], rows)


def _copies(data: Data, n_copies: int) -> pd.DataFrame:
    """Copies of com-dblp, with a tenth of the edges led to a random copy, and ids and rows shuffled."""
    ids, edges = data.simple_edges(DBLP)
    rng, home = np.random.default_rng(0), np.repeat(np.arange(n_copies), len(edges))
    away = np.where(rng.random(len(home)) < 0.1, rng.integers(n_copies, size=len(home)), home)
    ends = np.tile(edges, (n_copies, 1)) + len(ids) * np.column_stack([home, away])
    return pd.DataFrame(
        rng.permutation(rng.permutation(n_copies * len(ids))[ends]), columns=["source", "target"]
    )


def _star(data: Data, tenths: int) -> pd.DataFrame:
    return pd.DataFrame({"source": 0, "target": np.arange(1, 100_000 * tenths + 1)})


def _grow(data: Data, home: str, make: Callable[[Data, int], pd.DataFrame]) -> list[tuple[int, Seconds]]:
    """The smaller graph goes twice, so that the JVM's warm-up does not flatter the ratio."""
    runs = []
    with coterie.connect(home=home) as db:
        for number, size in enumerate((1, 1, 10)):
            edges = make(data, size)
            runs.append((len(edges), _move(db, home, f"graph{number}", edges, REPEATS)))
    return runs[1:]


def ten_times(data: Data, report: BenchmarkLog) -> None:
    """With the plugin. The copies have shuffled ids, and a tenth of their edges lead to a random copy."""
    rows = []
    for kind, make in ("copies of com-dblp", _copies), ("a star", _star):
        with fresh_server() as home:
            run = isolated(_grow, data, home, make)
        rows += [(kind, n_edges, *astuple(seconds), run.peak_megabytes) for n_edges, seconds in run.value]
        small, large = (sum(astuple(seconds)) for _, seconds in run.value)
        report.target(f"load, pull and write of ten times the edges, {kind}", large / small, "<=", 12)
    report.table(
        "ten times the edges, on a 2 GB heap: seconds", ["", "edges", "load", "pull", "write", "MB"], rows
    )
