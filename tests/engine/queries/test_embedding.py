"""The methods of `partition` that follow the linear-embedding paper."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coterie
from coterie.errors import ArgumentError
from coterie.queries.partition import line, refinement
from coterie.queries.partition.embedding import ORDERS, REFINEMENTS
from support.graphs import graph_of, random_edges

SHAPES = {
    "star": nx.star_graph(59),
    "path": nx.path_graph(60),
    "bipartite": nx.complete_bipartite_graph(5, 55),
    "isolated": nx.empty_graph(60),
    "mixed": nx.disjoint_union_all([nx.complete_graph(20), nx.empty_graph(20), nx.star_graph(19)]),
}


def graph_with(edges, edge_columns=None, **node_columns):
    nodes = pd.DataFrame(node_columns).rename_axis("id").reset_index()
    frame = pd.DataFrame(list(edges), columns=["source", "target"], dtype=object)
    return coterie.read(frame.assign(**edge_columns or {}), nodes=nodes)


def check(result, n_parts, imbalance, weights=None):
    mean = Fraction(len(result) if weights is None else sum(weights), n_parts)
    share, along = Fraction(str(imbalance)), result.values[result.rank.argsort()]
    assert sorted(result.rank) == list(range(len(result)))
    assert [part for part, _ in itertools.groupby(along)] == list(range(n_parts))
    for weight in np.bincount(result.values, weights):
        assert math.floor(mean * (1 - share)) <= weight <= math.ceil(mean * (1 + share))


@st.composite
def cases(draw):
    n = draw(st.integers(1, 14))
    node = st.integers(0, n - 1)
    edges = draw(st.lists(st.tuples(node, node, st.sampled_from([0, 0.1, 1, 7, 1e9])), max_size=40))
    sizes = draw(st.lists(st.sampled_from([1, 0, 2, 3]), min_size=n - 1, max_size=n - 1))
    columns = {"weight": [edge[2] for edge in edges]} if edges and draw(st.booleans()) else None
    x, y = np.random.default_rng(draw(node)).integers(3, size=(2, n))
    graph = graph_with([edge[:2] for edge in edges], columns, x=x, y=y, size=[1, *sizes])
    return graph, draw(node) + 1, draw(st.sampled_from([0, 0.1, 0.5, 3])), [1, *sizes]


@settings(max_examples=200)
@given(cases(), st.sampled_from(ORDERS), st.lists(st.sampled_from(REFINEMENTS), max_size=3), st.booleans())
def test_parts_are_balanced_and_contiguous(case, order, refinements, is_weighted):
    graph, n_parts, imbalance, sizes = case
    options = {"node_weight": "size"} if is_weighted else {}
    method = "+".join([order, *refinements])
    try:
        result = graph.partition(n_parts, imbalance, method=method, **options)
    except ArgumentError:
        with pytest.raises(ArgumentError, match="impossible"):
            graph.partition(n_parts, imbalance, **options)
        return
    check(result, n_parts, imbalance, sizes if is_weighted else None)
    if refinements and refinements[-1] != "median":
        before = graph.partition(n_parts, imbalance, method=method.rpartition("+")[0], **options)
        assert result.cut <= before.cut * (1 + 1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes(shape):
    graph = graph_of(SHAPES[shape].edges, range(60))
    for n_parts, method in itertools.product([1, 2, 7, 31, 60], ["affinity", *REFINEMENTS]):
        check(graph.partition(n_parts, 0.1, method=method), n_parts, 0.1)


@settings(max_examples=15)
@given(st.sampled_from(ORDERS), st.integers(2, 40), st.integers(0, 2**63 - 1))
def test_threads_do_not_change_the_answer(order, n_parts, seed):
    rng, edges = np.random.default_rng(seed), random_edges(120, 0.05, seed)
    graph = graph_with(edges, {"weight": rng.random(len(edges))}, x=rng.random(120), y=rng.random(120))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(line, "NODES_PER_TASK", 16)
        method = f"{order}+median+scan+combination"
        one, three = (graph.partition(n_parts, 0.2, method=method, seed=seed, threads=n) for n in (1, 3))
    assert (one.rank.tolist(), one.values.tolist()) == (three.rank.tolist(), three.values.tolist())


def test_affinity_keeps_cliques_together():
    cliques = nx.relabel_nodes(nx.ring_of_cliques(6, 8), lambda node: node * 7 % 48)
    assert graph_of(cliques.edges).partition(6, 0, method="affinity").cut == 6


def test_ties_and_a_hub_do_not_spoil_affinity():
    """A grid has no triangles, and the hub knows everyone. Chance would cut 1,500 of the grid's edges."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(32, 32))
    name = np.random.default_rng(0).permutation(1024).tolist()
    edges = [(name[a], name[b]) for a, b in grid.edges]
    for spokes in [], [(1024, node) for node in range(1024)]:
        part = graph_of(edges + spokes).partition(4, method="affinity").values
        assert sum(part[a] != part[b] for a, b in edges) < 200


