import itertools
import json
import math
import random
import subprocess
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.stats import spearmanr

import coterie
from coterie.cyext.sparsify import fill_greedily
from coterie.queries.sparsify.pagerank import pagerank
from support.graphs import KITE, graph_of, random_edges
from support.procedures import call
from support.shared import shared

FILTERS, KNAPSACKS = ["jl", "dl", "disparity", "empirical"], ["jg", "jgpr", "jlpr", "pr", "random"]


def pairs(result):
    return set(map(tuple, result.edges.tolist()))


@pytest.fixture(scope="module")
def peer():
    """With hubs above the length at which lists get sorted, tied weights, and isolated nodes."""
    graph, rng = nx.powerlaw_cluster_graph(150, 4, 0.5, seed=1), random.Random(1)
    graph.add_nodes_from(range(150, 155))
    graph.add_edge(0, 155)
    nx.set_edge_attributes(graph, {edge: rng.choice([1, 1, 2, 5, 40]) for edge in graph.edges}, "weight")
    assert max(dict(graph.degree).values()) > 32
    return graph


@pytest.fixture(scope="module")
def graph(peer):
    return coterie.from_networkx(peer)


@pytest.fixture(scope="module")
def by_definition(peer):
    """Each method's profit and cost of an arc, or the test that a filter puts it to."""
    ranks, degree = nx.pagerank(peer, tol=1e-14, max_iter=999), peer.degree
    arcs = [(u, v) for u in peer for v in peer[u]]
    jaccard = {(u, v): score for u, v, score in nx.jaccard_coefficient(peer, arcs)}

    def dpr(u, v):
        return ranks[u] * degree[v] / sum(degree[w] for w in peer[u])

    def is_top(u, v, alpha, score):
        return v in sorted(peer[u], key=lambda w: (-score(w), w))[: math.ceil(degree[u] ** alpha - 1e-9)]

    def weight(u, v):
        return peer[u][v]["weight"]

    return {
        "jg": lambda u, v: (jaccard[u, v], 1),
        "jgpr": lambda u, v: (jaccard[u, v], 1 - dpr(u, v)),
        "jlpr": lambda u, v: (np.mean([jaccard[u, w] <= jaccard[u, v] for w in peer[u]]), 1 - dpr(u, v)),
        "pr": lambda u, v: (dpr(u, v), 1),
        "jl": lambda u, v, alpha: is_top(u, v, alpha, lambda w: jaccard[u, w]),
        "dl": lambda u, v, alpha: is_top(u, v, alpha, degree),
        "disparity": lambda u, v, alpha: (1 - weight(u, v) / degree(u, "weight")) ** (degree[u] - 1) < alpha,
        "empirical": lambda u, v, alpha: np.mean([weight(u, w) > weight(u, v) for w in peer[u]]) < alpha,
    }


def test_pagerank_equals_networkx(peer, graph):
    for weight, ours in ("weight", graph), (None, graph_of(peer.edges, peer.nodes)):
        expected = nx.pagerank(peer, weight=weight, tol=1e-15, max_iter=999)
        assert pagerank(ours.snapshot(), 2) == pytest.approx([expected[n] for n in range(156)], rel=1e-9)


@pytest.mark.parametrize("method", FILTERS)
def test_filters_follow_their_definitions(peer, graph, by_definition, method):
    passes = by_definition[method]
    for alpha in 0, 0.05, 0.3, 0.5, 1:
        expected = {(min(e), max(e)) for e in peer.edges if passes(*e, alpha) or passes(*e[::-1], alpha)}
        assert pairs(graph.sparsify(method, alpha=alpha)) == expected
        if method != "disparity" or alpha < 1:  # or ties fall between the two
            assert pairs(graph.sparsify(method, keep=len(expected) / len(peer.edges))) == expected


@pytest.mark.parametrize("method", KNAPSACKS[:-1])
def test_knapsack_methods_follow_their_definitions(peer, graph, by_definition, method):
    item = by_definition[method]
    everything = graph.sparsify(method, keep=1)
    expected = [max(np.divide(*item(u, v)), np.divide(*item(v, u))) for u, v in everything.edges.tolist()]
    assert everything.scores == pytest.approx(expected, rel=1e-8)
    assert (
        sorted(graph.sparsify(method, keep=0.3).scores)
        == sorted(everything.scores)[-round(0.3 * len(expected)) :]
    )

    arcs = list(peer.edges) + [edge[::-1] for edge in peer.edges] * (method != "jg")
    profits, costs = np.array([item(*arc) for arc in arcs]).T
    result = graph.sparsify(method, budget=200)
    assert result.bound == pytest.approx(-linprog(-profits, [costs], [200], bounds=(0, 1)).fun, rel=1e-7)
    assert result.cost <= 200
    assert result.bound - profits.max() <= result.profit <= result.bound
    assert 100 <= len(result) <= 201


