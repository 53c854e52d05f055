"""`partition` with several weights, on threads and with many parts, and `score_partition`."""

import itertools
import json
import math
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import coterie
from benchmarks.scale import social_pairs
from coterie.queries.partition import multilevel
from support.graphs import KITE, graph_of, random_edges


@pytest.fixture(scope="module")
def social():
    pairs = social_pairs(150_000, np.random.default_rng(0))
    return coterie.read(pd.DataFrame(pairs, columns=["source", "target"]))


def is_balanced(parts, n_parts, weights, imbalance):
    loads, mean = np.bincount(parts, weights, n_parts), sum(weights) / n_parts
    is_within = (
        math.floor(mean * (1 - imbalance)) <= loads.min() <= loads.max() <= math.ceil(mean * (1 + imbalance))
    )
    return is_within and len(set(parts)) == n_parts


@pytest.mark.parametrize("n_parts", [2, 7, 60])
def test_nodes_and_edge_ends_are_both_balanced(social, n_parts):
    found, degree = social.partition(n_parts, node_weight=[1, "degree"]), np.diff(social.snapshot().indptr)
    assert all(is_balanced(found.values, n_parts, each, 0.03) for each in (degree, np.ones(len(degree))))
    assert found.parts["edge_ends"].tolist() == found.parts["weight_2"].tolist()
    assert found.cut < 1.3 * social.partition(n_parts).cut


def test_small_cases_are_refused_only_if_no_partition_exists():
    n_refused = 0
    for seed in range(60):
        rng, n_parts = random.Random(seed), 2 + seed % 2
        loads = {name: [rng.randint(1, 6) for _ in range(7)] for name in ("a", "b")}
        graph = graph_of(random_edges(7, 0.5, seed), range(7))
        graph.load_nodes(pd.DataFrame({"id": range(7), **loads}))

        def fits(parts, n_parts=n_parts, loads=loads):
            return all(is_balanced(parts, n_parts, each, 0.0625) for each in loads.values())

        if any(map(fits, itertools.product(range(n_parts), repeat=7))):
            assert fits(graph.partition(n_parts, 0.0625, node_weight=["a", "b"]).values)
        else:
            n_refused += 1
            with pytest.raises(coterie.ArgumentError, match=r"impossible|no partition was found"):
                graph.partition(n_parts, 0.0625, node_weight=["a", "b"])
    assert 0 < n_refused < 50


def test_a_warm_start_comes_to_hold_several_weights(social):
    before = social.partition(8)
    after = social.partition(8, node_weight=[1, "degree"], warm_start=before, max_moves=0.3)
    assert after.imbalance < 0.031 < before.edge_imbalance
    assert after.moves <= 0.3 * len(after)


@pytest.mark.parametrize("n_lanes", [2, 4])
def test_lanes_give_the_same_parts_on_any_number_of_threads(social, n_lanes, monkeypatch):
    monkeypatch.setattr(multilevel, "LANES", [])
    serial = social.partition(12)
    monkeypatch.setattr(multilevel, "LANES", [(0, n_lanes)])
    one, *others = (social.partition(12, threads=threads) for threads in (1, 2, 5))
    assert all((one.values == other.values).all() for other in others)
    assert one.cut < 1.05 * serial.cut


@pytest.mark.parametrize("n_nodes", [5901, 6101, 60_000])
def test_many_parts_of_a_path_cut_few_edges_more_than_they_must(n_nodes):
    assert graph_of(nx.path_graph(n_nodes).edges).partition(1000).cut < 1.5 * 999


def test_a_given_sharding_is_scored_in_any_form(file):
    graph = coterie.read(file(KITE), nodes=pd.DataFrame({"id": range(1, 6), "site": list("wwwee")}))
    for given in "site", list("wwwee"), np.array(list("wwwee")), dict(zip(range(1, 6), "wwwee", strict=True)):
        found = graph.score_partition(given, node_weight=[1, "degree"])
        assert (found.cut, found[1], found.members("e").tolist()) == (2, "w", [4, 5])
        assert found.parts[["part", "nodes", "edge_ends"]].values.tolist() == [["e", 2, 4], ["w", 3, 8]]
        assert found.imbalance == found.edge_imbalance == pytest.approx(1 / 3)
    ours = graph.partition(2)
    assert graph.score_partition(ours).summary() == ours.summary()
    assert "of the weight" in repr(graph_of([(0, 1), (1, 2)], weight=[1, 3]).score_partition([5, 9, 9]))
    for given, message in ({1: "w"}, "4 nodes have no part, such as 2"), ([1, 2], "has 2, and there are 5"):
        with pytest.raises(coterie.ArgumentError, match=message):
            graph.score_partition(given)


def test_on_the_command_line(command, file):
    printed = command(
        "partition", file(KITE), "--parts", 2, "--node-weight", "1,degree", "--imbalance", 0.3, "--json"
    )
    assert json.loads(printed.out)["stats"]["settings"]["node_weight"] == [1, "degree"]