def test_hilbert_makes_quadrants_of_a_square():
    x, y = np.divmod(np.arange(64), 8)
    result = graph_with([(0, 1)], x=x, y=y).partition(4, 0, method="hilbert")
    assert len(set(zip(x // 4, y // 4, result.values, strict=True))) == 4


def test_a_node_with_no_position_goes_beside_a_neighbour_or_last():
    nan = math.nan
    graph = graph_with(
        [(1, 3), (3, 4), (2, 5)], lat=[nan, 0, 50, nan, nan, 50], lon=[nan, 0, -10, 0, nan, 350]
    )
    result = graph.partition(2, 0, method="hilbert")
    assert result[1] == result[3] == result[4] != result[2] == result[5]
    assert result.rank[0] == 5
    check(graph.partition(2, 0, method="distance"), 2, 0)


def test_distance_joins_the_nearest():
    ring = [(0, 1), (1, 2), (2, 3), (3, 0)]
    for graph in (
        graph_of(ring, distance=[9, 1, 9, 1]),
        graph_with(ring, x=[0, 9, 9, 0], y=[0, 0, 1, 1]),
        graph_with(ring, latitude=[0, 0, 1, 1], longitude=[179.9, 170, 170, -179.9]),
        graph_with(ring, {"distance": [1, 9, 1, 9]}, x=[0, 9, 9, 0], y=[0, 0, 1, 1]),
    ):
        result = graph.partition(2, 0, method="distance")
        assert result[1] == result[2] != result[3] == result[0]


@pytest.mark.parametrize("method", ["hilbert", "distance"])
def test_a_graph_with_no_positions_is_refused(method):
    for graph in graph_of([(0, 1)]), graph_with([(0, 1)], x=[1, math.nan], y=[math.nan, 1]):
        with pytest.raises(ArgumentError, match=f'"{method}" needs .*latitude and longitude'):
            graph.partition(2, method=method)


def test_nodes_move_when_no_split_of_the_order_is_balanced():
    sizes = [5, 5, 1, 1]
    graph = graph_with([(0, 1), (2, 3)], x=range(4), y=[0] * 4, size=sizes)
    for method in "hilbert", "hilbert+median", "combination":
        check(graph.partition(2, 0, method=method, node_weight="size"), 2, 0, sizes)


def test_the_median_shortens_the_edges():
    edges = np.array(nx.ring_of_cliques(10, 6).edges)
    graph = graph_of(edges.tolist())
    ranks = (graph.partition(2, method=method).rank for method in ("random", "random+median"))
    before, after = (np.abs(np.diff(rank[edges])).sum() for rank in ranks)
    assert after < before / 2


@pytest.mark.parametrize("seed", range(5))
def test_dp_finds_the_best_splits_of_its_order(seed, monkeypatch):
    edges = random_edges(20, 0.2, seed)
    graph = graph_of(edges, range(20))
    result = graph.partition(4, 0.4, method="random+dp", seed=seed)
    cuts = [
        np.count_nonzero(np.diff(np.repeat(range(4), sizes)[result.rank[np.array(edges)]]))
        for sizes in itertools.product(range(3, 8), repeat=4)
        if sum(sizes) == 20
    ]
    assert result.cut == min(cuts)
    monkeypatch.setattr(refinement, "TABLE_STEPS", 1)  # so that blocks hold several nodes
    monkeypatch.setattr(refinement, "READING_STEPS", 1)
    coarse = graph.partition(4, 0.4, method="random+dp", seed=seed)
    check(coarse, 4, 0.4)
    assert result.cut <= coarse.cut <= graph.partition(4, 0.4, method="random", seed=seed).cut


def test_the_combination_finds_planted_groups_from_a_random_order():
    planted = nx.planted_partition_graph(4, 25, 0.6, 0.02, seed=1)
    between = sum(a // 25 != b // 25 for a, b in planted.edges)
    assert graph_of(planted.edges).partition(4, method="random+combination").cut == between
