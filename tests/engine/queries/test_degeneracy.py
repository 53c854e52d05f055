"""The edge-degeneracy model, against every graph on up to six nodes."""

import itertools
import json
import math
import subprocess
import sys
from functools import cache

import networkx as nx
import numpy as np
import pytest

import coterie
from coterie import degeneracy as model
from coterie.queries.degeneracy import bounds
from support.graphs import KITE, graph_of, random_edges
from support.shared import shared


@cache
def census(n):
    """[edges, degeneracy] -> graphs, by the definition: the largest least degree of any set of nodes."""
    pairs = list(itertools.combinations(range(n), 2))
    graphs = np.arange(1 << len(pairs))
    degeneracy = np.zeros_like(graphs)
    for size in range(2, n + 1):
        for nodes in itertools.combinations(range(n), size):
            inside = [(1 << bit, pair) for bit, pair in enumerate(pairs) if set(pair) <= set(nodes)]
            stars = [sum(bit for bit, pair in inside if node in pair) for node in nodes]
            degeneracy = np.maximum(degeneracy, np.min([np.bitwise_count(graphs & s) for s in stars], axis=0))
    counts = np.zeros((len(pairs) + 1, n), np.int64)
    np.add.at(counts, (np.bitwise_count(graphs), degeneracy), 1)
    return counts


def occurring(n):
    return [tuple(point) for point in np.argwhere(census(n)).tolist()]


def interior(n):
    from scipy.spatial import ConvexHull

    sides = ConvexHull(occurring(n)).equations
    return [point for point in occurring(n) if (sides @ (*point, 1)).max() < -1e-9]


def probabilities(n, theta):
    edges, levels = np.indices(census(n).shape)
    weights = census(n) * np.exp(theta[0] * edges / math.comb(n, 2) + theta[1] * levels / (n - 1))
    return weights / weights.sum()


def means(n, theta):
    return (probabilities(n, theta) * np.indices(census(n).shape)).sum(axis=(1, 2))


def cores_of(graph):
    return nx.core_number(graph.to_networkx())


@pytest.mark.parametrize("n", range(1, 7))
def test_points_counts_and_witnesses(n):
    found, inside = occurring(n), interior(n) if n > 2 else []
    assert np.array_equal(model.count_graphs(n), census(n))
    assert sorted(map(tuple, model.points(n).tolist())) == found
    assert (model.count_points(n), model.count_boundary_points(n)) == (len(found), len(found) - len(inside))
    for point in itertools.product(range(17), range(7)):
        assert model.is_realizable(n, *point) == (point in found)
        assert model.is_interior(n, *point) == (point in inside)
    for edges, level in found:
        graph = model.witness(n, edges, level)
        assert (graph.n_nodes, graph.n_edges, max(cores_of(graph).values())) == (n, edges, level)
        assert model.statistic(graph) == (n, edges, level)
        assert model.statistic(graph).is_interior == ((edges, level) in inside)


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("n", [1, 2, 5, 12])
def test_the_nearest_point_by_brute_force(n, scaled):
    rng, stretch = np.random.default_rng(n), (1, n / 2 if scaled else 1)
    for noisy in rng.uniform(-0.5, 1.5, (60, 2)) * (n * n / 2, n):
        best = model.points(n)[np.linalg.norm((model.points(n) - noisy) * stretch, axis=1).argmin()]
        assert model.nearest(n, *noisy, scaled=scaled) == (n, *best)


def test_the_polygon_of_a_huge_graph():
    assert model.nearest(10**9, 1e10 + 0.4, 30.6) == (10**9, 10**10, 31)
    assert model.nearest(10**9, 1e300, 0) == (10**9, math.comb(10**9, 2), 10**9 - 1)


def test_a_regime_is_where_a_large_polygon_reaches_furthest():
    n = 1000
    corners = [(edges, level) for level in range(n) for edges in model.edge_range(n, level)]
    scaled = np.array([model.Statistic(n, *corner).scaled for corner in corners])
    for angle in np.arange(0, 2 * math.pi, 0.125):
        direction = math.cos(angle), math.sin(angle)
        regime, best = model.regime(direction), (scaled @ direction).argmax()
        assert regime.point == pytest.approx(scaled[best], abs=0.003)
        ends = {0: "empty", n - 1: "complete"}
        assert regime.name == ends.get(corners[best][1], "lower" if best % 2 else "upper")


