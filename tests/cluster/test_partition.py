"""`partition` on a cluster. Most cases use a worker group inside this process, which is much quicker."""

import numpy as np
import pandas as pd
import pytest

import coterie
from coterie.errors import ArgumentError, DataWarning
from coterie.queries.partition.distributed import affinity, subproblems
from support.clusters import killing_one
from support.partitions import cut_of, is_balanced
from support.worker_groups import InlineCluster


def tables(seed, n_nodes, n_edges, is_weighted=False):
    """Mostly between near ids, with a hub, repeats, self-loops, and a tenth of the nodes isolated."""
    random, n_joined = np.random.default_rng(seed), max(n_nodes * 9 // 10, 1)
    source = random.integers(n_joined, size=n_edges)
    target = (source + random.geometric(0.1, n_edges) - 1) % n_joined
    source[random.random(n_edges) < 0.05] = 0
    edges = pd.DataFrame({"source": source, "target": target})
    if is_weighted:
        edges["weight"] = random.integers(0, 40, n_edges) / 8
    return edges, pd.DataFrame({"id": range(n_nodes), "load": random.integers(0, 9, n_nodes) / 4})


def graph_of(edges, nodes):
    return coterie.read(edges, nodes=nodes)


def check(result, edges, nodes, n_parts, imbalance=0.03, node_weight=None):
    rows = edges[edges.source != edges.target]
    pairs, part = [tuple(sorted(pair)) for pair in zip(rows.source, rows.target, strict=True)], result.values
    degree = np.bincount(np.array(list(set(pairs)), int).ravel(), minlength=len(nodes))
    loads = {None: np.ones(len(nodes)), "degree": degree, "load": nodes.load.to_numpy()}[node_weight]
    pairs, weights = (pairs, rows.weight.tolist()) if "weight" in rows else (set(pairs), None)
    assert is_balanced(part.tolist(), loads.tolist(), n_parts, imbalance)
    assert result.cut == cut_of(part, pairs, weights) == result.parts.cut.sum() / 2
    assert result.cut_share == result.cut / ((sum(weights) if weights else len(pairs)) or 1)
    assert result.parts.weight.tolist() == np.bincount(part, loads).tolist()
    assert sorted(result.rank) == list(range(len(nodes)))
    assert (result.splits.searchsorted(result.rank, "right") == part).all()


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(subproblems, "LEAST_CAPACITY", 16)
    monkeypatch.setattr(affinity, "SMALLEST_PIECE", 16)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("seed", range(12))
def test_is_valid_and_the_same_for_any_number_of_workers(seed):
    edges, nodes = tables(seed, 90, 300, is_weighted=seed % 2)
    n_parts, imbalance = [(2, 0), (3, 0.03), (7, 0.2), (4, 1.5)][seed // 3]
    node_weight = [None, "degree", "load"][seed % 3]
    imbalance = imbalance or (0.02 if node_weight else 0)
    graph = graph_of(edges, nodes)
    one, many = (
        graph.partition(n_parts, imbalance, node_weight=node_weight, seed=seed, cluster=InlineCluster(size))
        for size in (1, 2 + seed % 3)
    )
    check(many, edges, nodes, n_parts, imbalance, node_weight)
    assert many.rank.tolist() == one.rank.tolist()


@pytest.mark.parametrize(
    ("n_nodes", "n_edges", "n_parts"), [(1, 1, 1), (3, 4, 2), (4, 9, 4), (6, 0, 3), (9, 20, 1)]
)
def test_more_workers_than_nodes_or_edges(n_nodes, n_edges, n_parts):
    edges, nodes = tables(1, n_nodes, n_edges)
    check(graph_of(edges, nodes).partition(n_parts, cluster=InlineCluster(5)), edges, nodes, n_parts)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("method", ["affinity", "affinity+median", "random+scan", "affinity+mincut"])
def test_these_stages_give_one_machines_line(method, is_weighted, monkeypatch):
    monkeypatch.setattr(affinity, "SMALLEST_PIECE", 16)
    edges, nodes = tables(2, 400, 1500, is_weighted)
    if is_weighted:
        edges = edges.drop_duplicates(["source", "target"])
        edges.loc[edges.index[edges.source != edges.target][0], "weight"] = 64  # so scaled weights are exact
        edges = edges[edges.weight > 0]
    graph = graph_of(edges, nodes)
    alone, divided = (
        graph.partition(5, 0.1, method=method, cluster=each) for each in (None, InlineCluster(3))
    )
    assert divided.rank.tolist() == alone.rank.tolist()
    assert divided.parts.equals(alone.parts)


@pytest.mark.parametrize("n_parts", [2, 12])
def test_cuts_about_as_little_as_one_machine(n_parts):
    graph = graph_of(*tables(3, 3000, 15_000))
    alone = graph.partition(n_parts, method="combination")
    assert graph.partition(n_parts, cluster=InlineCluster(3)).cut <= 1.05 * alone.cut


def test_a_subproblem_holds_little_of_the_graph_even_if_a_window_is_all_of_it(monkeypatch):
    graph, gathered, unpack_rows = graph_of(*tables(4, 4000, 30_000)), [], subproblems.unpack_rows

    def watched(*arguments):
        arcs = unpack_rows(*arguments)
        gathered.append(len(arcs[1]))
        return arcs

    monkeypatch.setattr(subproblems, "unpack_rows", watched)
    graph.partition(2, 0.9, method="random+swap+mincut", cluster=InlineCluster(4))
    assert 0 < max(gathered) < 2 * 30_000 / 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "hilbert+swap"}, 'on a cluster, the order is "affinity" or "random"'),
        ({"method": "distance"}, 'not "distance"'),
        ({"warm_start": "load"}, "warm_start needs the whole graph on one machine"),
        ({"effort": 2}, "effort needs the whole graph on one machine"),
        ({"node_weight": "absent"}, "no node has the property"),
    ],
)
def test_refuses_before_any_edge_is_sent(options, message):
    cluster = InlineCluster(2)
    with pytest.raises(ArgumentError, match=message):
        graph_of(*tables(5, 20, 40)).partition(2, cluster=cluster, **options)
    assert cluster.worker_group.n_steps == 0


