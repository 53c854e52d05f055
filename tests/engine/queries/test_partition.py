import json
import random
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coterie
from coterie.queries.partition import problem
from support.graphs import KITE, graph_of, random_edges
from support.partitions import balanced_partitions, cut_of, is_balanced
from support.procedures import call
from support.shared import shared


def weighted(edges, weights, edge_weights=None):
    graph = graph_of(edges, range(len(weights)), **({"weight": edge_weights} if edge_weights else {}))
    graph.load_nodes(pd.DataFrame({"id": range(len(weights)), "load": weights}))
    return graph


@st.composite
def cases(draw):
    n = draw(st.integers(1, 7))
    edges = random_edges(n, draw(st.sampled_from([0, 0.3, 0.6, 1])), draw(st.integers(0, 999)))
    loads = draw(st.sampled_from([st.just(1), st.integers(0, 9), st.sampled_from([0.1, 0.25, 0.3, 1.5])]))
    weights = draw(st.lists(loads, min_size=n, max_size=n).filter(any))
    edge_weights = draw(st.none() | st.lists(st.integers(0, 9), min_size=len(edges), max_size=len(edges)))
    n_parts = draw(st.integers(1, min(n, 3)))
    return edges, edge_weights, weights, n_parts, draw(st.sampled_from([0, 0.03, 0.3, 1.5]))


def test_balance_holds_whenever_it_can_and_the_cut_is_mostly_the_least():
    is_least = []

    @settings(max_examples=150)
    @given(cases())
    def check(case):
        edges, edge_weights, weights, n_parts, imbalance = case
        graph, possible = weighted(edges, weights, edge_weights), balanced_partitions(*case[2:])
        if not possible:
            with pytest.raises(coterie.ArgumentError, match="it is impossible"):
                graph.partition(n_parts, imbalance, node_weight="load")
            return
        result = graph.partition(n_parts, imbalance, node_weight="load", threads=1)
        assert tuple(result.values) in possible
        assert result.cut == cut_of(result.values, edges, edge_weights)
        loads = np.bincount(result.values, weights)
        assert result.imbalance == pytest.approx(np.abs(loads / loads.mean() - 1).max())
        assert (result.splits.searchsorted(result.rank, "right") == result.values).all()
        assert sorted(result.rank) == list(range(len(weights)))
        is_least.append(result.cut == min(cut_of(part, edges, edge_weights) for part in possible))

    check()
    assert np.mean(is_least) > 0.9


@settings(max_examples=120)
@given(st.data())
def test_resharding_succeeds_exactly_when_so_few_moves_can(data):
    n = data.draw(st.integers(2, 7))
    edges, n_parts = random_edges(n, 0.5, n), data.draw(st.integers(1, min(n, 3)))
    earlier = data.draw(st.dictionaries(st.integers(0, n - 1), st.integers(0, 3), min_size=1))
    share, imbalance = data.draw(st.sampled_from([0, 0.25, 0.5, 1])), data.draw(st.sampled_from([0, 0.4, 1]))

    def moves(part):
        return sum(part[node] != old for node, old in earlier.items())

    def reshard():
        return graph_of(edges, range(n)).partition(n_parts, imbalance, warm_start=earlier, max_moves=share)

    possible = balanced_partitions([1] * n, n_parts, imbalance)
    if min(map(moves, possible)) > share * len(earlier):
        with pytest.raises(coterie.ArgumentError, match=f"at least {min(map(moves, possible))}, "):
            reshard()
    else:
        result = reshard()
        assert tuple(result.values) in possible
        assert result.moves == moves(result.values) <= share * len(earlier)


@pytest.mark.parametrize("imbalance", [0.03, 0.3, 1])
def test_a_balanced_start_is_left_only_for_a_smaller_cut(imbalance):
    for seed in range(40):
        edges = random_edges(7, 0.6, seed)
        graph = graph_of(edges, range(7), weight=[1 + (a * b + seed) % 8 for a, b in edges])
        before = graph.partition(4, imbalance, method="random", seed=seed)
        after = graph.partition(4, imbalance, warm_start=before.to_pandas())
        assert after.cut < before.cut or after.moves == 0


@pytest.mark.parametrize(("n_parts", "cut"), [(2, 1), (4, 5), (8, 9)])
def test_the_published_case(n_parts, cut):
    result = coterie.read(shared("cases/partition-small.txt")).partition(n_parts, imbalance=0)
    assert (result.cut, result.imbalance) == (cut, 0)


@pytest.fixture(scope="module")
def planted():
    """Six communities of 500."""
    peer = nx.planted_partition_graph(6, 500, 0.03, 0.001, seed=1)
    return graph_of(peer.edges, peer.nodes), list(peer.edges)


