"""`assign` with every seat taken, and with forbidden classes."""

import itertools

import numpy as np
import pandas as pd
import pytest

import coterie
from benchmarks.seats import partition_and_match, planted
from support.graphs import graph_of, random_edges


def objectives(labels, costs, edges, alpha):
    """For each row of labels."""
    cut = sum(labels[:, u] != labels[:, v] for u, v in edges)
    paid = costs[np.arange(len(costs)), labels].sum(axis=1)
    return np.where(np.isinf(paid), np.inf, alpha * np.nan_to_num(paid, posinf=0) + (1 - alpha) * cut)


def every_assignment(n_nodes, seats):
    labels = np.array(list(itertools.product(range(len(seats)), repeat=n_nodes)))
    return labels[np.all([(labels == label).sum(axis=1) <= most for label, most in enumerate(seats)], axis=0)]


def test_nine_nodes_are_nearly_always_optimal():
    labels, n_optimal = every_assignment(9, [3, 3, 3]), 0
    for seed in range(200):
        costs, edges, alpha = (
            np.random.default_rng(seed).random((9, 3)),
            random_edges(9, 0.4, seed),
            [0.1, 0.5, 0.9][seed % 3],
        )
        found = graph_of(edges, range(9)).assign(costs=costs, alpha=alpha, normalize=None, capacity=3)
        n_optimal += found.objective == pytest.approx(objectives(labels, costs, edges, alpha).min())
    assert n_optimal >= 198


@pytest.mark.parametrize(("n_nodes", "n_classes", "alpha"), [(60, 4, 0.5), (300, 30, 0.1), (1000, 8, 0.5)])
def test_no_swap_improves_it_and_nor_does_partitioning_with_matching(n_nodes, n_classes, alpha):
    graph, costs = planted(n_nodes, n_classes)
    found = graph.assign(costs=costs, alpha=alpha, normalize=None, capacity=n_nodes // n_classes)
    labels, friends = found.values, graph.to_scipy().toarray() > 0
    totals = alpha * costs - (1 - alpha) * (friends @ np.eye(n_classes)[labels])
    change = (totals - totals[np.arange(n_nodes), labels][:, None])[:, labels]
    swaps = change + change.T + 2 * (1 - alpha) * friends * (labels[:, None] != labels)
    assert swaps.min() > -1e-9
    rival = partition_and_match(graph, costs)
    assert found.objective <= objectives(rival[None], costs, np.argwhere(np.triu(friends)), alpha)[0] + 1e-9


@pytest.mark.parametrize("goal", ["optimum", "equilibrium"])
def test_bans_hold_or_the_error_shows_why_they_cannot(goal):
    n_refused = n_optimal = 0
    for seed in range(150):
        rng, edges, alpha = np.random.default_rng(seed), random_edges(7, 0.5, seed), [0, 0.3, 1][seed % 3]
        costs = np.where(rng.random((7, 3)) < 0.4, np.inf, rng.random((7, 3)))
        costs[np.arange(7), rng.integers(3, size=7)] = rng.random(7)
        seats = [[3, 2, 2], [1, 4, 3], [7, 7, 7]][seed // 3 % 3]
        least = objectives(every_assignment(7, seats), costs, edges, alpha).min()
        options = dict(costs=costs, alpha=alpha, normalize=None, capacity="seats", goal=goal)
        graph, classes = graph_of(edges, range(7)), pd.DataFrame({"id": range(3), "seats": seats})
        if least == np.inf:
            n_refused += 1
            with pytest.raises(coterie.ArgumentError, match=r"nodes \(.*\) may go only to the classes"):
                graph.assign(classes, **options)
            continue
        found = graph.assign(classes, **options)
        assert (np.bincount(found.values, minlength=3) <= seats).all()
        assert found.objective == pytest.approx(objectives(found.values[None], costs, edges, alpha)[0])
        n_optimal += found.objective == pytest.approx(least)
    assert n_refused >= 3
    assert goal == "equilibrium" or n_optimal >= 0.95 * (150 - n_refused)


def test_a_ban_is_left_out_of_the_normalisation_and_named_when_it_cannot_hold():
    graph, inf = graph_of([(0, 1), (1, 2)]), np.inf
    costs = [[1, 3, inf], [2, inf, inf], [1, 2, 6]]
    assert graph.assign(costs=costs).normalization == pytest.approx((4 / 3) * (2 / 3) / (2 * 2))
    with pytest.raises(
        coterie.ArgumentError, match=r"2 nodes \(0, 1\) may go only to the classes 0, which hold 1"
    ):
        graph.assign(costs=[[1, inf, inf], [2, inf, inf], [1, 2, 6]], capacity=1)
    with pytest.raises(coterie.ArgumentError, match="forbids every class to 1"):
        graph.assign(costs=[[1, 1], [inf, inf], [1, 2]])


def test_the_mean_cost_is_of_those_who_have_one():
    nodes = pd.DataFrame({"id": [0, 1], "x": [3, None], "y": [4, None]})
    found = coterie.read(pd.DataFrame({"source": [0], "target": [1]}), nodes=nodes).assign(
        pd.DataFrame({"id": ["a"], "x": [0], "y": [0]})
    )
    assert found.preview(1)[:2] == (["class", "nodes", "mean cost (distance)"], [("a", 2, 5)])
