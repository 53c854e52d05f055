"""`assign` against a dense recount, and against trying everything."""

import itertools
import json
import math
import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import coterie
from coterie.cli import main
from coterie.cyext.assignment import colour_classes
from coterie.queries.assign import game, optimum
from coterie.queries.assign.cost_spec import COSTS
from support.graphs import graph_of, random_edges

GOALS = "optimum", "equilibrium"


@dataclass
class Case:
    """The definitions, on a dense matrix. A row of NaN is a node with no position."""

    edges: np.ndarray
    weights: np.ndarray
    costs: np.ndarray
    alpha: float = 0.5
    normalize: str | None = "pessimistic"

    def graph(self):
        weights = {"weight": self.weights} if (self.weights != 1).any() else {}
        return graph_of(self.edges.tolist(), range(len(self.costs)), **weights)

    def ask(self, **options):
        return self.graph().assign(costs=self.costs, alpha=self.alpha, normalize=self.normalize, **options)

    def factor(self):
        (n, k), known = self.costs.shape, self.costs[~np.isnan(self.costs[:, 0])]
        strength = 2 * self.weights.sum() / n
        top, bottom = {
            None: (1, 1),
            "optimistic": (strength, 2 * known.min(axis=1).mean() * math.sqrt(k)),
            "pessimistic": (strength * (k - 1), 2 * np.median(known, axis=1).mean() * k),
        }[self.normalize]
        return top / bottom if top and bottom else 1

    def cost_and_cut(self, labels):
        cost = np.nan_to_num(self.costs)[np.arange(len(self.costs)), labels].sum(axis=-1)
        return cost, (labels[..., self.edges[:, 0]] != labels[..., self.edges[:, 1]]) @ self.weights

    def objective(self, labels):
        cost, cut = self.cost_and_cut(labels)
        return self.alpha * self.factor() * cost + (1 - self.alpha) * cut

    def check(self, result, goal, seats=np.inf):
        """The figures equal a recount, all fit, and nobody gains by moving alone to a class with room."""
        labels, loads = result.values, np.bincount(result.values, minlength=self.costs.shape[1])
        reported = result.objective, result.assignment_cost, result.cut, result.normalization
        assert reported == pytest.approx((self.objective(labels), *self.cost_and_cut(labels), self.factor()))
        assert list(result.loads.values()) == loads.tolist()
        assert (loads <= seats).all()
        totals = self.alpha * self.factor() * np.nan_to_num(self.costs)
        bonds = (1 - self.alpha) * self.weights * (1 if goal == "optimum" else 0.5)
        for node, friend in self.edges.T, self.edges.T[::-1]:
            np.subtract.at(totals, (node, labels[friend]), bonds)
        best = totals[:, loads < seats].min(axis=1, initial=np.inf)
        assert (totals[np.arange(len(labels)), labels] <= best + 1e-9).all()


@st.composite
def cases(draw, most_nodes=9, most_classes=4):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n, k = rng.integers(1, most_nodes + 1), rng.integers(1, most_classes + 1)
    edges = np.argwhere(np.triu(rng.random((n, n)) < rng.uniform(0, 6 / n), 1))
    weights = rng.choice(draw(st.sampled_from([[1.0], [0, 1, 2.0], [0.1, 0.7, 3.3]])), len(edges))
    costs = rng.integers(0, 4, (n, k)).astype(float) if draw(st.booleans()) else rng.random((n, k))
    alpha = draw(st.sampled_from([0.5, 0.2, 0.7, 0.9, 0, 1]))
    return Case(edges, weights, costs, alpha, draw(st.sampled_from(["pessimistic", "optimistic", None])))


def town(n, k, seed=0):
    """Users and venues on a square, and friendships that are mostly short."""
    rng = np.random.default_rng(seed)
    users, venues = rng.random((n, 2)), rng.random((k, 2))
    users = users[users[:, 0].argsort()]
    source = np.repeat(np.arange(n), 4)
    pairs = np.column_stack([source, source + rng.geometric(10 / n, len(source))])
    edges = np.unique(pairs[pairs[:, 1] < n], axis=0)
    return Case(edges, np.ones(len(edges)), cdist(users, venues)), users, venues


