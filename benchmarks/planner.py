"""Consecutive group queries: a planner beside fresh queries, on sequences that begin with a hard one."""

import random
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks.data import Data, GroupQuery
from benchmarks.harness import isolated, timed
from benchmarks.report import BenchmarkLog

if TYPE_CHECKING:
    from coterie import Graph

SEQUENCES_PER_QUERY = 4
TIME_LIMIT = 4

Times = list[float]


def _sequences(file: Path, queries: list[GroupQuery]) -> list[tuple[Times, Times] | None]:
    """Fresh and planned seconds for each step, or None if one timed out."""
    import coterie

    graph, sequences = coterie.read(file), []
    for query in queries:
        first = query.radius, query.strangers
        near = [(r, query.strangers + change) for r in (1, 2, 3) for change in range(-2, 3)]
        for seed in range(SEQUENCES_PER_QUERY):
            chance = random.Random(f"{query.initiator} {query.size} {query.strangers} {seed}")
            pairs = [first, *chance.sample([pair for pair in near if pair != first], 4)]
            sequences.append(_ask(graph, query, pairs))
    return sequences


def _ask(graph: "Graph", query: GroupQuery, pairs: list[tuple[int, int]]) -> tuple[Times, Times] | None:
    planner, fresh, planned = graph.planner(query.initiator), [], []
    for pair in pairs:
        seconds, expected = timed(
            partial(graph.group, query.initiator, query.size, *pair, time_limit=TIME_LIMIT)
        )
        if expected.status == "timeout":
            return None
        fresh.append(seconds)
        seconds, found = timed(partial(planner.group, query.size, *pair, time_limit=10 * TIME_LIMIT))
        planned.append(seconds)
        if found.status != expected.status or abs((found.distance or 0) - (expected.distance or 0)) > 1e-9:
            raise AssertionError(f"{query}, {pairs}: the planner has {found}, and a fresh query {expected}")
    return fresh, planned


def _least_by_reuse(fresh: Times) -> float:
    """What the follow-ups would take if each could skip as much work as all earlier ones had done."""
    return max(fresh) - fresh[0]


def beside_fresh(data: Data, report: BenchmarkLog) -> None:
    by_graph = data.queries("groups-hard.csv").items()
    runs = [
        run
        for name, queries in by_graph
        for run in isolated(_sequences, data.graph_file(name), queries).value
    ]
    done = [run for run in runs if run]
    rows = []
    for name, steps in ("the four follow-ups", slice(1, None)), ("all five", slice(None)):
        fresh, planned = (sum(sum(run[side][steps]) for run in done) for side in (0, 1))
        rows.append((name, fresh, planned, planned / fresh))
    least = sum(_least_by_reuse(fresh) for fresh, _ in done)
    rows.append(
        ("the follow-ups, if all earlier work counted in full", rows[0][1], least, least / rows[0][1])
    )
    title = f"{len(done)} sequences of five; {len(runs) - len(done)} more had a time-out"
    report.table(title, ["steps", "fresh s", "planner s", "share"], rows)
    report.target("planner: follow-ups, as a share of fresh queries", rows[0][3], "<=", 0.25)
