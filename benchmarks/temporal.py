"""Time-respecting queries: beside their peers, against each other, and on ten million events."""

import statistics
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.data import Data, short_name
from benchmarks.harness import isolated, median_time, peak_growth, timed
from benchmarks.report import BenchmarkLog

if TYPE_CHECKING:
    from coterie import Graph

COLLEGE, EMAIL = "CollegeMsg.txt.gz", "email-Eu-core-temporal.txt.gz"
DAY = 86400
N_SOURCES = 40

Timings = list[tuple[float, set[int]]]  # for each source: seconds, and the nodes reached


def _events_and_sources(file: Path) -> tuple[NDArray[np.int64], list[tuple[int, int]]]:
    """Senders drawn at random, each with the time just before its first event."""
    events = np.loadtxt(file, np.int64)
    senders = np.random.default_rng(1).choice(np.unique(events[:, 0]), N_SOURCES, replace=False).tolist()
    return events, [(source, int(events[events[:, 0] == source, 2].min()) - 1) for source in senders]


def _time_each(
    sources: list[tuple[int, int]], ask: Callable[[int, int], Any], nodes: Callable[[Any], Any], repeats: int
) -> Timings:
    runs = (median_time(lambda pair=pair: ask(*pair), repeats) for pair in sources)
    return [(seconds, set(nodes(answer))) for seconds, answer in runs]


def _coterie(file: Path, wait: int | None) -> Timings:
    import coterie

    graph, (_, sources) = coterie.read(file), _events_and_sources(file)
    return _time_each(sources, lambda s, t: graph.arrivals(s, t, wait), lambda found: found.ids.tolist(), 7)


def _raphtory(file: Path) -> Timings:
    from raphtory import Graph
    from raphtory.algorithms import temporally_reachable_nodes

    graph, (events, sources) = Graph(), _events_and_sources(file)
    for source, target, time in events.tolist():
        graph.add_edge(time, source, target)
    return _time_each(sources, lambda s, t: temporally_reachable_nodes(graph, 10**6, t, [s]), lambda _: (), 1)


def _reticula(file: Path) -> Timings:
    import reticula

    events, sources = _events_and_sources(file)
    edge = reticula.directed_temporal_edge[reticula.int64, reticula.int64]
    network = reticula.directed_temporal_network[reticula.int64, reticula.int64](
        edges=[edge(*row) for row in events.tolist()]
    )
    waiting = reticula.temporal_adjacency.limited_waiting_time[edge](DAY)
    return _time_each(
        sources,
        lambda s, t: reticula.out_cluster(network, waiting, s, t),
        lambda found: found.interval_sets(),
        3,
    )


def _tglib(file: Path) -> Timings:
    """Its sweep over sorted events, with no limit on waiting. Each event takes one tick, so none chain."""
    import pytglib

    events, sources = _events_and_sources(file)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(
            listed := Path(folder, "events.txt"), np.column_stack([events, np.ones(len(events))]), "%d"
        )
        held = pytglib.load_ordered_edge_list(str(listed), True)
    number, ids, end = held.getNodeMap(), held.getReverseNodeMap(), int(events[:, 2].max()) + 1
    return _time_each(
        [(number[source], start) for source, start in sources],
        lambda s, t: pytglib.earliest_arrival_times(held, s, (t, end)),
        lambda times: [ids[node] for node, time in enumerate(times) if time <= end],
        7,
    )


def beside_peers(data: Data, report: BenchmarkLog) -> None:
    """One query from each of 40 random senders, on a graph that each library already holds.

    TGLib and Raphtory have no limit on waiting, and Reticula gets one of a day. TGLib and Reticula reach the
    same nodes as Coterie. Raphtory chains events of one instant, so only its time is compared.
    """
    cases = [
        ("TGLib", _tglib, COLLEGE, None, 1),
        ("TGLib", _tglib, EMAIL, None, 1),
        ("Raphtory", _raphtory, COLLEGE, None, 300),
        ("Reticula", _reticula, COLLEGE, DAY, 30),
    ]
    rows, all_ratios = [], defaultdict(list)
    for name, peer, events, wait, target in cases:
        file, case = data.graph_file(events), f"{name} on {short_name(events)}"
        ours, theirs = isolated(_coterie, file, wait).value, isolated(peer, file).value
        means = [1000 * statistics.mean(seconds for seconds, _ in runs) for runs in (ours, theirs)]
        ratios = [their[0] / our[0] for our, their in zip(ours, theirs, strict=True)]
        all_ratios[name] += ratios
        rows.append((name, short_name(events), *means, statistics.median(ratios), min(ratios), max(ratios)))
        report.target(f"arrivals: times faster than {case}, median", statistics.median(ratios), ">=", target)
        if name != "Raphtory":
            alike = sum(our[1] == their[1] for our, their in zip(ours, theirs, strict=True))
            report.target(f"arrivals: sources that reach the same nodes as {case}", alike, "==", N_SOURCES)
    names = ["peer", "events", "mean ms", "peer's ms", "median ratio", "least", "most"]
    report.table(f"one arrivals from each of {N_SOURCES} senders", names, rows)
    report.compare("`arrivals`", "TGLib", all_ratios["TGLib"])
    report.compare("`arrivals` with a limit on waiting", "Reticula", all_ratios["Reticula"])