def table(points, names="xy"):
    return pd.DataFrame({"id": range(len(points)), **dict(zip(names, points.T, strict=True))})


def located(case, users, names="xy"):
    return coterie.read(pd.DataFrame(case.edges, columns=["source", "target"]), nodes=table(users, names))


def with_nodes(edges, **columns):
    graph = graph_of(edges)
    graph.load_nodes(pd.DataFrame({"id": range(len(next(iter(columns.values())))), **columns}))
    return graph


VENUES = [{"id": "west", "x": 0, "y": 1}, {"id": "east", "x": 10, "y": 1}]


@pytest.fixture
def street():
    """3 lives a little nearer to the east, but its two friends are in the west; 5 has no position."""
    return with_nodes([(0, 3), (1, 3), (2, 4), (4, 5)], x=[0, 1, 9, 6, 10, None], y=[1] * 6)


def test_a_case_solved_by_hand(street):
    result = street.assign(VENUES, alpha=0.25, normalize=None)
    assert result.to_dict() == {0: "west", 1: "west", 2: "east", 3: "west", 4: "east", 5: "east"}
    assert (result.objective, result.assignment_cost, result.cut) == (2, 8, 0)
    assert (result.loads, result[3], result.members("east").tolist()) == (
        {"west": 3, "east": 3},
        "west",
        [2, 4, 5],
    )
    assert result.to_pandas()["cost"].tolist() == [0, 1, 1, 6, 0, 0]
    assert repr(result) == "Assignment of 6 nodes to 2 of 2 classes: objective 2, cost 8, cut 0"
    # At 0.4 the move costs 0.8, and saves 1.2 in all, but only 0.6 of it for the one who moves.
    assert [street.assign(VENUES, alpha=0.4, normalize=None, goal=goal)[3] for goal in GOALS] == [
        "west",
        "east",
    ]


@given(cases(40, 7), st.sampled_from(GOALS))
def test_nobody_gains_by_moving_alone(case, goal):
    case.check(case.ask(goal=goal), goal)


@given(cases(11))
def test_no_expansion_improves_the_optimum(case):
    result, (n, k) = case.ask(), case.costs.shape
    subsets = np.array(list(itertools.product([False, True], repeat=n)))
    for target in range(k):
        assert case.objective(np.where(subsets, target, result.values)).min() >= result.objective - 1e-9
    if k == 2:
        assert result.objective == pytest.approx(case.objective(subsets.astype(int)).min())


def test_shortcuts_for_large_graphs_lose_little(monkeypatch):
    case, *_ = town(4000, 12)
    quick = case.ask()
    case.check(quick, "optimum")
    monkeypatch.setattr(optimum, "EXACT_WORK", math.inf)
    assert quick.objective < 1.01 * case.ask().objective < case.ask(goal="equilibrium").objective


@given(cases(30, 6), st.sampled_from(GOALS), st.integers(0, 8))
def test_capacities_hold(case, goal, spare):
    n, k = case.costs.shape
    seats = np.random.default_rng(n).multinomial(n + spare, np.full(k, 1 / k))
    result = case.ask(classes={"id": range(k), "seats": seats}, capacity="seats", goal=goal)
    case.check(result, goal, seats)


def test_seats_without_friends_are_shared_out_almost_as_by_the_hungarian_method():
    case, *_ = town(240, 8)
    case.alpha, case.normalize = 1, None
    by_seat = np.repeat(case.costs, 30, axis=1)
    assert case.ask(capacity=30).objective <= 1.005 * by_seat[linear_sum_assignment(by_seat)].sum()


