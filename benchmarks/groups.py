"""`group` on the workloads: beside CP-SAT, with calendars, on hard queries, and through Neo4j."""

import random
from dataclasses import replace
from functools import partial
from statistics import geometric_mean, median

import numpy as np

import coterie
from benchmarks.data import GOWALLA, Data, GroupQuery, short_name
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog
from benchmarks.servers import fresh_server

JOB = "`group`, proved optimal"
PASSES = 5
PROOF_SECONDS = 4


def _time_queries(
    data: Data, name: str, queries: list[GroupQuery], with_calendars: bool
) -> dict[GroupQuery, tuple[float, str, float | None]]:
    """The median time of the whole Python call. Each pass is shuffled, so that no query warms the next."""
    graph = coterie.read(data.graph_file(name))
    if with_calendars:
        graph.load_availability(data.calendars(graph.snapshot().ids))
    runs: dict[GroupQuery, list[tuple[float, coterie.Group]]] = {query: [] for query in queries}
    for number in range(PASSES):
        for query in random.Random(number).sample(queries, len(queries)):
            runs[query].append(timed(lambda query=query: query.ask(graph)))
    return {q: (median(t for t, _ in run), run[0][1].status, run[0][1].distance) for q, run in runs.items()}


def _ask_cp_sat(data: Data, name: str, queries: list[GroupQuery]) -> list[tuple[float, str, float | None]]:
    from benchmarks.cp_sat import solve_all

    return [(seconds, answer.status, answer.distance) for seconds, answer in solve_all(data, name, queries)]


def beside_cp_sat(data: Data, report: BenchmarkLog) -> None:
    """Groups without calendars, beside OR-Tools CP-SAT on a model that we wrote.

    The peer has two workers and a limit of 10 s, which counts as its time. Distances and peeling in SciPy
    come first, and it is handed every edge's length for free. Coterie's time is the whole Python call on a
    graph in memory, and reuses nothing.
    """
    rows, ratios, n_wrong, statuses = [], [], 0, []
    for name, listed in data.queries("groups.csv").items():
        queries = [query for query in listed if query.duration is None]
        ours, peer = (
            isolated(_time_queries, data, name, queries, False),
            isolated(_ask_cp_sat, data, name, queries),
        )
        n_wrong += sum(not query.is_answered_by(*ours.value[query][1:]) for query in queries)
        theirs = dict(zip(queries, peer.value, strict=True))
        statuses += [status for _, status, _ in peer.value]
        solved = [query for query in queries if theirs[query][1] not in ("peeled", "too large")]
        our_time, peer_time = (
            geometric_mean(side[query][0] for query in solved) for side in (ours.value, theirs)
        )
        ratios += [theirs[query][0] / ours.value[query][0] for query in solved]
        if name == "ca-GrQc.txt.gz":
            report.target(
                "group: times faster than CP-SAT, on a small sparse graph", peer_time / our_time, ">=", 200
            )
        our_proofs = sum(query.is_answered_by(*ours.value[query][1:]) for query in solved)
        peer_proofs = sum(query.is_answered_by(*theirs[query][1:], tolerance=1e-6) for query in solved)
        rows.append((
            short_name(name), len(solved), 1000 * our_time, 1000 * peer_time, peer_time / our_time,
            our_proofs, peer_proofs, ours.peak_megabytes, peer.peak_megabytes,
        ))  # fmt: skip
    names = "graph, queries, ms, CP-SAT ms, ratio, proved right, CP-SAT proved right, MB, CP-SAT MB"
    report.table("group: geometric means over the queries that reach the solver", names.split(", "), rows)
    n_peeled, n_large = statuses.count("peeled"), statuses.count("too large")
    report.note(f"Left out: {n_peeled} queries that peeling settles, and {n_large} with too many candidates.")
    report.compare(JOB, "OR-Tools CP-SAT, on our own model", ratios)
    report.target("group: wrong or unproved answers, without calendars", n_wrong, "==", 0)
    report.target(
        f"group: times faster than CP-SAT, over {len(ratios)} queries", geometric_mean(ratios), ">=", 200
    )


def with_calendars(data: Data, report: BenchmarkLog) -> None:
    """The same queries with a `duration` and without, on made-up calendars."""
    rows, ratios, n_wrong = [], [], 0
    for name, listed in data.queries("groups.csv").items():
        pairs = {query: replace(query, duration=None) for query in listed if query.duration}
        run = isolated(_time_queries, data, name, [*pairs, *pairs.values()], True)
        n_wrong += sum(not query.is_answered_by(*run.value[query][1:]) for query in pairs)
        own = [run.value[query][0] / run.value[plain][0] for query, plain in pairs.items()]
        ratios += own
        milliseconds = [
            1000 * median(run.value[query][0] for query in side) for side in (pairs, pairs.values())
        ]
        rows.append((short_name(name), len(pairs), *milliseconds, median(own), run.peak_megabytes))
    report.table(
        "group with a duration: medians", ["graph", "queries", "ms", "ms without", "ratio", "MB"], rows
    )
    report.target("group: wrong or unproved answers, with calendars", n_wrong, "==", 0)
    report.target("group: cost of a duration, median ratio", median(ratios), "<=", 5)