@pytest.mark.parametrize("method", ["auto", *FILTERS, *KNAPSACKS])
def test_keep_is_exact_whatever_the_threads_and_rows(peer, graph, method):
    edges = sorted(peer.edges(data="weight"), key=hash)
    shuffled = graph_of([(v, u) for u, v, _ in edges], peer.nodes, weight=[w for *_, w in edges])
    for keep in 0, 0.001, 0.2, 0.5, 1:
        result = graph.sparsify(method, keep=keep, threads=1)
        assert len(pairs(result)) == math.floor(Fraction(str(keep)) * len(edges) + Fraction(1, 2))
        assert np.array_equal(result.edges, shuffled.sparsify(method, keep=keep, threads=3).edges)


def test_threads_share_a_large_graph_without_changing_the_answer():
    large = graph_of(np.random.default_rng(1).zipf(1.2, (400_000, 2)) % 20_000)
    for method in "jl", "jlpr":
        one, three = (large.sparsify(method, keep=0.2, threads=threads) for threads in (1, 3))
        assert np.array_equal(one.edges, three.edges)
    assert large.n_edges > 100_000


def test_a_power_that_floats_get_wrong():
    clique = graph_of(itertools.combinations(range(33), 2))  # all tie, so each keeps the 16 smallest ids
    assert {u for u, v in pairs(clique.sparsify("dl", alpha=0.8)) if v == 32} == set(range(16))


@pytest.mark.parametrize(("weights", "alpha"), [([8, 2], 0.2), ([9, 1], 0.1), ([19, 1], 0.05)])
def test_disparity_is_strict_at_round_values(weights, alpha):
    path = graph_of([(0, 1), (1, 2)], weight=weights)
    assert [len(path.sparsify("disparity", alpha=level)) for level in (alpha, alpha + 1e-9)] == [0, 1]


def test_own_values_follow_their_rows_and_are_paid_once():
    path = graph_of([(1, 2), (2, 3), (3, 4)], gain=[20, 500, 10], price=[1, 1, 1])
    assert pairs(path.sparsify(profit=path.to_pandas().sort_values("gain").gain, keep=0.3)) == {(2, 3)}
    for method in KNAPSACKS[2:]:
        result = path.sparsify(method, cost="price", budget=3)
        assert (len(result), result.cost) == (3, 3)


@pytest.mark.parametrize("method", ["jl", "dl"])
def test_scores_settle_a_small_keep(peer, graph, by_definition, method):
    def merit(u, v):
        return by_definition["jg"](u, v)[0] if method == "jl" else peer.degree[v]

    def best_merit(edge):
        return max(merit(*arc) for arc in (edge, edge[::-1]) if by_definition[method](*arc, 0))

    kept, firsts = pairs(graph.sparsify(method, keep=0.1)), pairs(graph.sparsify(method, alpha=0))
    assert kept < firsts
    assert min(map(best_merit, kept)) >= max(map(best_merit, firsts - kept))


@pytest.mark.parametrize("keep", [0.1, 0.2, 0.5])
def test_auto_preserves_more_than_random_choice(keep):
    graph = coterie.from_networkx(nx.powerlaw_cluster_graph(4000, 5, 0.6, seed=2))
    auto, chance = (graph.sparsify(method, keep=keep) for method in ("auto", "random"))
    ours, theirs = auto.quality(), chance.quality()
    assert ours["degree_correlation"] > theirs["degree_correlation"]
    assert ours["pagerank_overlap"] > theirs["pagerank_overlap"]
    assert abs(ours["clustering_change"]) < abs(theirs["clustering_change"])
    assert len(np.unique(auto.edges)) >= len(np.unique(chance.edges))


def test_auto_takes_local_similarity_where_that_preserves_more():
    graph = coterie.read(shared("data/graphs/soc-Epinions1.txt.gz"))
    assert np.array_equal(graph.sparsify("auto", keep=0.5).edges, graph.sparsify("jl", keep=0.5).edges)


def test_a_centrality_takes_the_place_of_pagerank(peer):
    fame = {node: (7 * node) % 11 for node in peer}
    graph = coterie.read(
        nx.to_pandas_edgelist(peer),
        nodes=pd.DataFrame({"id": list(fame), "fame": list(fame.values()), "debt": -1}),
    )

    def share(u, v):
        return fame[u] / sum(fame.values()) * peer.degree[v] / sum(peer.degree[w] for w in peer[u])

    result = graph.sparsify("pr", keep=1, centrality="fame")
    assert result.scores == pytest.approx([max(share(u, v), share(v, u)) for u, v in result.edges.tolist()])
    for options, message in [
        (dict(method="pr", centrality="debt"), "from 0 to .* is not on 0"),
        (dict(method="pr", centrality="wealth"), "no node has the property"),
        (dict(method="jl", centrality="fame"), "jl does not use it"),
        (dict(method="auto", cost="weight"), "auto takes only keep"),
    ]:
        with pytest.raises(coterie.ArgumentError, match=message):
            graph.sparsify(keep=0.5, **options)


