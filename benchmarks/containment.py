"""`contain` beside a greedy loop over `arrivals`, and how `reach` and betweenness grow on sparse spreads."""

from functools import partial
from statistics import median

import numpy as np
import pandas as pd

import coterie
from benchmarks.data import Data
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog
from benchmarks.temporal import COLLEGE, DAY

BUDGET, SAMPLED_CALLS = 10, 40


def _flows(n_nodes: int, n_events: int) -> coterie.Graph:
    rng = np.random.default_rng(0)
    source, target = (n_nodes * rng.random((2, n_events)) ** 2).astype(np.int64)
    return coterie.read(
        pd.DataFrame({"source": source, "target": target, "start": rng.integers(10**6, size=n_events)})
    )


def _against_the_loop(data: Data, name: str) -> tuple[int, int, int, str, float, float]:
    """The loop tries each reached node in each round. Its time is estimated from a sample of those calls.

    Its choices are those of a budget of one, asked again and again without the events of the blocked nodes.
    """
    graph, wait = (
        (coterie.read(data.graph_file(COLLEGE)), 7 * DAY)
        if name == "CollegeMsg"
        else (_flows(100_000, 10**6), 60_000)
    )
    counts = graph.reach(graph.ids[:1500], waits=[wait])
    source = counts.sources[
        np.abs(counts.reached.ravel() - (1000 if name == "CollegeMsg" else 20_000)).argmin()
    ]
    seconds, found = timed(lambda: graph.contain(source, BUDGET, wait=wait))
    blocked, loop_seconds, rng, events = [], 0.0, np.random.default_rng(0), graph.to_pandas()
    for _ in range(BUDGET):
        reached = graph.arrivals(source, wait=wait, blocked=blocked).ids
        tries = [
            partial(graph.arrivals, source, wait=wait, blocked=[*blocked, node])
            for node in rng.choice(reached, SAMPLED_CALLS)
        ]
        loop_seconds += len(reached) * median(timed(each)[0] for each in tries)
        blocked += coterie.read(events[~events["source"].isin(blocked)]).contain(source, 1, wait=wait).nodes
    greedy, checked = (
        graph.arrivals(source, wait=wait, blocked=nodes).reached for nodes in (blocked, found.nodes)
    )
    if checked != found.reached:
        raise AssertionError(f"{found}, but arrivals reaches {checked}")
    return found.before, found.reached, greedy, found.status, seconds, loop_seconds


def beside_a_loop(data: Data, report: BenchmarkLog) -> None:
    """A budget of 10, beside our own greedy loop, which tries `arrivals` without each reached node.

    The loop's time is estimated from 40 of its calls in each round.
    """
    rows = []
    for name, target in ("CollegeMsg", 10), ("a million flows", 100):
        row = isolated(_against_the_loop, data, name).value
        rows.append((name, *row, row[-1] / row[-2]))
        report.target(f"contain: times faster than the loop, on {name}", rows[-1][-1], ">=", target)
        report.target(f"contain: reached, less the loop's, on {name}", row[1] - row[2], "<=", 0)
    names = ["events", "before", "reached", "the loop's", "status", "s", "the loop's s", "ratio"]
    report.table(f"contain with a budget of {BUDGET}", names, rows)


def _sparse_spread(kind: str, n_events: int) -> tuple[float, float]:
    """First calls, on disjoint events or on requests from many clients to ten servers and their replies."""
    rng, half = np.random.default_rng(0), n_events // 2
    if kind == "disjoint":
        source, target = rng.permutation(2 * n_events).reshape(2, -1)
        start = end = rng.permutation(n_events)
    else:
        clients, servers = 10 + rng.integers(n_events // 10, size=half), rng.integers(10, size=half)
        asked = rng.integers(100 * half, size=half)
        source, target, start = np.r_[clients, servers], np.r_[servers, clients], np.r_[asked, asked + 20]
        end = start + rng.integers(50, size=n_events)
    events = pd.DataFrame({"source": source, "target": target, "start": start, "end": end})
    runs = []
    for _ in range(5):
        one, other = coterie.read(events), coterie.read(events)
        runs.append(
            (
                timed(partial(one.reach, waits=[500]))[0],
                timed(partial(other.temporal_betweenness, wait=500))[0],
            )
        )
    return median(run[0] for run in runs), median(run[1] for run in runs)


def on_sparse_spreads(data: Data, report: BenchmarkLog) -> None:
    """First calls from all sources, where each source reaches few nodes."""
    rows = []
    for kind in "disjoint", "clients and servers":
        times = [isolated(_sparse_spread, kind, 10**digits).value for digits in (4, 5, 6)]
        for query, seconds in zip(("reach", "betweenness"), zip(*times, strict=True), strict=True):
            growth = max(seconds[1] / seconds[0], seconds[2] / seconds[1])
            rows.append((kind, query, *seconds, growth))
            report.target(f"{query}: growth for ten times the events, {kind}", growth, "<=", 15)
    report.table(
        "all sources: seconds", ["events", "query", "10,000", "100,000", "1,000,000", "growth"], rows
    )