@pytest.mark.parametrize(
    ("n", "theta"), [(2, (0, 0)), (3, (1, -2)), (5, (8, -6)), (6, (0, 0)), (6, (-15, 14)), (6, (20, -15))]
)
def test_the_chain_visits_each_point_as_often_as_it_should(n, theta):
    run = model.sample(n, theta, 100_000, thin=8)
    visits = np.zeros(census(n).shape)
    np.add.at(visits, (run.edges, run.degeneracy), 1 / len(run.edges))
    assert np.abs(visits - probabilities(n, theta)).sum() / 2 < 0.015


@pytest.mark.parametrize("per_edge", [-3, -1.5, 1])
def test_kept_cores_equal_those_of_networkx(per_edge):
    start = graph_of([(f"n{u}", f"n{v}") for u, v in random_edges(40, 0.2, seed=1)])
    for seed, per_level in enumerate([0, 3, -3] * 4):
        run = model.sample(start, (per_edge * 780, per_level * 39), 3, thin=100, burn_in=0, seed=seed)
        assert dict(zip(start.ids, run.cores, strict=True)) == cores_of(run.graph)
        assert (run.edges[-1], run.degeneracy[-1]) == (run.graph.n_edges, run.cores.max())
        assert 0 < run.acceptance < 1
        start = run.graph


@pytest.mark.parametrize("n", [4, 5, 6])
def test_the_exact_fit_matches_the_means(n):
    for point in occurring(n):
        fit = model.fit(n, *point)
        assert fit.converged == (fit.theta is not None) == (point in interior(n))
        if fit.converged:
            assert means(n, fit.theta) == pytest.approx(point, abs=1e-8)
            spread = (np.indices(census(n).shape).reshape(2, -1).T / (math.comb(n, 2), n - 1)).T
            information = np.cov(spread, aweights=probabilities(n, fit.theta).ravel(), ddof=0)
            assert fit.standard_error == pytest.approx(np.sqrt(np.diag(np.linalg.inv(information))))


def test_the_fit_by_sampling_matches_the_means():
    for point in interior(6):
        exact, fit = model.fit(6, *point), model.fit(6, *point, method="sampling")
        assert fit.converged
        assert means(6, fit.theta) == pytest.approx(point, abs=0.1)
        assert np.all(np.abs(np.subtract(fit.theta, exact.theta)) < 0.15 * np.array(exact.standard_error))


def test_the_chain_at_a_sampled_fit_gives_the_graph_back():
    graph = coterie.from_networkx(nx.petersen_graph())
    one, three = (graph.degeneracy_model(samples=99, seed=5, threads=threads) for threads in (1, 3))
    assert one.fields() == three.fields()
    assert (one.converged, one.fit.method, one.surprise.method) == (True, "sampling", "sampling")
    run = model.sample(graph, one.theta, 10_000)
    assert run.edges.mean() == pytest.approx(15, abs=0.3)
    assert run.degeneracy.mean() == pytest.approx(3, abs=0.1)


def test_the_fit_by_cliques_admits_what_it_gets_wrong():
    for point in interior(6):
        fit = model.fit(6, *point, method="cliques")
        assert not fit.converged
        if fit.method == "cliques":
            assumed = [fit.distribution.get(level, 0) for level in range(6)]
            assert np.abs(probabilities(6, fit.theta).sum(0) - assumed).sum() / 2 <= fit.misplaced


@pytest.mark.parametrize("n", [4, 5, 6])
def test_p_values_and_their_bounds(n):
    for edges, level in occurring(n)[1:]:
        row, point = census(n)[edges] / census(n)[edges].sum(), model.Statistic(n, edges, level)
        surprise, log = model.surprise(*point), math.log(row[level:].sum())
        assert surprise.p_value == pytest.approx(row[level:].sum())
        assert surprise.p_value_below == pytest.approx(row[: level + 1].sum())
        assert bounds.lower_bound_gnm(point) - 1e-9 <= log <= bounds.upper_bound_gnm(point) + 1e-9
    for p, level in itertools.product([0.001, 0.1, 0.7], range(1, n)):
        log = math.log(probabilities(n, (math.comb(n, 2) * math.log(p / (1 - p)), 0))[:, level:].sum())
        least, most = bounds.lower_bound_gnp(n, p, level), bounds.upper_bound_gnp(n, p, level)
        assert least - 1e-9 <= log <= most + 1e-9