def test_planted_communities_are_found_whatever_the_threads_and_rows(planted):
    graph, edges = planted
    result = graph.partition(6, threads=1)
    assert result.cut == cut_of(result.values, edges) <= cut_of(np.arange(3000) // 500, edges)
    shuffled = graph_of([edge[::-1] for edge in random.Random(1).sample(edges, len(edges))], range(3000))
    for options in dict(parts=25), dict(parts=7, effort=2, node_weight="degree"):
        one, two = graph.partition(**options, threads=1), shuffled.partition(**options, threads=5)
        assert one.to_dict() == two.to_dict() != graph.partition(**options, seed=1).to_dict()


def test_resharding_keeps_numbers_places_new_nodes_and_changes_the_count(planted):
    graph, edges = planted
    before = graph.where(nodes=[node for node in range(3000) if node % 50]).partition(6)
    after = graph.partition(6, warm_start=before, max_moves=0.01)
    assert after.moves == sum(after[node] != part for node, part in before.to_dict().items()) <= 29
    assert after.cut <= 1.01 * graph.partition(6).cut
    for n_parts, share in (7, 0.15), (5, 0.18):
        changed = graph.partition(n_parts, warm_start=after, max_moves=share)
        assert is_balanced(changed.values, [1] * 3000, n_parts, 0.03)
        assert (changed.values != after.values).mean() <= share
        assert cut_of(changed.values, edges) <= 1.15 * graph.partition(n_parts).cut


@pytest.mark.parametrize(
    ("peer", "n_parts", "imbalance", "most"),
    [
        (nx.star_graph(3999), 8, 0.03, 3999 - 514),
        (nx.path_graph(4000), 4, 0.03, 4),
        (nx.empty_graph(4000), 7, 0, 0),
        (nx.complete_graph(60), 6, 0, 1500),
        (nx.grid_2d_graph(60, 60), 2, 0.03, 70),
        (nx.disjoint_union_all([nx.complete_graph(4)] * 300), 300, 0, 0),
    ],
    ids=["star", "path", "isolated", "clique", "grid", "many parts"],
)
def test_graphs_whose_best_cut_is_known(peer, n_parts, imbalance, most):
    result = coterie.from_networkx(nx.convert_node_labels_to_integers(peer)).partition(n_parts, imbalance)
    assert is_balanced(result.values, [1] * len(peer), n_parts, imbalance)
    assert result.cut <= most


def test_awkward_weights_need_swaps_and_a_refusal_says_whether_it_is_proved(monkeypatch):
    weights = np.random.default_rng(1).integers(50, 150, 200).tolist()
    result = weighted(random_edges(200, 0.05, 1), weights).partition(50, 0.01, node_weight="load")
    assert is_balanced(result.values, weights, 50, 0.01)

    even = weighted([], [2, 4, 6, 8, 10, 12, 14, 16, 18])  # each half would weigh 45
    with pytest.raises(
        coterie.ArgumentError, match="it is impossible for each of 2 parts to weigh from 45 to 45"
    ):
        even.partition(2, 0, node_weight="load")
    monkeypatch.setattr(problem, "PACKING_STEPS", 10)
    with pytest.raises(coterie.ArgumentError, match=r"no partition was found .* though there may be one"):
        even.partition(2, 0, node_weight="load")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(parts=4), "impossible to make 4 parts, none empty, from 3 nodes"),
        (dict(parts=0), "parts must be a whole number, 1 or more"),
        (dict(imbalance=float("nan")), "imbalance must be a number, 0 or more"),
        (dict(node_weight="load"), "node 2 alone weighs 50"),
        (dict(node_weight="gap"), "node 1 has no gap"),
        (dict(node_weight="name"), "node 0 has name 'a'"),
        (dict(node_weight="nothing"), "no node has the property 'nothing'"),
        (dict(method="swap+affinity"), "'affinity' is out of place"),
        (dict(max_moves=0.1), "needs a warm_start"),
        (dict(warm_start="name"), "warm_start is 'a' on node 0"),
        (dict(warm_start={9: 0}), "a value for no node"),
        (dict(warm_start=[0, 1, 1]), "warm_start must be an earlier result"),
        (dict(warm_start="load", method="random"), 'warm_start is for the method "auto"'),
        (dict(method="hilbert"), "latitude is 200 on node 1; it must be a number from -90 to 90"),
    ],
)
def test_refusals(options, message):
    graph = weighted([(0, 1), (1, 2)], [1, 1, 50])
    more = {"gap": [1, None, 1], "name": list("abc"), "latitude": [0, 200, 0], "longitude": [0, 0, 0]}
    graph.load_nodes(pd.DataFrame({"id": range(3), **more}))
    with pytest.raises(coterie.ArgumentError, match=message):
        graph.partition(**{"parts": 2, **options})


def test_a_negative_edge_weight_is_refused():
    with pytest.raises(coterie.ArgumentError, match="the edge 0 - 1 has weight -1"):
        weighted([(0, 1), (1, 2)], [1, 1, 1], [-1, 2]).partition(2)


def test_cypher_the_command_line_and_write_back(db, file, tmp_path):
    graph = db.load(file(KITE), "kite")
    call(db, "view", "same", nodes="kite", relationships="LINK")
    expected = graph.partition(2, node_weight="degree", seed=3)
    for name in "kite", "same":
        rows = call(db, "partition", name, parts=2, node_weight="degree", seed=3)
        assert [(row["node"]["id"], row["value"], row["rank"]) for row in rows] == list(
            expected.to_pandas().itertuples(index=False)
        )
    (row,) = call(db, "partition.write", "kite", parts=2, node_weight="degree", seed=3, property="shard")
    assert (row["written"], row["stats"]["cut"]) == (5, expected.cut)

    command = [sys.executable, "-m", "coterie", "partition", "kite", "--parts", "2", "--imbalance", "0.5"]
    command += ["--warm-start", "shard", "--max-moves", "0", "--json", "--plot", tmp_path / "parts.png"]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (printed["values"], printed["moves"]) == (expected.values.tolist(), 0)
    assert (tmp_path / "parts.png").stat().st_size > 5000
