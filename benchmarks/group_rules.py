"""`group` with make-up rules, with no initiator, and beside SGSelect."""

import math
import random
from functools import partial
from statistics import geometric_mean

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import coterie
from benchmarks.data import DBLP, GOWALLA, Data, GroupQuery, short_name
from benchmarks.groups import JOB
from benchmarks.harness import isolated, median_time, timed
from benchmarks.report import BenchmarkLog

FACEBOOK = "facebook_combined.txt.gz"
N_ROLES, N_COMPANIES = 4, 80
RULES = {"at_least": {"role": dict.fromkeys(range(N_ROLES), 1)}, "at_most": {"company": 1}}
HOSTS_FOR_EACH_SIZE = 6
PAPER_SECONDS = 2


def _staff(ids: NDArray[np.int64]) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    roles, companies = (rng.integers(count, size=len(ids)) for count in (N_ROLES, N_COMPANIES))
    return pd.DataFrame({"id": ids, "role": roles, "company": companies})


def _quotas(ids: NDArray[np.int64]) -> list[tuple[NDArray[np.bool_], int, int]]:
    staff = _staff(ids)
    roles = [(staff["role"].to_numpy() == role, 1, len(ids)) for role in range(N_ROLES)]
    return roles + [(staff["company"].to_numpy() == company, 0, 1) for company in range(N_COMPANIES)]


def _with_rules(data: Data, queries: list[GroupQuery]) -> list[tuple[float, str, float | None]]:
    graph = coterie.read(data.graph_file(FACEBOOK))
    graph.load_nodes(_staff(graph.ids))
    passes = [[timed(partial(query.ask, graph, **RULES)) for query in queries] for _ in range(5)]
    return [
        (float(np.median([seconds for seconds, _ in runs])), runs[0][1].status, runs[0][1].distance)
        for runs in zip(*passes, strict=True)
    ]


def _cp_sat_with_rules(data: Data, queries: list[GroupQuery]) -> list[tuple[float, str, float | None]]:
    from benchmarks.cp_sat import solve_all

    return [
        (seconds, each.status, each.distance) for seconds, each in solve_all(data, FACEBOOK, queries, _quotas)
    ]


def beside_cp_sat(data: Data, report: BenchmarkLog) -> None:
    """Groups with rules on make-up, beside CP-SAT with the same rules.

    Everyone in the Facebook graph has one of four roles and one of 80 companies.
    """
    rng, sizes = random.Random(0), range(6, 13, 2)
    hosts = data.simple_edges(FACEBOOK)[0].tolist()
    queries = [
        GroupQuery(FACEBOOK, host, size, 2, size // 4, None, "open")
        for size in sizes
        for host in rng.sample(hosts, HOSTS_FOR_EACH_SIZE)
    ]
    ours, theirs = (isolated(side, data, queries).value for side in (_with_rules, _cp_sat_with_rules))
    solved = [each for each in zip(queries, ours, theirs, strict=True) if each[2][1] != "peeled"]
    rows = []
    for size in sizes:
        chosen = [(own[0], peer[0]) for query, own, peer in solved if query.size == size]
        own_time, peer_time = (geometric_mean(side) for side in zip(*chosen, strict=True))
        rows.append((size, len(chosen), 1000 * own_time, 1000 * peer_time, peer_time / own_time))
    report.table("group with rules: geometric means", ["size", "queries", "ms", "CP-SAT ms", "ratio"], rows)
    n_wrong = sum(
        own[1] == "timeout" or (peer[1] != "timeout" and abs((own[2] or 0) - (peer[2] or 0)) > 1e-6)
        for _, own, peer in solved
    )
    report.target("rules: unproved answers, or others than CP-SAT's", n_wrong, "==", 0)
    ratio = geometric_mean(peer[0] / own[0] for _, own, peer in solved)
    report.target("rules: times faster than CP-SAT", ratio, ">=", 200)


def _over_hosts(data: Data, name: str) -> tuple[float, float, float]:
    """The first call, which counts triangles; a later one; and the loop."""
    graph = coterie.read(data.graph_file(name))
    hosts = graph.ids.tolist()
    (first, found), (later, _) = (timed(partial(graph.group, None, 6, time_limit=600)) for _ in range(2))
    loop, best = timed(lambda: min(graph.group(host, 6).distance or math.inf for host in hosts))
    if found.status != "optimal" or not math.isclose(found.distance, best):
        raise AssertionError(f"the loop has {best}, and the query {found}")
    return first, later, loop


def beside_a_loop(data: Data, report: BenchmarkLog) -> None:
    """The best group with no initiator, beside our own loop over all hosts.

    The first call also counts triangles, which later calls reuse.
    """
    rows = []
    for name in DBLP, GOWALLA:
        first, later, loop = isolated(_over_hosts, data, name).value
        rows.append((short_name(name), first, later, loop, loop / first))
        report.target(
            f"no initiator: times faster than a loop, on {short_name(name)}", loop / first, ">=", 20
        )
    report.table(
        "the best group of six of any host", ["graph", "first s", "later s", "loop s", "ratio"], rows
    )


def _both_methods(data: Data, name: str, queries: list[GroupQuery]) -> list[tuple[float, float, bool]]:
    """Seconds of each method, on one thread, and whether SGSelect finished."""
    graph, rows = coterie.read(data.graph_file(name)), []
    if any(query.duration for query in queries):
        graph.load_availability(data.calendars(graph.ids))
    for query in queries:
        ask = partial(query.ask, graph, threads=1, time_limit=PAPER_SECONDS)
        default, expected = timed(ask)
        if default < 0.01:
            default, _ = median_time(ask, 3)
        paper, found = timed(partial(ask, method="paper"))
        if paper < 0.01:
            paper, _ = median_time(partial(ask, method="paper"), 3)
        is_done = found.status != "timeout"
        if (
            is_done
            and expected.status != "timeout"
            and abs((found.distance or 0) - (expected.distance or 0)) > 1e-9
        ):
            raise AssertionError(f"{query}: SGSelect has {found}, and the default {expected}")
        rows.append((default, paper, is_done))
    return rows


def beside_sgselect(data: Data, report: BenchmarkLog) -> None:
    """The default search beside our own implementation of SGSelect, both on one thread.

    A time-out counts as its limit of 2 s, so the true ratios are larger. Wherever both finish, their
    distances are equal.
    """
    runs: dict[str, list[tuple[float, float, bool]]] = {"easy": [], "with calendars": [], "hard": []}
    for workload in "groups.csv", "groups-hard.csv":
        for name, queries in data.queries(workload).items():
            for query, run in zip(queries, isolated(_both_methods, data, name, queries).value, strict=True):
                runs["hard" if "hard" in workload else "with calendars" if query.duration else "easy"].append(
                    run
                )
    rows = []
    for kind, times in runs.items():
        default, paper = (geometric_mean(run[side] for run in times) for side in (0, 1))
        rows.append(
            (kind, len(times), 1000 * default, 1000 * paper, paper / default, sum(run[2] for run in times))
        )
    names = ["workload", "queries", "default ms", "paper ms", "ratio", f"paper finished in {PAPER_SECONDS} s"]
    report.table("group beside SGSelect: geometric means, with a time-out counted as its limit", names, rows)
    ratios = [paper / default for default, paper, _ in runs["easy"]]
    report.compare(JOB, "SGSelect, our own implementation", ratios)
    report.target("group: times faster than SGSelect, on the hard queries", rows[-1][4], ">=", 10)
