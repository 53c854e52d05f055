"""`dominate` against dense recurrences and plain greedy."""

import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coterie
from coterie.queries.dominate import exact, query
from coterie.runtime import memory
from support.graphs import KITE, graph_of, random_edges
from support.procedures import call

METHODS = ["auto", "exact", "sampled", "degree", "cover"]
MIXES = [{"time": 1}, {"reach": 1}, {"time": 0.5, "reach": 2}]


class Case:
    """A graph on the ids 0 to n - 1, with its dense transition matrix."""

    def __init__(self, n, edges, weights=None):
        self.n, edges = n, list(edges)
        self.graph = graph_of(edges, range(n), **({"weight": weights} if weights else {}))
        matrix = np.zeros((n, n))
        for (u, v), weight in zip(edges, weights or [1] * len(edges), strict=True):
            matrix[u, v] = matrix[v, u] = weight
        matrix += np.diag(matrix.sum(axis=1) == 0)
        self.matrix = matrix / matrix.sum(axis=1, keepdims=True)

    def sums(self, is_chosen, length):
        """Of the hitting times and the chances to hit, for each column of `is_chosen`."""
        time, reach = np.zeros(is_chosen.shape), is_chosen * 1.0
        for _ in range(length):
            time = np.where(is_chosen, 0, 1 + self.matrix @ time)
            reach = np.where(is_chosen, 1, self.matrix @ reach)
        return time.sum(axis=0), reach.sum(axis=0)

    def curves(self, nodes, length):
        """The sums for every prefix, the empty one too."""
        is_chosen = np.zeros((self.n, len(nodes) + 1), bool)
        is_chosen[nodes] = np.triu(np.ones((len(nodes), len(nodes) + 1), bool), 1)
        return self.sums(is_chosen, length)

    def regrets(self, nodes, length, mix):
        """For each choice, how much more the best node would have gained."""
        for size, node in enumerate(nodes):
            is_chosen = np.eye(self.n, dtype=bool)
            is_chosen[nodes[:size]] = True
            time, reach = self.sums(is_chosen, length)
            scores = mix.get("reach", 0) * reach - mix.get("time", 0) * time
            yield scores.max() - scores[node]


@st.composite
def cases(draw):
    n, seed = draw(st.integers(1, 40)), draw(st.integers(0, 999))
    edges = random_edges(n, draw(st.sampled_from([0, 0.04, 0.1, 0.3, 1])), seed)
    values = draw(st.sampled_from([None, [0, 1, 2.5], [1e-90, 1e-3, 1, 1e90]]))
    return Case(n, edges, values and np.random.default_rng(seed).choice(values, len(edges)).tolist())


@pytest.fixture(scope="module", params=["plain", "weighted"])
def social(request):
    edges = list(nx.powerlaw_cluster_graph(200, 2, 0.6, seed=1).edges)
    weights = np.random.default_rng(1).lognormal(size=len(edges)).tolist()
    return Case(203, edges, weights if request.param == "weighted" else None)


def directed_case(n, density, seed, is_weighted):
    rng = np.random.default_rng(seed)
    arcs = (rng.random((n, n)) < density) * (rng.choice([0, 1, 2.5], (n, n)) if is_weighted else 1)
    np.fill_diagonal(arcs, 0)
    source, target = np.nonzero(arcs)
    rows = pd.DataFrame(
        {"source": source, "target": target, **({"weight": arcs[source, target]} if is_weighted else {})}
    )
    case = Case(n, [])
    case.graph = coterie.read(rows, nodes=pd.DataFrame({"id": range(n)}), directed=True)
    arcs = arcs + np.diag(arcs.sum(axis=1) == 0)
    case.matrix = arcs / arcs.sum(axis=1, keepdims=True)
    return case


