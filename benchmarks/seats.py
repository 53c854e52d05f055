"""`assign` with every seat taken, beside `partition` followed by Hungarian matching."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

import coterie
from benchmarks.assignment import Instance, brightkite, point_table
from benchmarks.data import Data
from benchmarks.harness import isolated, median_time
from benchmarks.report import BenchmarkLog

SEEDS = range(3)


def planted(n_nodes: int, n_classes: int) -> tuple[coterie.Graph, NDArray[np.float64]]:
    """Communities that hold four fifths of the edges, and random costs that have nothing to do with them."""
    rng = np.random.default_rng(0)
    source, target = rng.integers(n_nodes, size=(2, 5 * n_nodes))
    target = np.where(rng.random(len(source)) < 0.8, target - target % n_classes + source % n_classes, target)
    edges = pd.DataFrame({"source": source, "target": target % n_nodes}).query("source != target")
    return coterie.read(edges, nodes=pd.DataFrame({"id": range(n_nodes)})), 5 * rng.random(
        (n_nodes, n_classes)
    )


def partition_and_match(graph: coterie.Graph, costs: NDArray[np.float64], seed: int = 0) -> NDArray[np.int64]:
    parts, totals = (
        graph.partition(costs.shape[1], imbalance=0, seed=seed).values,
        np.zeros((costs.shape[1],) * 2),
    )
    np.add.at(totals, parts, costs)
    return linear_sum_assignment(totals)[1][parts]


def _compare(data: Data, name: str, n_classes: int, alpha: float) -> tuple[float, float, float]:
    """The worst objective over the rival's, and the seconds with and without capacities."""
    if name == "Brightkite":
        whole = brightkite(data, n_classes)
        n_users = len(whole.users) // n_classes * n_classes
        instance = Instance(
            whole.edges[whole.edges.max(axis=1) < n_users], whole.users[:n_users], whole.venues
        )
        graph, costs = instance.graph(), instance.costs()
        ask = partial(graph.assign, point_table(instance.venues), alpha=alpha)
    else:
        graph, costs = planted(48_000, n_classes)
        ask = partial(graph.assign, costs=costs, alpha=alpha, normalize=None)
    ratios, times = [], []
    for seed in SEEDS:
        seconds, found = median_time(partial(ask, capacity=len(costs) // n_classes, seed=seed), 1)
        rival = partition_and_match(graph, costs, seed)
        objective = (
            alpha * costs[np.arange(len(costs)), rival].sum() + (1 - alpha) * graph.score_partition(rival).cut
        )
        ratios.append(found.objective / objective)
        times.append(seconds)
    return max(ratios), float(np.median(times)), median_time(ask, 3)[0]


def all_taken(data: Data, report: BenchmarkLog) -> None:
    """Every seat is taken, beside our own `partition` followed by Hungarian matching of parts to classes.

    The objective is the worst of three seeds.
    """
    rows = [
        (name, n_classes, alpha, *isolated(_compare, data, name, n_classes, alpha).value)
        for name in ("Brightkite", "planted")
        for n_classes in (8, 32)
        for alpha in (0.1, 0.5)
    ]
    names = ["graph", "classes", "alpha", "objective over the rival's", "s", "s without capacity"]
    report.table("assign with every seat taken", names, rows)
    report.target(
        "seats: objective over partitioning and matching, the worst",
        max(row[3] for row in rows),
        "<=",
        1 + 1e-9,
    )
    report.target(
        "seats: time over that without capacity, the worst", max(row[4] / row[5] for row in rows), "<=", 5
    )
