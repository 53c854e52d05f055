"""Link prediction: its features, its split, its ranking and its writing."""

import itertools
import math
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import LinearSVC

import coterie
from coterie import ArgumentError, ConflictError, DataWarning
from coterie.cyext.links import local_features, truncated_betweenness
from coterie.queries.links import candidates, features
from coterie.queries.links.features import GraphState
from coterie.queries.links.sparsifiers import SPARSIFIERS, sparsified
from coterie.store import proposals
from support.graphs import graph_of
from support.procedures import call
from support.shared import shared

SOCIAL = nx.powerlaw_cluster_graph(300, 5, 0.8, seed=1)


def network_of(graph):
    return GraphState.of(len(graph), np.array(graph.edges, np.int32).reshape(-1, 2))


def as_set(pairs):
    return set(map(frozenset, np.asarray(pairs).tolist()))


def propflow(graph, root, length):
    """Flow goes on only from the nodes that a step reaches for the first time."""
    scores, front, seen = Counter(), {root: 1}, {root}
    for _ in range(length):
        arriving = Counter()
        for node, flow in front.items():
            arriving.update(dict.fromkeys(graph[node], flow / max(graph.degree[node], 1)))
        scores.update(arriving)
        front = {node: flow for node, flow in arriving.items() if node not in seen}
        seen |= front.keys()
    return scores


@pytest.mark.parametrize("seed", range(4))
def test_features_equal_networkx(seed):
    graph = nx.gnp_random_graph(14, 0.12 + 0.1 * seed, seed=seed)
    pairs = list(itertools.permutations(graph, 2))
    found = features.pair_features(network_of(graph), np.array(pairs, np.int32), 200).T
    assert found[0].tolist() == [len(nx.common_neighbors(graph, *pair)) for pair in pairs]
    for column, index in enumerate(
        [nx.jaccard_coefficient, nx.adamic_adar_index, nx.preferential_attachment], 1
    ):
        assert found[column] == pytest.approx([value for *_, value in index(graph, pairs)])
    katz, rank = {}, {}
    for root in graph:
        start = {node: float(node == root) for node in graph}
        katz[root] = nx.katz_centrality_numpy(graph, features.KATZ_DECAY, start, normalized=False)
        rank[root] = nx.pagerank(graph, personalization=start, tol=1e-13, max_iter=1000)
    assert found[4] == pytest.approx([katz[u][v] for u, v in pairs], abs=1e-14)
    assert found[5] == pytest.approx([rank[u][v] + rank[v][u] for u, v in pairs], abs=1e-9)
    short = features.pair_features(network_of(graph), np.array(pairs, np.int32), 3).T
    rooted = [sorted(pair, key=lambda node: (graph.degree[node], node)) for pair in pairs]
    assert short[6] == pytest.approx([propflow(graph, u, 3)[v] for u, v in rooted])
    step = features.KATZ_DECAY * nx.to_numpy_array(graph)
    assert short[4] == pytest.approx([(step + step @ step + step @ step @ step)[pair] for pair in pairs])


def test_short_paths_equal_edge_betweenness():
    graph = nx.gnp_random_graph(30, 0.12, seed=1)
    network = network_of(graph)
    uses, edges = (
        truncated_betweenness(*network.csr, np.arange(30, dtype=np.int32), 30, 10**9),
        network.edges(),
    )
    expected = nx.edge_betweenness_centrality(graph, normalized=False)
    assert uses[network.arcs(edges)] == pytest.approx([expected[tuple(edge)] for edge in edges.tolist()])


def test_each_sparsifier_keeps_its_own_share_of_the_edges():
    kept = {
        (name, copy): as_set(
            sparsified(network_of(SOCIAL), name, copy, 0.3, np.random.default_rng(copy)).edges()
        )
        for name in SPARSIFIERS
        for copy in (0, 1)
    }
    assert {len(edges) for edges in kept.values()} == {round(0.3 * len(SOCIAL.edges))}
    assert all(edges <= as_set(SOCIAL.edges) for edges in kept.values())
    assert len(set(map(frozenset, kept.values()))) == len(kept)
    sums = {edge: sum(SOCIAL.degree[node] for node in edge) for edge in as_set(SOCIAL.edges)}
    assert min(map(sums.get, kept["degree", 0])) >= max(map(sums.get, sums.keys() - kept["degree", 0]))


def test_the_candidates_are_the_best_by_adamic_adar(monkeypatch):
    index = {frozenset((u, v)): value for u, v, value in nx.adamic_adar_index(SOCIAL)}
    for size in 50, 10**6:
        listed = candidates.best_candidates(network_of(SOCIAL), size, np.random.default_rng(0), 2)
        expected = sorted(filter(None, index.values()), reverse=True)[:size]
        assert [index[frozenset(pair)] for pair in listed.tolist()] == pytest.approx(expected)
    monkeypatch.setattr(candidates, "TWO_HOP_PATHS_PER_EDGE", 0.1)
    leaves = candidates.best_candidates(network_of(nx.star_graph(100)), 20, np.random.default_rng(0), 1)
    assert (len(as_set(leaves)), leaves.min() > 0) == (20, True)