@pytest.mark.parametrize("seed", range(24))
def test_walks_that_follow_direction(seed):
    case, length, mix = (
        directed_case(30, [0.04, 0.1, 0.4][seed % 3], seed, seed % 2),
        1 + seed % 7,
        MIXES[seed // 8],
    )
    for method in METHODS:
        result = case.graph.dominate(
            12, length, objective=mix, method=method, follow_direction=True, walks=2000
        )
        (time, reach), table = case.curves(result.nodes, length), result.to_pandas()
        assert table["reach"].tolist() == pytest.approx(reach[1:])
        assert table["time_saved"].tolist() == pytest.approx(-np.diff(time), abs=1e-9)
        if method in ("auto", "exact", "sampled"):
            assert max(case.regrets(result.nodes, length, mix)) < (0.3 if method == "sampled" else 1e-8)


def test_direction_decides_who_is_found():
    star = coterie.read(pd.DataFrame({"source": [0, 0, 0, 1, 2], "target": [1, 2, 3, 3, 3]}), directed=True)
    for method in METHODS:
        assert star.dominate(1, method=method, follow_direction=True).nodes == [3]
    path = graph_of([(0, 1), (1, 2), (2, 3)])
    with pytest.warns(coterie.DataWarning, match="undirected.*directed=True"):
        assert path.dominate(2, follow_direction=True).nodes == path.dominate(2).nodes


def test_a_star_by_hand():
    star = graph_of([("hub", leaf) for leaf in "abc"], ["hub", "a", "b", "c", "alone"])
    result = star.dominate(2, length=4)
    assert (result.nodes, result.hitting_time, result.reach, result.share) == (["hub", "alone"], 1, 5, 1)
    assert result.to_pandas().to_dict("list") == {
        "id": ["hub", "alone"],
        "size": [1, 2],
        "time_saved": pytest.approx([13, 4]),
        "reach_added": pytest.approx([4, 1]),
        "hitting_time": pytest.approx([7 / 4, 1]),
        "reach": pytest.approx([4, 5]),
    }


@settings(max_examples=120)
@given(cases(), st.integers(1, 9), st.sampled_from(MIXES))
def test_each_exact_choice_is_the_best(case, length, mix):
    nodes = case.graph.dominate(case.n, length, objective=mix, method="exact").nodes
    assert sorted(nodes) == list(range(case.n))
    assert max(case.regrets(nodes, length, mix)) < 1e-8


@pytest.mark.parametrize(("length", "mix"), [(6, MIXES[0]), (6, MIXES[1]), (64, MIXES[2])])
def test_more_candidates_than_the_pool_holds(length, mix):
    n = 170 if length == 6 else 80
    ring = Case(n, nx.watts_strogatz_graph(n, 6, 0.02, seed=1).edges)
    nodes = ring.graph.dominate(25, length, objective=mix).nodes
    assert max(ring.regrets(nodes, length, mix)) < 1e-8


@settings(max_examples=100)
@given(cases(), st.integers(1, 7), st.sampled_from(METHODS), st.data())
def test_what_is_reported_is_exact(case, length, method, data):
    size = data.draw(st.integers(1, case.n))
    result = case.graph.dominate(size, length, method=method, walks=3)
    (time, reach), table = case.curves(result.nodes, length), result.to_pandas()
    assert len(set(result.nodes)) == size
    assert table["id"].tolist() == result.nodes
    for name, expected in {
        "time_saved": -np.diff(time),
        "reach_added": np.diff(reach),
        "hitting_time": time[1:] / np.maximum(case.n - np.arange(1, size + 1), 1),
        "reach": reach[1:],
    }.items():
        np.testing.assert_allclose(table[name], expected, atol=1e-9)
    assert (result.hitting_time, result.reach) == tuple(table[["hitting_time", "reach"]].iloc[-1])


@settings(max_examples=80)
@given(cases(), st.sampled_from([0, 0.1, 0.5, 0.9, 1]), st.sampled_from(METHODS))
def test_a_share_takes_the_shortest_prefix_that_reaches_it(case, share, method):
    nodes = case.graph.dominate(share=share, length=3, method=method, walks=5).nodes
    order = case.graph.dominate(case.n, 3, objective="reach", method=method, walks=5).nodes
    is_enough = case.curves(order, 3)[1] >= share * case.n * (1 - 1e-13)
    assert nodes == order[: is_enough.argmax()]


@pytest.mark.parametrize("mix", MIXES)
def test_many_walks_choose_nearly_the_best(social, mix):
    nodes = social.graph.dominate(20, 4, objective=mix, method="sampled", walks=1000).nodes
    # A gain of 100 is off by about sqrt(100 * 4 / 1000), which is 0.6.
    assert max(social.regrets(nodes, 4, mix)) < 0.6


@settings(max_examples=40)
@given(cases())
def test_the_baselines(case):
    around = [{node, *case.graph.snapshot().neighbours(node).tolist()} for node in range(case.n)]
    by_degree = sorted(range(case.n), key=lambda node: -len(around[node]))
    assert case.graph.dominate(case.n, method="degree").nodes == by_degree
    left, covered = list(range(case.n)), set()
    for node in case.graph.dominate(case.n, method="cover").nodes:
        assert node == max(left, key=lambda node: len(around[node] - covered))
        left.remove(node)
        covered |= around[node]


@pytest.mark.parametrize("method", ["exact", "sampled"])
def test_threads_change_nothing(social, method, monkeypatch):
    monkeypatch.setattr(exact, "LEAST_PARALLEL_WORK", -1)
    one, *more = (social.graph.dominate(60, method=method, threads=n).to_pandas() for n in (1, 2, 7))
    assert all(one.equals(table) for table in more)


def test_the_seed_picks_the_walks(social):
    first, again, other = (social.graph.dominate(30, method="sampled", walks=2, seed=s) for s in (1, 1, 2))
    assert first.nodes == again.nodes != other.nodes


def test_auto_goes_on_by_sampling_if_the_walks_fit(social, monkeypatch):
    best = social.graph.dominate(60)
    monkeypatch.setattr(query, "EXACT_WORK", 20_000)
    monkeypatch.setattr(query, "EXACT_WORK_PER_STEP", 0)
    mixed = social.graph.dominate(60, walks=400)
    assert (best.method, mixed.method) == ("exact", "exact+sampled")
    assert mixed.nodes[:3] == best.nodes[:3]
    assert max(social.regrets(mixed.nodes, 6, MIXES[0])) < 1
    np.testing.assert_allclose(mixed.to_pandas()["reach"], social.curves(mixed.nodes, 6)[1][1:])
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**8)
    assert social.graph.dominate(60, walks=10**6).nodes == best.nodes