@settings(max_examples=40)
@given(cases(30, 5), st.sampled_from(GOALS), st.booleans())
def test_a_warm_start_is_never_made_worse(case, goal, is_limited):
    capacity = len(case.costs) // case.costs.shape[1] + 1 if is_limited else None
    first = case.ask(goal=goal, capacity=capacity)
    again = case.ask(goal=goal, capacity=capacity, warm_start=first)
    assert again.moves == 0 if goal == "equilibrium" else again.objective <= first.objective + 1e-9


def test_a_tie_moves_nobody_and_strangers_to_the_warm_start_are_placed():
    graph, costs = graph_of([(0, 1), (1, 2)], range(5)), [[0.3, 0.3]] * 3 + [[1, 0], [1, 0]]
    earlier = {0: "b", 1: "b", 2: "a", 3: "closed", 99: "a"}
    result = graph.assign(["a", "b"], costs=costs, goal="equilibrium", warm_start=earlier, alpha=1)
    assert (result.values.tolist(), result.moves) == (["b", "b", "a", "b", "b"], 0)


@pytest.mark.parametrize("options", [{}, dict(goal="equilibrium"), dict(capacity=400)])
def test_threads_do_not_change_the_answer(options, monkeypatch):
    monkeypatch.setattr(game, "PLAYERS_PER_THREAD", 50)
    case, users, venues = town(6000, 24)
    graph = located(case, users)
    one, three = (graph.assign(table(venues), threads=threads, **options) for threads in (1, 3))
    assert (one.values.tolist(), one.objective) == (three.values.tolist(), three.objective)
    case.check(three, options.get("goal", "optimum"), options.get("capacity", np.inf))


@pytest.mark.parametrize("density", [0.05, 0.98])
def test_friends_never_move_at_once(density):
    snapshot = graph_of(edges := random_edges(150, density, seed=1), range(150)).snapshot()
    order, starts = colour_classes(snapshot.indptr, snapshot.indices)
    colour = dict(zip(order, np.repeat(range(len(starts) - 1), np.diff(starts)), strict=True))
    assert len(colour) == 150
    assert all(colour[a] != colour[b] for a, b in edges)


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("normalize", ["pessimistic", "optimistic"])
@pytest.mark.parametrize("n_venues", [5, 40])
def test_haversine_with_users_who_have_no_position(goal, normalize, n_venues):
    case, users, venues = town(300, n_venues)
    users, venues = ((points - 0.5) * [360, 180] for points in (users, venues))
    users[::7] = np.nan
    (lon, lat), (lon2, lat2) = np.radians(users.T)[:, :, None], np.radians(venues.T)
    haversine = np.sin((lat - lat2) / 2) ** 2 + np.cos(lat) * np.cos(lat2) * np.sin((lon - lon2) / 2) ** 2
    case.costs, case.normalize = 2 * 6371.0088 * np.arcsin(np.sqrt(haversine)), normalize
    graph = located(case, users, ["longitude", "latitude"])
    for capacity in None, 70:
        result = graph.assign(
            table(venues, ["lon", "lat"]), goal=goal, normalize=normalize, capacity=capacity
        )
        case.check(result, goal, capacity or np.inf)


def test_a_chain_of_users_with_no_position_follows_its_one_end():
    graph = with_nodes(itertools.pairwise(range(6)), x=[None] * 5 + [9], y=[1] * 6)
    assert graph.assign(VENUES, goal="equilibrium").loads == {"west": 0, "east": 6}


def tf_idf(texts):
    counts = [Counter(text.lower().split()) for text in texts]
    matrix = np.array([[count[word] for word in sorted(set().union(*counts))] for count in counts], float)
    return matrix * (1 + np.log((1 + len(texts)) / (1 + (matrix > 0).sum(axis=0))))