@pytest.mark.parametrize(
    "split", ["random", "time", 900, list(SOCIAL.edges)[::9]], ids=lambda each: str(each)[:6]
)
def test_no_held_out_edge_reaches_a_feature(monkeypatch, split):
    graph, asked = graph_of(SOCIAL.edges, start=np.random.default_rng(0).permutation(len(SOCIAL.edges))), []

    def spy(indptr, indices, pairs, *more):
        asked.append((GraphState(indptr, indices), pairs))
        return local_features(indptr, indices, pairs, *more)

    monkeypatch.setattr(features, "local_features", spy)
    result = graph.predict_links(split=split, members=4, threads=1, node=0)
    test = result._evaluation.test
    held_out = as_set(test.pairs[test.is_link])
    evaluating = [network for network, pairs in asked if not (pairs[:, 0] == 0).all()]
    assert len(evaluating) > 2 * 4
    assert len(held_out) > 100
    assert all(held_out.isdisjoint(as_set(network.edges())) for network in evaluating)
    assert any(held_out & as_set(network.edges()) for network, _ in asked)  # the proposals do use them


def test_the_evaluation_is_the_same_if_the_held_out_edges_are_not_in_the_graph():
    edges = pd.DataFrame(SOCIAL.edges, columns=["source", "target"]).sample(frac=1, random_state=1)
    edges["start"], nodes = range(len(edges)), pd.DataFrame({"id": range(300)})
    whole, without = (
        coterie.read(rows, nodes=nodes).predict_links(split=edges[::9], members=4).evaluation()
        for rows in (edges, edges.drop(edges.index[::9]))
    )
    pd.testing.assert_frame_equal(whole, without)


@pytest.mark.parametrize(
    "options", [{"members": 4}, {"members": 0}, {"members": 4, "keep": 1, "method": "deds"}]
)
def test_proposals_are_the_best_scores_and_never_edges(options):
    graph = coterie.from_networkx(SOCIAL)
    result = graph.predict_links(40, **options)
    two_hop = [pair for pair in nx.non_edges(SOCIAL) if nx.common_neighbors(SOCIAL, *pair)]
    assert result.scores.tolist() == sorted(result.score(two_hop), reverse=True)[:40]
    assert result.score(result.edges[:, ::-1]).tolist() == result.scores.tolist()
    assert as_set(result.edges).isdisjoint(as_set(SOCIAL.edges))
    test, found = result._evaluation.test, result._evaluation.ensemble
    assert result.auc == roc_auc_score(test.is_link[: test.n_for_auc], found[: test.n_for_auc]) > 0.7
    own = graph.predict_links(1000, node=299, **options)
    assert own.edges[:, 0].tolist() == [299] * len(own)
    assert sorted(own.edges[:, 1]) == sorted(nx.non_neighbors(SOCIAL, 299))
    turned = graph_of(edge[::-1] for edge in reversed(list(SOCIAL.edges)))
    assert turned.predict_links(40, threads=1, **options).fields() == result.fields()


def test_the_ensemble_beats_its_members_and_adamic_adar():
    graph = coterie.read(shared("data/graphs/CollegeMsg.txt.gz"))
    auc = graph.predict_links(method="deds", candidates=2000).evaluation()["auc"]
    assert auc["ensemble"] > auc.drop("ensemble").max()


@pytest.mark.parametrize("name", ["ca-GrQc.txt.gz", "cond-mat.gml.gz"])
def test_the_default_is_not_behind_a_classic_index(name):
    table = coterie.read(shared(f"data/graphs/{name}")).predict_links().evaluation()
    best = table.loc[
        ["adamic_adar", "resource_allocation", "common_neighbours"], ["two_hop_auc", "precision"]
    ].max()
    assert table.loc["ensemble", "two_hop_auc"] > best["two_hop_auc"]
    assert table.loc["ensemble", "precision"] >= best["precision"] - 0.03


def test_the_classic_rows_of_the_evaluation_equal_networkx():
    held_out = list(SOCIAL.edges)[::9]
    result = coterie.from_networkx(SOCIAL).predict_links(split=held_out, members=0)
    rest, test = nx.restricted_view(SOCIAL, [], held_out), result._evaluation.test
    pairs = test.pairs[test.two_hop_rows].tolist()
    assert all(nx.common_neighbors(rest, *pair) for pair in pairs)
    index = [value for *_, value in nx.resource_allocation_index(rest, pairs)]
    expected = roc_auc_score([SOCIAL.has_edge(*pair) for pair in pairs], index)
    assert result.evaluation().loc["resource_allocation", "two_hop_auc"] == pytest.approx(expected, abs=1e-3)


