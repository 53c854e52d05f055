import gzip
import random
import socket
from datetime import date

import pandas as pd
import pytest

import coterie
from coterie.model.snapshot import Needs
from coterie.runtime import memory
from support import workloads
from support.graphs import KITE, KITE_CORES, ask, dump, graph_of, graph_of_case
from support.groups import random_case


def test_the_main_job(db, file):
    graph = db.load(file(KITE), name="friends")
    graph.load_availability({1: [(0, 9)], 2: [(5, 7), (2, 5)], 3: [(3, 20)]})
    dinner = graph.group(1, size=3, duration=2)
    assert (dinner.members, dinner.start, dinner.end) == ([1, 2, 3], 3, 7)
    assert (dinner.write("dinner"), graph.cores().write("core")) == (3, 5)
    assert db.cypher("MATCH (n:friends) WHERE n.dinner RETURN n.id, n.core, n.free ORDER BY n.id") == [
        {"n.id": 1, "n.core": 2, "n.free": [0, 9]},
        {"n.id": 2, "n.core": 2, "n.free": [2, 7]},
        {"n.id": 3, "n.core": 2, "n.free": [3, 20]},
    ]
    assert dinner.stats["write_seconds"] > 0
    with coterie.connect() as other:
        assert other.graphs() == ["friends"]
        assert other.graph("friends").cores().to_dict() == KITE_CORES
    db.drop("friends")
    assert dump(db) == [[], [], []]


@pytest.mark.parametrize("name", workloads.GRAPHS[:2])
def test_the_workload_through_neo4j(db, name):
    """The benchmark runs the larger graphs."""
    memory = workloads.read(name)
    free = workloads.calendars(memory.snapshot().ids)
    stored = db.load(memory, "work")
    for graph in memory, stored:
        graph.load_availability(free)
    for row in workloads.queries("groups.csv", name):
        result = workloads.ask(stored, row, time_limit=120)
        workloads.check(result, row, memory.snapshot())
        assert result.members == workloads.ask(memory, row).members


@pytest.mark.extended_if_plain
def test_a_neighbourhood_gives_the_answer_of_the_whole_graph(db):
    rng = random.Random(3)
    for number in range(12):
        case = random_case(rng, 30)
        case.edges, case.lengths = (
            case.edges[::3],
            case.lengths if isinstance(case.lengths, str) else case.lengths[::3],
        )
        memory = graph_of_case(case)
        stored = db.load(memory, f"case{number}")
        assert ask(stored, case).fields() == ask(memory, case).fields(), case


def test_rows_and_properties_come_back_as_they_were(db):
    edges = pd.DataFrame({
        "source": ["a", "b", "a", "c"],
        "target": ["b", "a", "b", "c"],
        "weight": [0.5, 1.5, 0.5, 2],
        "count": pd.array([2**62 + 1, None, 3, 4], "Int64"),
        "note": ["x'`\"", None, "é😀", "$p"],
        "seen": [True, False, True, True],
    })  # fmt: skip
    memory = coterie.read(edges, nodes=pd.DataFrame({"id": ["a", "z"], "height": [1.5, None], "age": [3, 4]}))

    def content(graph):
        snapshot = graph.snapshot(Needs(everything=True))
        rows = snapshot.rows_by_role()
        listed = zip(
            rows.source, rows.target, *(rows.columns[name] for name in sorted(rows.columns)), strict=True
        )
        return snapshot.ids.tolist(), sorted(map(repr, listed)), repr(sorted(snapshot.node_columns.items()))

    assert content(db.load(memory, "rich")) == content(memory)


def test_predicates_become_relationship_types(db):
    graph = db.load(graph_of([(1, 2), (2, 3), (1, 3)], predicate=["likes", "is `a`", "likes"]), "facts")
    assert db.cypher("MATCH ()-[r]->() RETURN type(r) AS type, count(*) AS n ORDER BY n") == [
        {"type": "is `a`", "n": 1},
        {"type": "likes", "n": 2},
    ]
    assert (graph.n_edges, graph.where(edges={"predicate": "likes"}).n_edges) == (3, 2)