def _prove(data: Data, name: str, queries: list[GroupQuery]) -> list[tuple[float, float, str, float | None]]:
    graph, rows = coterie.read(data.graph_file(name)), []
    for query in queries:
        alone, _ = timed(lambda query=query: query.ask(graph, time_limit=PROOF_SECONDS, threads=1))
        seconds, found = timed(lambda query=query: query.ask(graph, time_limit=PROOF_SECONDS))
        rows.append((seconds, alone, found.status, found.distance))
    return rows


def _overruns(data: Data) -> list[float]:
    """Time taken over the limit, on a question that no limit here is enough for."""
    graph = coterie.read(data.graph_file("wiki-Vote.txt.gz"))
    runs = [
        (limit, *timed(lambda t=limit: graph.group(457, 70, 2, 28, time_limit=t))) for limit in (0.1, 1, 4)
    ]
    return [seconds / limit for limit, seconds, found in runs if found.status == "timeout"]


def _ask_the_hub(data: Data) -> list[tuple[int, int, str, str, float]]:
    graph = coterie.read(data.graph_file(GOWALLA))
    snapshot, rows = graph.snapshot(), []
    hub = snapshot.ids[np.diff(snapshot.indptr).argmax()]
    for size, strangers in (8, 4), (16, 4), (80, 40), (200, 100):
        for distance in "mutual", "hops":
            seconds, found = timed(
                partial(graph.group, hub, size, 3, strangers, distance=distance, time_limit=4)
            )
            rows.append((size, strangers, distance, found.status, seconds))
    return rows


def hard(data: Data, report: BenchmarkLog) -> None:
    """Groups of 16 to 40 people, with 4 s for a proof, and the memory around Gowalla's largest hub."""
    rows, proofs = [], {True: [], False: []}
    for name, queries in data.queries("groups-hard.csv").items():
        run = isolated(_prove, data, name, queries)
        for query, (seconds, alone, status, distance) in zip(queries, run.value, strict=True):
            proofs[query.answer == "open"].append(
                query.is_answered_by(status, distance) and seconds <= PROOF_SECONDS
            )
            found = status if status != "optimal" else f"{distance:.9f}"
            asked = short_name(name), str(query.initiator), query.size, query.strangers
            rows.append((*asked, query.answer, found, seconds, alone, run.peak_megabytes))
    names = ["graph", "initiator", "size", "strangers", "listed", "found", "s", "s on one thread", "MB"]
    report.table("group: hard queries", names, rows)
    report.target(
        f"group: listed hard values proved in {PROOF_SECONDS} s", sum(proofs[False]), "==", len(proofs[False])
    )
    report.target(
        f"group: of {len(proofs[True])} open queries, proved", sum(proofs[True]), ">=", len(proofs[True]) / 2
    )
    report.target("group: longest time-out, over its limit", max(isolated(_overruns, data).value), "<=", 1.1)
    hub = isolated(_ask_the_hub, data)
    report.table(
        "group: Gowalla's largest hub at radius 3",
        ["size", "strangers", "distance", "status", "s"],
        hub.value,
    )
    report.target("group: peak MB for that hub", hub.peak_megabytes, "<=", 1000)


def _ask_through_neo4j(data: Data, name: str, queries: list[GroupQuery], home: str) -> tuple[int, float]:
    with coterie.connect(home=home) as db:
        graph = db.load(data.graph_file(name), short_name(name))
        graph.load_availability(data.calendars(graph.snapshot().ids))
        runs = [timed(lambda query=query: query.ask(graph, time_limit=60)) for query in queries]
    right = [
        query.is_answered_by(found.status, found.distance)
        for query, (_, found) in zip(queries, runs, strict=True)
    ]
    return sum(right), median(seconds for seconds, _ in runs)


def through_neo4j(data: Data, report: BenchmarkLog) -> None:
    """All queries of the workload on stored graphs."""
    rows, n_wrong = [], 0
    with fresh_server() as home:
        for name, queries in data.queries("groups.csv").items():
            run = isolated(_ask_through_neo4j, data, name, queries, home)
            n_right, seconds = run.value
            n_wrong += len(queries) - n_right
            rows.append((short_name(name), len(queries), n_right, 1000 * seconds, run.peak_megabytes))
    report.table(
        "group through Neo4j", ["graph", "queries", "proved right", "median ms, with the pull", "MB"], rows
    )
    report.target("group: wrong or unproved answers, through Neo4j", n_wrong, "==", 0)