def test_each_proposal_names_its_rarest_common_neighbours():
    result = coterie.from_networkx(SOCIAL).predict_links(20, members=0)
    table = result.explain()
    assert table[["source", "target", "score"]].equals(result.to_pandas())
    for row, reason in zip(table.itertuples(), result.reasons, strict=True):
        common = sorted(
            nx.common_neighbors(SOCIAL, row.source, row.target), key=lambda v: (SOCIAL.degree[v], v)
        )
        assert (row.common_neighbours, row.via, row.reason) == (len(common), common[:5], reason)
        assert reason.startswith(f"both link to {common[0]}")
    u, v = next(pair for pair in nx.non_edges(SOCIAL) if not nx.common_neighbors(SOCIAL, *pair))
    far = result.explain([(u, v)]).iloc[0]
    assert far.reason == f"no common neighbour; degrees {SOCIAL.degree[u]} and {SOCIAL.degree[v]}"


@pytest.mark.parametrize("classifier", [GaussianNB(), LinearSVC()], ids=str)
def test_another_classifier(classifier):
    result = coterie.from_networkx(SOCIAL).predict_links(classifier=classifier, keep=1, members=2)
    assert {type(member.classifier) for member in result._ensemble.members} == {type(classifier)}
    assert result.auc > 0.7
    assert len(result.plot().axes[0].lines) == 4
    sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.parametrize(
    ("edges", "expected"),
    [([], []), ([(1, 1)], []), ([(1, 2), (2, 3)], [[1, 3]]), (list(itertools.combinations(range(4), 2)), [])],
)
def test_a_graph_too_small_to_learn_from(edges, expected):
    with pytest.warns(DataWarning, match="too few edges"):
        result = graph_of(edges).predict_links()
    assert result.edges.tolist() == expected
    assert result.scores == pytest.approx([1 / (1 + math.log(2))] * len(expected))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(node=999), "node: the graph has no node with id 999"),
        (dict(split="time"), "have no times"),
        (dict(split=0.2), "holdout="),
        (dict(split=[(1, 999)]), "split: the graph has no node"),
        (dict(split=[1, 2]), "list of pairs"),
        (dict(classifier=GaussianNB), "scikit-learn classifier"),
        (dict(keep=0), "keep must be"),
        (dict(method="deds", members=0), "at least 1 for deds"),
    ],
)
def test_a_bad_question_is_refused(options, message):
    with pytest.raises(ArgumentError, match=message):
        coterie.from_networkx(SOCIAL).predict_links(**options)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.tree", None)
    with pytest.raises(coterie.MissingExtraError, match="pip install scikit-learn"):
        coterie.from_networkx(SOCIAL).predict_links()


def test_proposals_are_written_under_a_type_of_their_own(db, monkeypatch):
    def stored(type):
        rows = db.cypher(f"MATCH (a)-[r:{type}]->(b) RETURN a.id AS source, b.id AS target, r.score AS score")
        return sorted(tuple(row.values()) for row in rows)

    graph = db.load(coterie.from_networkx(SOCIAL), "social")
    result = graph.predict_links(30, members=2)
    expected = sorted(result.to_pandas().itertuples(index=False, name=None))
    assert (result.write("MAYBE"), stored("MAYBE"), graph.n_edges) == (30, expected, len(SOCIAL.edges))
    rows = call(db, "predictLinks", "social", top=30, members=2)
    assert sorted((row["sourceId"], row["target"]["id"], row["score"]) for row in rows) == expected
    assert [row["reason"] for row in rows] == result.reasons
    assert {row["why"] for row in db.cypher("MATCH ()-[r:MAYBE]->() RETURN r.reason AS why")} == set(
        result.reasons
    )
    assert call(db, "predictLinks.write", "social", top=5, members=2, property="MAYBE")[0]["written"] == 5
    assert len(stored("MAYBE")) == 5
    monkeypatch.setattr(proposals, "MOST_IN_TRANSACTION", 4)
    monkeypatch.setattr(proposals, "IN_BATCH", 4)
    assert (result.write("MAYBE"), stored("MAYBE")) == (30, expected)

    db.cypher("MATCH (a:social {id: 1}), (b:social {id: 2}) CREATE (a)-[:MINE]->(b)")
    for type, message in ("LINK", "graph's own edges"), ("MINE", "no result wrote"):
        with pytest.raises(ConflictError, match=message):
            result.write(type)
    assert result.write("MINE", overwrite=True) == 30
    db.load(graph_of([(1, 2)]), "social", replace=True)  # with no force: they were Coterie's
    assert stored("MAYBE") == []