def test_advice_when_not_every_node_can_keep_an_edge(graph):
    assert "keep none" in graph.sparsify(keep=0.1).advice()
    assert graph.sparsify(keep=0.5).advice() == graph.sparsify(alpha=0).advice() == ""


ITEMS = st.tuples(st.sampled_from([-2, 0, 0.1, 1, 1, 3, 7, 50]), st.sampled_from([0, 0.1, 0.2, 1, 1, 2, 9]))


@settings(max_examples=300)
@given(st.lists(ITEMS, min_size=1, max_size=8), st.sampled_from([0, 0.3, 1, 2, 3.3, 10, 99]))
def test_the_solver_against_brute_force(items, budget):
    profits, costs = zip(*items, strict=True)
    star = graph_of([(0, leaf + 1) for leaf in range(len(items))], gain=profits, price=costs)
    result = star.sparsify(profit="gain", cost="price", budget=budget)
    chosen = [items[leaf - 1] for leaf in result.edges[:, 1]]
    subsets = (s for size in range(len(items) + 1) for s in itertools.combinations(items, size))
    best = max(sum(p for p, _ in s) for s in subsets if math.fsum(c for _, c in s) <= budget)

    def greedy(key):
        useful = [item for item in items if item[0] > 0 and item[1] <= budget]
        order = sorted(useful, key=lambda item: -key(*item) if item[1] else -math.inf)
        fitting = [n for n in range(len(order) + 1) if math.fsum(c for _, c in order[:n]) <= budget]
        return sum(profit for profit, _ in order[: fitting[-1]])

    assert result.cost == math.fsum(cost for _, cost in chosen) <= budget
    assert result.profit == pytest.approx(sum(profit for profit, _ in chosen))
    assert result.profit == pytest.approx(max(greedy(lambda p, c: p / c), greedy(lambda p, c: p)))
    assert best / 2 - 1e-9 <= result.profit <= best + 1e-9 <= result.bound + 2e-9
    assert np.array_equal(star.sparsify(profit=profits, cost=costs, budget=budget).edges, result.edges)


