"""The user's own data, odd names, and two writers at once."""

import itertools
import threading
import time

import pandas as pd
import pytest

import coterie
from coterie.store import lease
from support.graphs import KITE, KITE_CORES, dump, graph_of

pytestmark = pytest.mark.extended_if_plain

OWN_DATA = "CREATE (:Mine {id: 1, core: 'x'})-[:LINK {weight: 3}]->(:Mine {id: 2})"


@pytest.mark.parametrize(
    "name",
    [
        "x``y`) DETACH DELETE n //",
        'it\'s "quoted" {$p}',
        "größe 日本 😀 {0} {label} %s \\",
        "123",
    ],
)
def test_odd_names_stay_names(db, name):
    db.cypher(OWN_DATA)
    before = dump(db)
    edges = pd.DataFrame({"source": [1, 2], "target": [2, 3], "predicate": name, name: [1.5, 2.5]})
    graph = db.load(edges, name, nodes=pd.DataFrame({"id": [1, 2, 3], name: True}))
    graph = db.load(graph, name, replace=True)
    assert graph.group(1, 3, distance=name, eligible=name).distance == 1.5 + 4
    assert graph.cores().write(name + name) == 3
    assert db.cypher("MATCH (n {id: 3})<-[r]-() RETURN labels(n) AS labels, type(r) AS type, n") == [
        {"labels": [name], "type": name, "n": {"id": 3, name: True, name + name: 1}}
    ]
    assert db.view("view " + name, name, name, weight=name).group(3, 2).distance == 1 / 2.5
    db.drop("view " + name)
    db.drop(name)
    assert dump(db) == before


def test_names_that_cypher_cannot_hold_are_refused(db, file):
    graph = db.load(file(KITE), "friends")
    before = dump(db)
    for attempt, name in itertools.product(
        [
            lambda name: db.load(file(KITE), name),
            db.graph,
            db.drop,
            lambda name: db.view("view", "friends", [name]),
            lambda name: graph.cores().write(name),
            lambda name: graph.group(1, 3, distance=name),
            lambda name: graph.where({name: 1}).cores(),
        ],
        [
            "",
            " ",
            "a\\u0060) DELETE n //",
            "a\nb",
            "a\0b",
            "\ud800",
            "x" * 256,
            "CoterieGraph",
            "_coterie_x",
            7,
        ],
    ):
        with pytest.raises(coterie.ArgumentError):
            attempt(name)
    assert dump(db) == before


def test_a_label_in_use_is_never_taken(db, file):
    db.cypher(OWN_DATA)
    before = dump(db)
    with pytest.raises(coterie.ConflictError, match="'Mine' is on 2 nodes that Coterie did not load"):
        db.load(file(KITE), "Mine", replace=True, force=True)
    with pytest.raises(coterie.UnknownGraphError):
        db.drop("Mine", force=True)
    assert dump(db) == before


def test_the_users_own_constraint_and_index_outlive_a_graph(db, file):
    db.cypher("CREATE CONSTRAINT mine FOR (n:friends) REQUIRE n.id IS UNIQUE")
    db.cypher("CREATE INDEX mine_too FOR (n:others) ON (n.id)")
    before = dump(db)
    for name in "friends", "others":
        db.load(file(KITE), name)
        assert db.load(file(KITE), name, replace=True).cores().to_dict() == KITE_CORES
        db.drop(name)
    assert dump(db) == before


@pytest.mark.parametrize("pattern", ["(f)-[:OWNS]->(g)", "(f)-[:LINK]->(:Mine)", "(f)<-[:LINK]-(:Mine)"])
def test_the_users_own_relationships_take_force(db, file, pattern):
    db.load(file(KITE), "friends")
    hang = f"MATCH (f:friends {{id: 1}}), (g:friends {{id: 2}}) CREATE {pattern}"
    db.cypher(hang)
    before = dump(db)
    for attempt in lambda: db.drop("friends"), lambda: db.load(file("1 2\n"), "friends", replace=True):
        with pytest.raises(coterie.ConflictError, match="relationships of your own"):
            attempt()
    assert dump(db) == before
    assert db.load(file("1 2\n"), "friends", replace=True, force=True).n_nodes == 2
    db.cypher(hang)
    db.drop("friends", force=True)
    assert db.cypher("MATCH (n) RETURN count(n) AS n") == [{"n": 2 * ("Mine" in pattern)}]


def test_a_relationship_made_during_a_replace_stops_it(db, file):
    db.load(file(KITE), "friends")
    hang = ["MATCH (f:friends {id: 1}) CREATE (f)-[:OWNS]->(:Mine)"]
    with pytest.raises(coterie.ConflictError):
        db.load(
            file("7 8\n"),
            "friends",
            replace=True,
            progress=lambda s, *_: s == "loading" and hang and db.cypher(hang.pop()),
        )
    assert db.graph("friends").cores().to_dict() == KITE_CORES
    assert db.cypher("MATCH (n) WHERE n.id IN [7, 8] RETURN n") == []