@pytest.mark.parametrize("method", METHODS)
def test_no_nodes_and_no_edges(method):
    empty = graph_of([(1, 2)]).where(nodes=[])
    result = empty.dominate(share=0.5, method=method)
    assert (result.nodes, result.hitting_time, result.reach, len(result.to_pandas())) == ([], 0, 0, 0)
    with pytest.raises(coterie.ArgumentError, match="the graph has only 0 nodes"):
        empty.dominate(1, method=method)
    result = graph_of([], range(50)).dominate(3, method=method)
    assert (result.nodes, result.hitting_time, result.reach) == ([0, 1, 2], 6, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(), "give either size"),
        (dict(size=1, share=0.5), "give either size"),
        (dict(size=4), "size is 4, but the graph has only 3 nodes"),
        (dict(size=0), "size must be a whole number, 1 or more"),
        (dict(size=1, length=0), "length must be a whole number from 1 to 1,000"),
        (dict(share=1.5), "share must be a number from 0 to 1"),
        (dict(share=0.5, objective={"time": 1}), "takes no mix"),
        (dict(size=1, objective="speed"), "objective must be time, reach, or their weights"),
        (dict(size=1, objective={"speed": 1}), "objective must be time, reach, or their weights"),
        (dict(size=1, objective={"time": -1}), "the weight of time must be a number, 0 or more"),
        (dict(size=1, objective={"time": 0}), "needs a weight above 0"),
        (dict(size=1, length=1000, method="sampled", walks=10**9), r"about 12,000\.0 GB .* lower walks"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        graph_of([(0, 1), (1, 2)]).dominate(**options)


@pytest.mark.parametrize("weight", [-1, 1e-200])
def test_unfit_weights_are_refused(weight):
    with pytest.raises(coterie.ArgumentError, match=f"has weight {weight}"):
        graph_of([(0, 1), (1, 2)], weight=[weight, 2]).dominate(1)


def test_cypher_the_command_line_and_write_back(db, file, tmp_path):
    graph = db.load(file(KITE), "kite")
    call(db, "view", "same", nodes="kite", relationships="LINK")
    options = dict(size=2, length=3, objective={"time": 1, "reach": 4}, method="sampled", seed=3)
    expected = graph.dominate(**options)
    for name in "kite", "same":
        rows = call(db, "dominate", name, **options)
        assert [row.pop("node")["id"] for row in rows] == expected.nodes
        names = ["id", "size", "timeSaved", "reachAdded", "hittingTime", "reach"]
        assert [[row[name] for name in names] for row in rows] == expected.to_pandas().to_numpy().tolist()
    assert call(db, "dominate", "kite", share=0) == []

    def stored():
        return {row["id"] for row in db.cypher("MATCH (n:kite) WHERE n.depot RETURN n.id AS id")}

    assert graph.dominate(5).write("depot") == 5
    (row,) = call(db, "dominate.write", "kite", property="depot", **options)
    assert (row["written"], row["stats"]["reach"], stored()) == (2, expected.reach, set(expected.nodes))

    command = [sys.executable, "-m", "coterie", "dominate", "kite", "--size", "1", "--write", "depot"]
    command += ["--objective", "time=1,reach=4", "--json", "--plot", tmp_path / "curves.png"]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    del printed["stats"]
    assert printed == graph.dominate(1, objective=options["objective"]).fields()
    assert stored() == set(printed["nodes"])
    assert (tmp_path / "curves.png").stat().st_size > 5000