@pytest.mark.parametrize("shape", ["sorted", "reversed", "equal", "peak"])
def test_selection_takes_linear_work(shape):
    for n in 1000, 300_000:
        rising = np.arange(n, dtype=float)
        key = {"sorted": rising, "reversed": -rising, "equal": 0 * rising, "peak": -abs(rising - n / 2)}[
            shape
        ]
        taken, _, _, spent, steps = fill_greedily(n + key, np.ones(n), n / 3, by_efficiency=True)
        assert np.array_equal(np.flatnonzero(taken), np.sort(np.argsort(-key, kind="stable")[: n // 3]))
        assert spent == n // 3
        assert steps < 8 * n


@pytest.mark.parametrize("share", [0, 1e-5, 0.01, 0.3, 0.6, 0.999, 1, 2])
@pytest.mark.parametrize("costs", ["even", "a few huge ones", "huge ones that come last"])
def test_selection_is_right_whatever_a_sample_suggests(costs, share):
    rng, n = np.random.default_rng(0), 200_000
    key, cost = rng.integers(2, 50_000, n).astype(float), rng.integers(1, 10, n).astype(float)
    if costs != "even":
        cost[:4] = 250_000
        key[:4] = 60_000 if costs == "a few huge ones" else 1
    key[4::7] = 0
    budget = share * cost[key > 0].sum()
    order = np.argsort(-key, kind="stable")
    order = order[(key[order] > 0) & (cost[order] <= budget)]
    count = np.cumsum(cost[order]).searchsorted(budget, "right")
    taken, split_item, gained, spent, _ = fill_greedily(key, cost, budget, by_efficiency=False)
    assert gained == key[order[:count]].sum()
    assert np.array_equal(np.flatnonzero(taken), np.sort(order[:count]))
    assert (split_item, spent) == (order[count] if count < len(order) else -1, cost[order[:count]].sum())


def test_the_kept_graph_and_its_quality(peer, graph):
    result = graph.sparsify("random", keep=0.5, seed=2)
    kept = result.graph.to_networkx()
    assert set(kept) == set(peer)
    assert {(min(u, v), max(u, v)): w for u, v, w in kept.edges(data="weight")} == {
        pair: peer.edges[pair]["weight"] for pair in pairs(result)
    }
    assert result.graph.cores().to_dict() == nx.core_number(kept)
    assert pairs(result) != pairs(graph.sparsify("random", keep=0.5))

    def top(each):
        ranks = nx.pagerank(each, tol=1e-12, max_iter=999)
        return set(sorted(ranks, key=ranks.get)[-16:])

    assert result.quality() == pytest.approx(
        {
            "degree_correlation": spearmanr(*([each.degree[n] for n in peer] for each in (peer, kept)))[0],
            "pagerank_overlap": len(top(peer) & top(kept)) / 16,
            "clustering_change": nx.average_clustering(kept) - nx.average_clustering(peer),
        }
    )


@pytest.mark.filterwarnings("ignore:.*this graph has none")
@pytest.mark.parametrize("n_nodes", [0, 3])
def test_graphs_with_no_edges(n_nodes):
    empty = graph_of([], range(3)).where(nodes=range(n_nodes))
    for method in FILTERS + KNAPSACKS:
        for amount in {"keep": 0.5}, {"alpha" if method in FILTERS else "budget": 0.5}:
            result = empty.sparsify(method, **amount)
            assert (result.edges.shape, result.graph.n_nodes) == ((0, 2), n_nodes)
    assert result.quality()["clustering_change"] == 0
    assert len(result.plot().axes) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(), "give one of keep, budget and alpha, such as"),
        (dict(keep=0.5, budget=1), "not keep and budget together"),
        (dict(keep=1.5), "keep must be a number from 0 to 1"),
        (dict(method="jg", budget=-1), "budget must be a number, 0 or more"),
        (dict(method="best", keep=1), "method must be one of auto, jl, dl"),
        (dict(budget=1), "jl has no costs"),
        (dict(method="jg", alpha=0.5), "alpha is for jl"),
        (dict(method="dl", profit="debt", keep=1), "dl takes no profit"),
        (
            dict(method="jg", cost="debt", budget=1),
            "the edge 1 - 2 has debt -1; it needs a finite number from 0",
        ),
        (dict(method="jg", cost=[1, math.nan], budget=1), "the edge 1 - 2 has no cost"),
        (dict(profit=[math.inf, 1], budget=1), "the edge 0 - 1 has profit inf"),
        (dict(profit=[1e308, 1], keep=1), "has profit 1e.308"),
        (dict(profit=[9, 1], cost=[1e-310, 0], budget=1), "profit of 9 over a cost of 1e-310 is beyond"),
        (dict(profit=[1, 1e-300], cost=[1, 1e99], keep=1), "profit of 1e-300 over a cost of 1e.99 is beyond"),
        (dict(profit=pd.Series([1, 2], ["a", "b"]), keep=1), "a series needs the index"),
        (dict(profit=[1], keep=1), "profit has 1 values, and needs one for each of the 2 rows"),
        (dict(profit=[["a"], 2], keep=1), "profit must be an edge property or an array of numbers"),
        (dict(profit="gain", keep=1), "profit: no edge has the property 'gain'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        graph_of([(0, 1), (1, 2)], debt=[1, -1]).sparsify(**options)


def test_a_filter_by_weight_warns_if_there_is_none():
    with pytest.warns(coterie.DataWarning, match="this graph has none"):
        graph_of(random_edges(9, 0.5, 1)).sparsify("disparity", alpha=0.1)


def test_cypher_and_the_command_line(db, file, tmp_path):
    expected = db.load(file(KITE), "kite").sparsify("jgpr", budget=4)
    call(db, "view", "same", nodes="kite", relationships="LINK")
    for name in "kite", "same":
        rows = call(db, "sparsify", name, method="jgpr", budget=4)
        assert [[row["source"]["id"], row["targetId"], row["score"]] for row in rows] == (
            expected.to_pandas().values.tolist()
        )
    (row,) = call(db, "sparsify.write", "same", method="jgpr", budget=4, property="kept")
    assert (row["written"], row["stats"]["bound"]) == (len(expected), expected.bound)

    command = [
        sys.executable,
        "-m",
        "coterie",
        "sparsify",
        "kite",
        "--profit",
        "n",
        "--keep",
        "0.2",
        "--json",
    ]
    db.cypher("MATCH (a)-[r:LINK]->(b) SET r.n = a.id + b.id")
    run = subprocess.run(
        [*command, "--write", "top", "--plot", tmp_path / "a.svg"], capture_output=True, text=True
    )
    assert json.loads(run.stdout)["edges"] == [[4, 5]]
    assert "on 1 relationships" in run.stderr