def test_a_second_writer_is_refused_while_readers_see_the_old_graph(db, file):
    db.load(file(KITE), "friends")
    outcomes = []

    def meddle(stage, done, total):
        if stage == "loading" and done and not outcomes:
            with coterie.connect() as other:
                cores = other.graph("friends").cores()
                outcomes.append(cores.to_dict())
                for attempt in lambda: other.drop("friends"), lambda: cores.write("core"):
                    with pytest.raises(coterie.BusyError, match="is changing the graph 'friends'"):
                        attempt()

    assert db.load(file("7 8\n"), "friends", replace=True, progress=meddle).n_nodes == 2
    assert outcomes == [KITE_CORES]


def test_threads_of_one_database_take_turns(db, file):
    cores = db.load(file(KITE), "friends").cores()
    writers = [threading.Thread(target=cores.write, args=(f"core{number}",)) for number in range(4)]
    for step in threading.Thread.start, threading.Thread.join:
        list(map(step, writers))
    assert db.catalog()[0]["results"] == ["core0", "core1", "core2", "core3"]


def test_the_lease_of_another_machine_lapses(db, file):
    db.load(file(KITE), "friends")
    hold = "MATCH (c:CoterieGraph) SET c.lease_holder = '1 x elsewhere y', c.lease_until = timestamp() + $ms"
    db.cypher(hold, ms=60_000)
    with pytest.raises(coterie.BusyError, match="process 1 on elsewhere"):
        db.drop("friends")
    db.cypher(hold, ms=-1)
    db.drop("friends")
    assert db.catalog() == []


def test_a_lease_is_renewed_while_its_holder_works(db, file, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 2)
    remaining = []

    def dawdle(stage, done, total):
        if stage == "loading" and not done:
            time.sleep(3)
            remaining.extend(db.cypher("MATCH (c:CoterieGraph) RETURN c.lease_until > timestamp() AS held"))

    db.load(file(KITE), "friends", progress=dawdle)
    assert remaining == [{"held": True}]


def test_a_holder_that_was_taken_for_dead_commits_nothing_more(db):
    def take_over(stage, done, total):
        if stage == "loading" and done:
            db.cypher("MATCH (c:CoterieGraph) SET c.lease_holder = '1 x elsewhere y'")

    with pytest.raises(coterie.BusyError, match="another writer took over"):
        db.load(graph_of([(1, 2)]), "friends", progress=take_over)
    assert db.cypher("MATCH ()-[r]->() RETURN r") == []
    assert db.graphs() == []


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("CREATE (:friends:Customer {id: 50})", "labels of your own"),
        ("CREATE (:friends)", "nodes of your own"),
    ],
)
def test_the_users_own_nodes_and_labels_take_force(db, file, edit, message):
    db.load(file(KITE), "friends")
    db.cypher(edit)
    for attempt in lambda: db.drop("friends"), lambda: db.load(file("1 2\n"), "friends", replace=True):
        with pytest.raises(coterie.ConflictError, match=message):
            attempt()


def test_a_change_that_breaks_the_users_constraint_changes_nothing(db, file):
    graph = db.load(file(KITE), "friends")
    db.cypher("CREATE CONSTRAINT mine FOR (n:friends) REQUIRE n.email IS UNIQUE")
    twins, before = pd.DataFrame({"id": [1, 77], "email": "x"}), dump(db)
    with pytest.raises(coterie.ConflictError, match="breaks your constraint 'mine'"):
        db.load(file(KITE), "friends", nodes=twins, replace=True)
    with pytest.raises(coterie.CypherError, match="already exists"):
        graph.load_nodes(twins)
    assert dump(db) == before


def test_a_view_on_a_loaded_graph_keeps_that_graphs_rules(db, file):
    graph = db.load(file(KITE), "friends")
    view = db.view("view", "friends", "LINK")
    cores, scores = view.cores(), pd.DataFrame({"id": [1], "score": [99]})
    with pytest.raises(coterie.ConflictError, match="holds the free time"):
        cores.write("free")
    cores.write("score")
    graph.load_nodes(scores)
    with pytest.raises(coterie.ConflictError, match="no result wrote"):
        cores.write("score")
    cores.write("score", overwrite=True)
    db.load(file("1 2\n"), "friends", nodes=scores, replace=True)
    with pytest.raises(coterie.ConflictError, match="was replaced"):
        cores.write("other")
    with pytest.raises(coterie.ConflictError, match="no result wrote"):
        view.cores().write("score")