@pytest.mark.parametrize("goal", GOALS)
def test_text_vectors_and_a_mix(goal):
    case, users, venues = town(60, 4)
    rng = np.random.default_rng(2)
    texts = [
        " ".join(rng.choice(["Jazz", "jazz", "rock", "folk", "café", "go", f"w{i}"], 4)) for i in range(64)
    ]
    vectors, matrix, words = rng.normal(size=(64, 5)), rng.random((60, 4)), tf_idf(texts)
    graph = located(case, users)
    graph.load_nodes(pd.DataFrame({"id": range(60), "topic": texts[:60], "taste": vectors[:60].tolist()}))
    classes = table(venues).assign(topic=texts[60:], taste=list(vectors[60:]))
    distance, topic, taste = case.costs, *(cdist(v[:60], v[60:], "cosine") for v in (words, vectors))
    for costs, case.costs in [
        ("topic", topic),
        ("taste", taste),
        ("y", cdist(users[:, 1:], venues[:, 1:])),
        (["y", "x"], distance),
        ({"coordinates": 2, "topic": 0.5, "taste": 1}, 2 * distance + 0.5 * topic + taste),
        ([(matrix, 3), (["x", "y"], 1)], 3 * matrix + distance),
    ]:
        case.check(graph.assign(classes, costs=costs, goal=goal), goal)


def test_columns_of_a_matrix_follow_the_table_and_not_the_sorted_ids():
    result = graph_of([], range(3)).assign([30, 10, 20], costs=1 - np.eye(3))
    assert (result.values.tolist(), list(result.loads)) == ([30, 10, 20], [30, 10, 20])


def test_many_at_the_origin_earn_a_warning():
    graph = with_nodes([(0, 1)], lat=[0] * 6 + [5], lon=[0] * 7)
    with pytest.warns(coterie.DataWarning, match=r"6 nodes are at exactly \(0, 0\)"):
        graph.assign([{"id": 1, "lat": 3, "lon": 4}])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(classes=None), "needs classes"),
        (dict(classes=[]), "classes is empty"),
        (dict(classes=7), "classes must be a table"),
        (dict(classes=[{"x": 1, "y": 2}]), "no column called id"),
        (dict(classes=VENUES * 2), "'east' more than once"),
        (dict(classes=["a", "b"]), "no coordinates"),
        (dict(classes=[*VENUES, {"id": "lost"}]), "class lost has no position"),
        (dict(classes=[{"id": 1, "latitude": 200, "longitude": 0}]), "latitude is 200 on class 1"),
        (dict(classes=[{"id": 1, "latitude": 20, "longitude": 0}]), "no node has the property 'latitude'"),
        (dict(classes=[{"id": 1, "x": "far"}], costs="x"), "x is 0.0 on node 0; it must be text"),
        (dict(classes=[{"id": 1, "x": [1, 2]}], costs="x"), "a list of 2 finite numbers"),
        (dict(capacity=2), "too few seats: the classes hold 4 in all, and there are 6"),
        (dict(capacity=2.5), "capacity must be a whole number"),
        (dict(capacity="seats"), "no column 'seats'"),
        (dict(classes=[VENUES[0] | {"seats": -1}], capacity="seats"), "seats is -1 on class west"),
        (dict(costs=[[0, 1]] * 5 + [[1, math.nan]]), "NaN in row 5, column 1"),
        (dict(costs=[[0, -1]] * 6), "-1 in row 0, column 1"),
        (dict(costs=[[0, 1]] * 5), "a row for each of the 6 nodes"),
        (dict(costs=[[0, 1], [2]]), "costs must be a matrix"),
        (dict(costs={"coordinates": -1}), "a weight in costs"),
        (dict(costs={}), "a weight above 0"),
        (dict(alpha=1.5), "alpha must be a number from 0 to 1"),
        (dict(normalize="yes"), "normalize must be one of"),
        (dict(warm_start={0: "north"}), "none of the classes' ids"),
    ],
)
def test_refusals(street, options, message):
    with pytest.raises(ValueError, match=message):
        street.assign(**{"classes": VENUES} | options)


def test_a_user_off_the_globe_is_refused():
    with pytest.raises(ValueError, match="latitude is 200 on node 1; it must be a number from -90 to 90"):
        with_nodes([(0, 1)], latitude=[1, 200], longitude=[1, 1]).assign([{"id": 1, "lat": 3, "lon": 4}])