def test_a_stored_graph_gives_the_same_on_real_workers(db, client):
    edges, nodes = tables(6, 30, 90, is_weighted=True)
    options, heard = {"imbalance": 0.2, "node_weight": "degree"}, set()
    stored = db.load(edges, name="divided", nodes=nodes)
    result = stored.partition(3, cluster=client, progress=lambda stage, *_: heard.add(stage), **options)
    expected = graph_of(edges, nodes).partition(3, cluster=InlineCluster(2), **options)
    check(result, edges, nodes, 3, **options)
    assert result.rank.tolist() == expected.rank.tolist()
    assert repr(result) == repr(expected)
    assert {"sending edges", "ordering: affinity", "refining: swap"} <= heard
    rounds = {each["round"]: each["bytes"] for each in result.stats["cluster"]["rounds"]}
    assert all(rounds[name] for name in ("sending edges", "common neighbours", "affinity 2", "mincut 1"))
    drawn = result.plot().axes[0].images[0].get_array()
    assert drawn.sum() == result.parts.weight.sum()
    result.write("shard")
    assert stored.partition(3, warm_start="shard", max_moves=0, **options).cut == result.cut


def test_a_killed_worker_changes_nothing(frail_client):
    graph, options = graph_of(*tables(7, 12, 30)), {"imbalance": 0.2, "method": "affinity+swap"}
    progress = killing_one(frail_client, "ordering: affinity")
    with pytest.warns(DataWarning, match="starts again"):
        result = graph.partition(2, cluster=frail_client, progress=progress, **options)
    assert result.stats["cluster"]["restarts"] == 1
    assert result.rank.tolist() == graph.partition(2, cluster=InlineCluster(1), **options).rank.tolist()