def _from_all(file: Path, wait: int | None) -> tuple[float, float, float, bool]:
    import coterie

    graph = coterie.read(file)
    ids = graph.ids.tolist()
    each, counts = median_time(lambda: [graph.arrivals(id, wait=wait).reached for id in ids], 3)
    reach, table = median_time(lambda: graph.reach(waits=[wait]), 5)
    betweenness, _ = median_time(lambda: graph.temporal_betweenness(wait=wait), 3)
    return each, reach, betweenness, table.reached.ravel().tolist() == counts


def from_all_sources(data: Data, report: BenchmarkLog) -> None:
    """All sources at once, beside one `arrivals` for each."""
    rows = []
    for name in COLLEGE, EMAIL:
        for wait in None, DAY:
            each, reach, betweenness, agree = isolated(_from_all, data.graph_file(name), wait).value
            case = f"{name.split('.')[0]}, {'a day' if wait else 'no limit'}"
            rows.append(
                (case, 1000 * each, 1000 * reach, reach / each, 1000 * betweenness, betweenness / each)
            )
            report.target(
                f"reach over arrivals for each, {case}", reach / each if agree else np.inf, "<=", 0.1
            )
            report.target(f"betweenness over arrivals for each, {case}", betweenness / each, "<=", 10)
    names = ["events, wait", "arrivals for each, ms", "reach ms", "ratio", "betweenness ms", "ratio"]
    report.table("from all sources", names, rows)


def _made_up(n_events: int) -> "Graph":
    """Flows of up to a second, a thousand a second, in no order, among a twentieth as many skewed hosts."""
    import pandas as pd

    import coterie

    chance = np.random.default_rng(1)
    hosts = chance.permutation(n_events // 20)
    source, target = hosts[(len(hosts) * chance.random((2, n_events)) ** 3).astype(np.int64)]
    start = chance.integers(0, n_events * 10**6, n_events)
    end = start + chance.integers(0, 10**9, n_events)
    return coterie.read(pd.DataFrame({"source": source, "target": target, "start": start, "end": end}))


def _at_size(n_events: int) -> tuple[float, float, float, float, int]:
    from dataclasses import replace

    from coterie import Graph
    from coterie.model.sources import MemorySource

    loaded = _made_up(n_events)
    snapshot, wait = loaded.snapshot(), n_events * 10**5
    hub = snapshot.ids[np.diff(snapshot.indptr).argmax()]

    def first_call() -> tuple[Graph, Any]:
        graph = Graph(MemorySource(replace(snapshot), loaded.report))  # with nothing derived yet
        return graph, graph.arrivals(hub, wait=wait)

    growth = peak_growth(lambda: first_call()[1].to_pandas())
    first, (graph, result) = median_time(first_call, 5)
    later, _ = median_time(lambda: graph.arrivals(hub, wait=wait), 9)
    return first, later, timed(result.to_pandas)[0], growth / n_events, result.reached


def ten_million_events(data: Data, report: BenchmarkLog) -> None:
    """Made-up flows in no order, from the busiest host, with a wait of a tenth of their span.

    The medians are of five processes for each size, by turns. The first call also sorts the events.
    """
    sizes = 10**6, 10**7
    # By turns, since the machine's pace drifts.
    runs = [[isolated(_at_size, size).value for size in sizes] for _ in range(5)]
    small, large = np.median(runs, axis=0).tolist()
    rows = [
        (size, *(1000 * s for s in run[:3]), *run[3:])
        for size, run in zip(sizes, (small, large), strict=True)
    ]
    names = ["events", "first call ms", "later call ms", "journeys ms", "peak bytes an event", "reached"]
    report.table("arrivals from the busiest host, with a wait of a tenth of the span", names, rows)
    report.target("arrivals: first call, ten million events over one million", large[0] / small[0], "<=", 12)
    report.target("arrivals: later call, ten million events over one million", large[1] / small[1], "<=", 12)
    report.target("arrivals: bytes an event, with all journeys", large[3], "<=", 64)
