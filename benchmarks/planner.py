"""Consecutive group queries: each method's planner beside its fresh queries."""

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
PAPER_LIMIT = 0.5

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


def beside_fresh(data: Data, report: BenchmarkLog) -> None:
    """Runs of questions through a planner, beside a fresh search for each.

    Most questions take a few milliseconds, so the sums are made by the few at the edge of what is feasible.
    """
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
    title = f"{len(done)} sequences of five; {len(runs) - len(done)} more had a time-out"
    report.table(title, ["steps", "fresh s", "planner s", "share"], rows)


def _paper_sequence(graph: "Graph", host: int, size: int, strangers: range) -> tuple[float, float] | None:
    """The seconds of separate runs and of the planner, or None if a run timed out."""
    planner, separate, planned, totals = graph.planner(host), 0.0, 0.0, []
    for each in strangers:
        seconds, found = timed(
            partial(graph.group, host, size, 2, each, method="paper", time_limit=PAPER_LIMIT)
        )
        if found.status == "timeout":
            return None
        separate += seconds
        totals.append(found.distance or 0)
    for each, total in zip(strangers, totals, strict=True):
        seconds, found = timed(partial(planner.group, size, 2, each, method="paper", time_limit=60))
        planned += seconds
        if found.status == "timeout" or abs((found.distance or 0) - total) > 1e-9:
            raise AssertionError(f"{host}, {size}, {each}: the planner has {found}, and SGSelect {total}")
    return separate, planned


def _largest_finished(file: Path, hosts: list[int], strangers: range) -> list[tuple[int, float, float]]:
    """For each host, the largest size at which SGSelect finishes the sequence, and its two times."""
    import coterie

    graph, rows = coterie.read(file), []
    for host in hosts:
        largest = None
        for size in range(14, 65, 2):
            if (times := _paper_sequence(graph, host, size, strangers)) is None:
                break
            largest = size, *times
        rows += [largest] if largest else []
    return rows


def beside_separate_runs(data: Data, report: BenchmarkLog) -> None:
    """The paper's sequences of five queries, with `method="paper"`, beside separate runs.

    The hosts are those of the hard queries, each at the largest size at which SGSelect finishes.
    """
    rows = []
    for title, strangers in ("falling from 12", range(12, 7, -1)), ("rising from 6", range(6, 11)):
        runs = []
        for name, queries in data.queries("groups-hard.csv").items():
            hosts = sorted({query.initiator for query in queries})
            runs += isolated(_largest_finished, data.graph_file(name), hosts, strangers).value
        sizes, separate, planned = zip(*runs, strict=True)
        share = sum(planned) / sum(separate)
        rows.append((title, len(runs), f"{min(sizes)} to {max(sizes)}", sum(separate), sum(planned), share))
        report.target(f"the paper's planner: share of separate runs, strangers {title}", share, "<=", 0.5)
    names = ["strangers", "sequences", "sizes", "separate s", "planner s", "share"]
    report.table("SGSelect on sequences of five; its paper reports a share of 0.25", names, rows)
