"""The shared edge lists that graph software often gets wrong, in memory and through Neo4j."""

import pytest

import coterie
from support.shared import shared


@pytest.fixture(params=["memory", "stored"])
def load(request, db):
    if request.param == "memory":
        return lambda name, **options: coterie.read(shared(f"cases/{name}"), **options)
    return lambda name, **options: db.load(shared(f"cases/{name}"), "case", **options)


@pytest.mark.parametrize(
    ("name", "options", "n_edges", "cores"),
    [
        ("both-directions.txt", {}, 5, {1: 2, 2: 2, 3: 2, 4: 1, 5: 1}),
        ("both-directions.txt", {"directed": True}, 5, {1: 2, 2: 2, 3: 2, 4: 1, 5: 1}),
        ("self-loops.txt", {}, 4, {1: 2, 2: 2, 3: 2, 4: 1, 9: 0}),
        ("sparse-ids.txt", {}, 3, dict.fromkeys([1, 7, 500, 4000000000], 1)),
        ("big-ids.csv", {}, 4, dict.fromkeys(map(str, [2**53, 2**53 + 1, 2**63 - 1, 2**63, 2**65 + 1]), 1)),
        ("bom-header.csv", {}, 3, dict.fromkeys(["red", "green", "blue"], 2)),
        ("missing-weight.csv", {"columns": ["source", "target", "_"]}, 4, {"a": 2, "b": 2, "c": 2, "d": 1}),
        ("hub.txt", {}, 7, dict.fromkeys(range(8), 1)),
    ],
)
def test_counts_and_core_numbers(load, name, options, n_edges, cores):
    graph = load(name, **options)
    assert (graph.n_nodes, graph.n_edges, graph.cores().to_dict()) == (len(cores), n_edges, cores)


def test_the_report_counts_loops_and_repeats(load):
    report = load("self-loops.txt").report
    assert (report.rows, report.self_loops, report.merged) == (7, 3, 0)


def test_isolated_nodes_stay(load):
    graph = load("isolated.edges.csv", nodes=shared("cases/isolated.nodes.csv"))
    assert graph.cores().to_dict() == {"n1": 1, "n2": 1, "n3": 0, "n4": 1, "n5": 0}


def test_a_missing_weight_is_refused_or_filled(load):
    with pytest.raises(coterie.LoadError, match="line 3"):
        load("missing-weight.csv")
    graph = load("missing-weight.csv", default_weight=1)
    assert graph.group("a", 2, radius=3, include=["d"], distance="weight").distance == 5


@pytest.mark.parametrize(("name", "unit"), [("time-seconds.txt", "s"), ("time-millis.txt", "ms")])
def test_events_keep_their_times(load, name, unit):
    graph = load(name)
    assert (graph.n_events, graph.time_unit) == (5, unit)
    days = [(f"2023-11-{day}", f"2023-11-{day} 23:59:59") for day in (15, 16, 17)]
    assert [graph.where(between=day).n_events for day in days] == [3, 1, 1]


@pytest.mark.parametrize(("directed", "n_stored"), [(False, 5), (True, 10)])
def test_a_pair_is_stored_once_unless_the_graph_is_directed(db, directed, n_stored):
    graph = db.load(shared("cases/both-directions.txt"), "case", directed=directed)
    assert db.cypher("MATCH (:case)-[r:LINK]->(:case) RETURN count(r) AS n") == [{"n": n_stored}]
    assert graph.report.merged == 5


@pytest.mark.parametrize("directed", [False, True])
def test_a_snapshot_without_attributes_is_small(directed):
    graph = coterie.read(shared("data/graphs/com-dblp.ungraph.txt.gz"), directed=directed)
    assert graph.snapshot().nbytes <= 12 * graph.n_edges + 32 * graph.n_nodes
