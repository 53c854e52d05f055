"""Every query on the graphs at which algorithms tend to fail. Each answer is checked, drawn and tabled."""

import json
import pickle

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import coterie
from coterie.queries import QUERIES
from coterie.runtime import memory

pytestmark = pytest.mark.filterwarnings("ignore::coterie.DataWarning", "error::RuntimeWarning")

SHAPES = {
    "empty": nx.empty_graph(0),
    "one node": nx.empty_graph(1),
    "no edges": nx.empty_graph(5),
    "star": nx.star_graph(30),
    "clique": nx.complete_graph(12),
    "components": nx.disjoint_union_all([nx.complete_graph(1 + size % 4) for size in range(24)]),
    "text ids": nx.relabel_nodes(nx.karate_club_graph(), lambda node: f"{node} 'ü\" $x$"),
}
VENUES = pd.DataFrame({"id": ["west", "east"], "x": [0, 10], "y": [0, 0]})


def graph_like(shape, repeats=1, **columns):
    edges = pd.DataFrame(list(shape.edges) * repeats, columns=["source", "target"], dtype=object)
    nodes = pd.DataFrame({"id": list(shape), "x": np.arange(len(shape)) % 11, "y": 1})
    return coterie.read(edges.assign(**columns), nodes=nodes, directed=False)


def in_time(shape):
    """Each edge at each of five moments, so that the earliest walks are the shortest paths."""
    return graph_like(shape, 5, start=np.arange(5).repeat(shape.size()))


def first(shape):
    return next(iter(shape), 0)


def group(shape):
    found = graph_like(shape).group(first(shape), 3, radius=1, strangers=0)
    assert found.status == ("optimal" if nx.triangles(shape, first(shape)) else "infeasible")
    return found


def sweep(shape):
    found = graph_like(shape).sweep(first(shape), size=[1, 2], strangers=0)
    assert [len(each.members) for each in found.groups] == [1, 2 if shape.degree(first(shape)) else 0]
    return found


def seating(shape):
    found = graph_like(shape).seating(2, strangers=0, time_limit=1)
    assert len(found.tables) == len(nx.max_weight_matching(shape, maxcardinality=True))
    return found


def cores(shape):
    found = graph_like(shape).cores()
    assert found.to_dict() == nx.core_number(shape)
    return found


def degeneracy_model(shape):
    found = graph_like(shape).degeneracy_model(samples=20)
    assert found.statistic == (len(shape), shape.size(), max(nx.core_number(shape).values(), default=0))
    return found


def partition(shape):
    found = graph_like(shape).partition(min(2, max(len(shape), 1)), imbalance=0)
    assert found.cut == sum(found[a] != found[b] for a, b in shape.edges)
    assert np.ptp(np.bincount(found.values)) <= 1
    return found


def score_partition(shape):
    found = graph_like(shape).score_partition("x")
    assert found.cut == sum(found[a] != found[b] for a, b in shape.edges)
    return found


def assign(shape):
    found = graph_like(shape).assign(VENUES)
    assert found.cut == sum(found[a] != found[b] for a, b in shape.edges)
    assert sum(found.loads.values()) == len(shape)
    return found


def sparsify(shape):
    found = graph_like(shape).sparsify(keep=0.5)
    assert len(found.edges) == int(shape.size() / 2 + 0.5)
    assert all(shape.has_edge(*pair) for pair in found.edges.tolist())
    for keep in 0, 0.3, 0.9, 1:
        assert len(graph_like(shape).sparsify("auto", keep=keep)) == int(shape.size() * keep + 0.5)
    return found


def dominate(shape):
    found = graph_like(shape).dominate(share=1.0, length=1)
    assert found.reach == pytest.approx(len(shape))
    return found


def arrivals(shape):
    found = in_time(shape).arrivals(first(shape))
    assert set(found.ids.tolist()) == nx.node_connected_component(shape, first(shape))
    return found


def reach(shape):
    found = in_time(shape).reach()
    sizes = [len(nx.node_connected_component(shape, node)) - 1 for node in found.sources.tolist()]
    assert found.reached.ravel().tolist() == sizes
    return found


def contain(shape):
    found = in_time(shape).contain(first(shape), min(len(shape), 16))
    assert found.reached == shape.degree(first(shape))
    return found


def temporal_betweenness(shape):
    found = in_time(shape).temporal_betweenness()
    expected = {node: 2 * score for node, score in nx.betweenness_centrality(shape, normalized=False).items()}
    assert found.to_dict() == pytest.approx(expected)
    return found


def predict_links(shape):
    found = graph_like(shape).predict_links(5, members=2)
    assert not any(a == b or shape.has_edge(a, b) for a, b in found.edges.tolist())
    two_hops = sum(bool(nx.common_neighbors(shape, *pair)) for pair in nx.non_edges(shape))
    assert len(found) >= min(5, two_hops)
    return found


def complete(shape):
    for method in "bpr", "rules":
        found = graph_like(shape).complete(method=method, epochs=5)
        proposed = found.to_pandas()
        assert not any(map(shape.has_edge, proposed["subject"], proposed["object"]))
    return found


def classify_peers(shape):
    labels = np.arange(40) % 2
    features = 10 * labels[:, None] + np.random.default_rng(0).random((40, 2))
    found = graph_like(shape).classify_peers(features, labels, [first(shape)] * 40)
    assert found[first(shape)] == 1
    return found


REFUSED = {
    **{
        (query, "empty"): "has no node with id 0"
        for query in ("group", "sweep", "arrivals", "contain", "classify_peers")
    },
    **{("complete", shape): "no edges to learn from" for shape in ("empty", "one node", "no edges")},
    ("assign", "empty"): "no nodes to assign",
    ("score_partition", "empty"): "no nodes",
    ("partition", "empty"): "0 nodes",
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("query", [query.name for query in QUERIES])
def test_every_query_on_every_shape(query, shape):
    ask = globals()[query]
    if reason := REFUSED.get((query, shape)):
        with pytest.raises(coterie.ArgumentError, match=reason):
            ask(SHAPES[shape])
        return
    result = ask(SHAPES[shape])
    json.dumps(result.fields(), allow_nan=False)
    assert len(result.to_pandas().columns) >= 2
    assert len(result.preview(3)[1]) <= 3
    assert "object at" not in repr(result)
    json.dumps(result.stats, allow_nan=False)
    copy = pickle.loads(pickle.dumps(result))
    assert (repr(copy), copy._repr_html_()) == (repr(result), result._repr_html_())
    pd.testing.assert_frame_equal(copy.readable_table(), result.readable_table())
    plt.close(copy.plot())


@pytest.mark.parametrize("query", [query.name for query in QUERIES if query.name not in ("group", "sweep")])
def test_what_cannot_fit_is_refused_with_an_estimate(query, monkeypatch):
    monkeypatch.setattr(memory, "_NEGLIGIBLE_BYTES", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 100)
    with pytest.raises(
        coterie.ArgumentError, match=r"would take about [\d.]+ GB of memory, and this machine has"
    ):
        globals()[query](SHAPES["star"])
