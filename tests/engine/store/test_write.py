from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

import coterie
from coterie.store import write
from support.graphs import KITE, KITE_CORES, dump


@pytest.fixture
def graph(db, file):
    return db.load(file(KITE), "friends")


def stored(db, property):
    rows = db.cypher(
        "MATCH (n:friends) WHERE n[$key] IS NOT NULL RETURN n.id AS id, n[$key] AS v", key=property
    )
    return {row["id"]: row["v"] for row in rows}


def test_a_write_clears_what_an_earlier_result_left(db, graph):
    graph.cores().write("answer")
    graph.group(5, 2).write("answer")
    assert stored(db, "answer") == {4: True, 5: True}
    graph.cores().core(2).cores().write("answer")
    assert stored(db, "answer") == {1: 2, 2: 2, 3: 2, 4: 2}
    assert graph.group(5, 5, strangers=0).write("answer") == 0
    assert stored(db, "answer") == {}


def test_the_users_own_property_takes_overwrite(db, graph):
    db.cypher("MATCH (n:friends {id: 1}) SET n.age = 30")
    cores, before = graph.cores(), dump(db)
    for property, message in (
        ("age", "no result wrote"),
        ("id", "holds the ids"),
        ("free", "holds the free time"),
    ):
        with pytest.raises(coterie.ConflictError, match=message):
            cores.write(property, overwrite=property != "age")
    assert dump(db) == before
    cores.write("age", overwrite=True)
    assert stored(db, "age") == KITE_CORES


def test_a_result_does_not_fit_a_graph_that_was_replaced(db, graph, file):
    cores = graph.cores()
    db.load(file(KITE), "friends", replace=True)
    with pytest.raises(coterie.ConflictError, match="was replaced"):
        cores.write("core")


def test_a_write_matches_by_key_and_counts_the_nodes_that_are_left(db, graph):
    cores = graph.cores()
    db.cypher("MATCH (n:friends) WHERE n.id IN [1, 5] DETACH DELETE n")
    db.cypher("CREATE (:friends {id: 9}), (:friends {id: 5}), (:Other {id: 1})")
    assert cores.write("core") == 4
    assert stored(db, "core") == {2: 2, 3: 2, 4: 2, 5: 1}
    assert db.cypher("MATCH (n:Other) RETURN n") == [{"n": {"id": 1}}]


def interrupt_after(n_done):
    def report(stage, done, total):
        if stage == "writing" and done >= n_done:
            raise KeyboardInterrupt

    return report


def test_a_small_write_is_all_or_nothing(db, graph):
    cores, before = graph.cores(), dump(db)
    with pytest.raises(KeyboardInterrupt):
        cores.write("core", progress=interrupt_after(5))
    assert dump(db) == before


def test_a_large_write_shows_as_incomplete_until_its_last_batch(db, graph, monkeypatch):
    monkeypatch.setattr(write, "MOST_VALUES_IN_TRANSACTION", 2)
    monkeypatch.setattr(write, "VALUES_IN_BATCH", 2)
    with pytest.raises(KeyboardInterrupt):
        graph.cores().write("core", progress=interrupt_after(2))
    assert db.catalog()[0]["incomplete"] == ["core"]
    with pytest.raises(coterie.ArgumentError, match="'core' of 'friends' is incomplete"):
        graph.group(1, 3, eligible="core")
    assert graph.cores().write("core") == 5
    assert (stored(db, "core"), db.catalog()[0]["incomplete"]) == (KITE_CORES, [])


def test_availability_changes_only_the_ids_given_and_records_its_unit(db, graph):
    graph.load_availability(
        {1: [("1970-01-01 00:01", "1970-01-01 00:02")], 2: [("1970-01-01", "1970-01-02")]}
    )
    graph.load_availability({2: [], "3": [(5, 6)]})
    assert (stored(db, "free"), db.graph("friends").time_unit) == ({1: [60, 120], 3: [5, 6]}, "s")


@pytest.mark.parametrize(
    ("free", "message"),
    [("[1, 2, 3]", "not a list of start, end"), ("[5, 1]", "ends before"), ("['a', 'b']", "holds 'a'")],
)
def test_free_time_that_was_set_wrongly_by_hand_is_refused(db, graph, free, message):
    db.cypher(f"MATCH (n:friends {{id: 2}}) SET n.free = {free}")
    with pytest.raises(coterie.ArgumentError, match=message):
        graph.group(1, 2, duration=1)


@pytest.mark.parametrize("is_stored", [False, True])
def test_load_nodes_sets_the_given_cells_and_adds_new_ids(graph, file, is_stored):
    graph = graph if is_stored else coterie.read(file(KITE))
    graph.load_availability({5: [(0, 4)], 4: [(0, 4)]})
    graph.load_nodes(pd.DataFrame({"id": [1, 2, 4], "team": ["red", "red", "blue"]}))
    graph.load_nodes(file("id;team;age\n0;red;7\n2;;8\n"))
    assert graph.cores().to_dict() == {0: 0, **KITE_CORES}
    assert graph.where(nodes={"team": "red"}).cores().ids.tolist() == [0, 1]
    assert graph.where(nodes={"age": [7, 8]}).cores().ids.tolist() == [0, 2]
    assert graph.group(5, 2, duration=4).members == [5, 4]
    with pytest.raises(coterie.ArgumentError, match="ids are integers, and 'x' is not one"):
        graph.load_nodes(pd.DataFrame({"id": ["x"], "team": ["red"]}))


def test_a_write_sends_only_what_differs(db, file, monkeypatch):
    graph, sent, apply = db.load(file(KITE), "g"), [], write.apply

    def counted(lease, transport, entry, changes, *others, **described):
        sent.append([len(change.keys) for change in changes])
        return apply(lease, transport, entry, changes, *others, **described)

    monkeypatch.setattr(write, "apply", counted)
    assert graph.cores().write("core") == 5
    db.cypher("MATCH (n:g {id: 1}) SET n.core = 2.0 WITH n MATCH (m:g {id: 5}) CREATE (n)-[:LINK]->(m)")
    assert graph.cores().write("core") == 5
    assert db.cypher("MATCH (n:g WHERE n.core IS :: INTEGER) RETURN sum(n.core) AS total") == [{"total": 10}]
    assert [graph.sparsify(keep=1.0).write("kept") for _ in range(2)] == [7, 7]
    assert [counts[1] for counts in sent] == [0] * 4
    assert (sent[0][0], sent[2][0], sent[3][0]) == (5, 7, 0)
    assert 2 <= sent[1][0] <= 5  # one float among integers makes the column one of floats
    graph.cores().write("core")
    assert sent[-1] == [0, 0]


def test_each_result_records_what_wrote_it(db, file):
    graph = db.load(file(KITE), "g")
    graph.where(nodes={"id": {"<": 5}}).partition(2, seed=3).write("shard")
    graph.cores().write("core")
    core, shard = db.results("g")
    assert (core["name"], core["query"], core["filter"], core["version"]) == (
        "core",
        "cores",
        None,
        coterie.__version__,
    )
    assert (shard["settings"]["parts"], shard["settings"]["seed"], shard["filter"]) == (
        2,
        3,
        {"nodes": {"id": {"<": 5}}},
    )
    assert abs(datetime.fromisoformat(shard["time"]) - datetime.now(UTC)) < timedelta(minutes=5)
    graph.load_nodes(file("id,core\n1,7\n", ".csv"))
    assert [row["name"] for row in db.results("g")] == ["shard"]