def test_plots(street):
    on_map, loads = street.assign(VENUES, capacity=4).plot().axes
    assert [len(dots.get_offsets()) for dots in on_map.collections] == [5, 2]
    assert [label.get_text() for label in loads.get_yticklabels()] == ["west", "east"]
    costs, _ = street.assign(costs=np.eye(6)).plot().axes
    assert sum(bar.get_height() for bar in costs.patches) == 6


def test_the_command(file, monkeypatch, capsys):
    edges, nodes = file("0 1\n1 2\n"), file("id,x,y\n0,1,1\n1,2,1\n2,9,1\n", ".csv")
    venues, matrix = file("id,x,y,seats\nw,0,1,1\ne,10,1,2\n", ".csv"), file("9,0\n0,0\n0,9\n", ".csv")

    def run(*words, code=0):
        monkeypatch.setattr(sys, "argv", ["coterie", "assign", *map(str, [edges, "--nodes", nodes, *words])])
        with pytest.raises(SystemExit) as caught:
            main()
        assert caught.value.code == code
        return capsys.readouterr()[bool(code)]

    found = json.loads(run("--classes", venues, "--capacity", "seats", "--normalize", "none", "--json"))
    assert (found["values"], found["loads"], found["objective"]) == (["w", "e", "e"], {"w": 1, "e": 2}, 5.5)
    mix = "--costs", f"{matrix}=10", "--costs", "x,y=0.1", "--alpha", 1
    assert json.loads(run("--classes", venues, *mix, "--json"))["values"] == ["e", "w", "w"]
    assert "mean cost" in run("--costs", matrix)
    assert "too few seats" in run("--classes", venues, "--capacity", 1, code=2)
    assert "line 1: 'id' is not a plain number" in run("--costs", venues, code=2)


def test_a_data_frame_of_costs_goes_by_its_labels():
    graph = graph_of([], ["ann", "bob"])
    costs = pd.DataFrame({"rome": [0, 5], "oslo": [5, 0]}, index=["bob", "ann"])
    for classes in ["oslo", "rome"], None:
        assert graph.assign(classes, costs=costs).to_dict() == {"ann": "oslo", "bob": "rome"}
    with pytest.raises(coterie.ArgumentError, match="columns must hold the ids of the classes"):
        graph.assign(["oslo", "bern"], costs=costs)


@pytest.mark.parametrize(
    "data", [b"\xef\xbb\xbf0.5,2\r\n3,1\r\n,\r\n", b"sep=;\n0,5;2;\n3;1;", "0.5\t2\n3\t1\n".encode("utf-16")]
)
def test_a_matrix_as_spreadsheets_save_it(tmp_path, data):
    (tmp_path / "costs.csv").write_bytes(data)
    costs = graph_of([], [1, 2]).assign(costs=COSTS.parse([str(tmp_path / "costs.csv")])).costs
    assert costs.tolist() == [0.5, 1]


def test_a_gap_in_a_matrix_is_named(file):
    with pytest.raises(coterie.LoadError, match="line 2: a number is missing"):
        COSTS.parse([str(file("1,2\n,3\n4,5\n", ".csv"))])


def test_slips_in_a_table_of_classes(file):
    graph = graph_of([(1, 2)])
    graph.load_nodes(pd.DataFrame({"id": [1, 2], "lat": [1, 2], "lon": [3, 4]}))
    assert graph.assign(file("# venues\nid,lat,lon\n#1,1,3\n#2,50,50\n", ".csv")).loads == {"#1": 2, "#2": 0}
    with pytest.raises(coterie.ArgumentError, match="has lat but no longitude"):
        graph.assign(file("id,lat,longtitude\na,1,3\n", ".csv"))
    with pytest.raises(coterie.ArgumentError, match="seats is 'many' on class b"):
        graph.assign(file("id,lat,lon,seats\na,1,3,2\nb,1,3,many\n", ".csv"), capacity="seats")