def test_an_empty_graph(db, file):
    graph = db.load(file("# nothing\n"), "empty")
    assert (graph.n_nodes, graph.cores().degeneracy, graph.cores().write("core")) == (0, 0, 0)


def test_bad_input_leaves_the_database_as_it_was(db, file, tmp_path):
    graph = db.load(file(KITE), "friends")
    truncated = tmp_path / "cut.txt.gz"
    truncated.write_bytes(gzip.compress("".join(f"{i} {i * i}\n" for i in range(9999)).encode())[:-500])
    before = dump(db)
    for attempt, message in [
        (lambda: graph.group(99, 3).write("dinner"), "initiator: the graph has no node with id 99"),
        (lambda: graph.group(1, 0), "size must be"),
        (
            lambda: db.load(file("source,target,distance\n1,2,-3\n"), "friends", replace=True),
            "line 2.*distance",
        ),
        (lambda: db.load(file("1 2\n2 3\n7\n3 4\n"), "friends", replace=True), "line 3"),
        (lambda: db.load(truncated, "other"), "cut.txt.gz.*(truncated|cut)"),
        (lambda: db.load(file(KITE), "friends"), "exists; pass replace=True"),
        (lambda: db.load(graph_of([("a" * 9000, "b")]), "other"), "too long to index"),
        (lambda: db.load(graph, "other", directed=True), "directed is for reading files"),
        (lambda: graph.load_availability({1: [(0, 5)], 77: [(0, 5)]}), "no node with id 77"),
        (lambda: db.graph("freinds"), "did you mean 'friends'"),
        (lambda: db.drop("other"), "no graph 'other'"),
        (lambda: coterie.read(file(KITE)).cores().write("core"), "load it first"),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()
        assert dump(db) == before, message


def test_cypher_takes_parameters_both_ways_and_reports_errors(db):
    assert db.cypher("RETURN $a + $text AS sum", {"a": 1}, text=2) == [{"sum": 3}]
    assert db.cypher("RETURN $day AS day", day=date(2025, 1, 2))[0]["day"] == date(2025, 1, 2)
    with pytest.raises(coterie.CypherError, match="Invalid input"):
        db.cypher("RETRUN 1")
    with pytest.raises(coterie.ArgumentError, match="cannot be sent"):
        db.cypher("RETURN $x", x=object())


def test_connecting_by_uri_and_by_environment(server, monkeypatch):
    local = server.start()
    with coterie.connect(local.uri, (local.user, local.password)) as db:
        assert db.cypher("RETURN 1 AS one") == [{"one": 1}]
    with pytest.raises(coterie.UnavailableError, match="was closed"):
        db.graphs()
    with pytest.raises(coterie.UnavailableError, match="no database 'nope'"):
        coterie.connect(local.uri, (local.user, local.password), database="nope")
    monkeypatch.setenv("COTERIE_URI", local.uri)
    monkeypatch.setenv("COTERIE_PASSWORD", "not the password")
    with pytest.raises(coterie.AuthenticationError, match="refused the login"):
        coterie.connect()
    with coterie.connect(home=server.home) as db:
        assert db.cypher("RETURN 1 AS one") == [{"one": 1}]


def test_nobody_listening_is_one_clear_error():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(coterie.UnavailableError, match=r"^No Neo4j answers at .*refused.*$"):
            coterie.connect(f"bolt://127.0.0.1:{reserved.getsockname()[1]}", ("neo4j", "secret"))


def test_a_bad_uri_is_refused_without_repeating_its_password():
    with pytest.raises(coterie.ArgumentError, match="uri must look like") as caught:
        coterie.connect("bolt://neo4j:hunter2@127.0.0.1")
    assert "hunter2" not in str(caught.value)


def test_a_graph_that_cannot_fit_is_not_pulled_whole(db, file, monkeypatch):
    graph = db.load(file(KITE), "kite")
    monkeypatch.setattr(memory, "_NEGLIGIBLE_BYTES", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 100)
    with pytest.raises(coterie.ArgumentError, match="the 11 nodes and relationships of 'kite' would take"):
        graph.cores()
    assert [graph.group(node, 1).members for node in [1, 5] * 10] == [[1], [5]] * 10