def test_a_sampled_p_value_and_its_resolution():
    forests = 8**6  # Cayley's count of the trees on 8 nodes, which are the graphs with 7 edges and no 2-core
    assert model.surprise(8, 7, 2, samples=2000).p_value == pytest.approx(
        1 - forests / math.comb(28, 7), abs=0.03
    )
    rare = model.surprise(34, 70, 4, samples=9)
    assert (rare.p_value, str(rare)) == (0.1, "p <= 0.1, the least that 9 samples resolve")
    assert model.surprise(8000, 19_000, 3, samples=9, threads=1) == model.surprise(
        8000, 19_000, 3, samples=9, threads=3
    )


def test_netscience():
    graph = coterie.read(shared("data/graphs/netscience.gml.gz"))
    result, pairs = graph.degeneracy_model(samples=99), math.comb(1589, 2)
    assert result.statistic == (1589, 2742, 19)
    assert (result.converged, result.fit.method, result.surprise.method) == (True, "cliques", "bound")
    assert result.fit.misplaced < 1e-8
    assert sum(level * chance for level, chance in result.fit.distribution.items()) == pytest.approx(19)
    # In whole numbers: the graphs that hold a given clique of 20, for each such clique, over all graphs.
    with_clique = math.comb(1589, 20) * math.comb(pairs - 190, 2742 - 190)
    expected = math.log10(with_clique) - math.log10(math.comb(pairs, 2742))
    assert result.surprise.log10_bounds == pytest.approx((expected, expected), abs=1e-6)
    assert 0 < result.p_value < 1e-300
    assert len(result.plot().axes) == 3
    # The chain agrees on the edges. It cannot leave the clique's level, and says so.
    run = model.sample(graph, result.theta, 100, thin=500, burn_in=20_000)
    assert (run.edges.mean(), run.degeneracy_changes) == (pytest.approx(2742, abs=80), 0)


@pytest.mark.parametrize(
    ("point", "method", "reason"),
    [
        ((21_048, 21_693, 2), "edges", "too large for sampling"),
        ((4039, 88_234, 115), "cliques", "cannot rule out other cores"),
        ((100, 99, 1), "none", "has more edges"),
        ((100, 10, 4), "none", "has fewer edges"),
    ],
)
def test_a_fit_that_did_not_converge_says_why(point, method, reason):
    fit = model.fit(*point)
    assert (fit.converged, fit.method) == (False, method)
    assert reason in fit.reason


@pytest.mark.parametrize(
    ("other", "reason"),
    [(nx.empty_graph(n), "no edges") for n in (0, 1, 30)] + [(nx.complete_graph(30), "complete")],
)
def test_graphs_at_the_ends(other, reason):
    result = coterie.from_networkx(other).degeneracy_model()
    assert (result.theta, result.converged, result.p_value, len(result.to_pandas())) == (None, False, 1, 1)
    assert reason in result.advice()
    assert "does not exist" in repr(result)
    assert len(result.plot().axes) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model.witness(5, 9, 2), "has 3 to 7 edges, not 9"),
        (lambda: model.witness(5, 9, 5), "degeneracy must be a whole number from 0 to 4"),
        (lambda: model.witness(10**9, 10**15, 10**7), "GB"),
        (lambda: model.points(10**4), "GB"),
        (lambda: model.count_points(0), "n must be"),
        (lambda: model.count_graphs(8), "from 1 to 7"),
        (lambda: model.nearest(5, math.nan, 1), "edges must be a number"),
        (lambda: model.regime((0, 0)), "must not be"),
        (lambda: model.sample(5, None), "theta must be two numbers"),
        (lambda: model.sample(5, (0, math.inf)), r"theta\[1\] must be"),
        (lambda: model.sample(model.witness(1, 0, 0), (0, 0)), "2 nodes or more"),
        (lambda: model.statistic(nx.Graph()), "must be a coterie Graph"),
        (lambda: model.fit(8, 9, 2, method="exact"), "7 nodes at most"),
        (lambda: model.witness(5, 5, 2).degeneracy_model(samples=0), "samples must be"),
        (lambda: model.witness(5, 5, 2).degeneracy_model().write("x"), "nothing to write"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(coterie.ArgumentError, match=message):
        call()


def test_the_command(file):
    def run(*words):
        command = [sys.executable, "-m", "coterie", "degeneracy-model", file(KITE), *words]
        return subprocess.run(command, capture_output=True, text=True)

    printed = json.loads(run("--json").stdout)
    del printed["stats"]
    assert printed == coterie.read(file(KITE)).degeneracy_model().fields()
    refused = run("--write", "theta")
    assert (refused.returncode, "No such option" in refused.stderr) == (2, True)


def test_a_degeneracy_far_below_chance_is_called_surprising_too():
    assert "surprisingly low (p = 0.001)" in str(model.surprise(100, 99, 1))
