import threading
import time
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import coterie
from coterie.store import cache, consistent_read, plain_scan
from support.graphs import KITE, KITE_CORES, graph_of, random_edges

ADD_EDGE = "MATCH (a:friends {id: 5}), (b:friends {id: 3}) CREATE (a)-[:LINK]->(b)"


@pytest.fixture
def graph(db, file):
    return db.load(file(KITE), "friends")


@pytest.fixture
def other(db):
    with coterie.connect() as client:
        yield client


@pytest.fixture
def pulls(monkeypatch):
    """What each pull read."""
    seen, pull = [], consistent_read.pull

    def counted(*arguments):
        seen.append(pull(*arguments))
        return seen[-1]

    monkeypatch.setattr(consistent_read, "pull", counted)
    return seen


def test_a_pull_is_used_again_until_the_graph_changes(db, graph, other):
    def pull():
        return graph.cores().stats["pull"]

    assert graph.group(1, 3).stats["pull"] == "neighbourhood"
    assert [pull(), pull(), graph.group(1, 3).stats["pull"]] == ["full", "cached", "cached"]
    other.cypher("CREATE (:Other {id: 1})-[:LINK]->(:Other {id: 2})")
    other.cypher("MATCH (n:friends {id: 1}) SET n.note = 'x' CREATE (n)-[:OWNS]->(:Thing)")
    assert pull() == ("cached" if db.has_plugin else "full")
    other.cypher(ADD_EDGE)
    assert (pull(), graph.cores()[5]) == ("patched" if db.has_plugin else "full", 2)


def test_every_answer_counts_the_nodes_that_have_no_key(db, graph, other):
    def left_out():
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = graph.cores()
        assert [str(each.message) for each in caught] == list(result.warnings)
        return [message.partition(" of ")[0] for message in result.warnings], len(result)

    assert left_out() == ([], 5)
    other.cypher("MATCH (n:friends {id: 1}) CREATE (n)-[:LINK]->(:friends {name: 'new'})")
    assert [left_out(), left_out()] == [(["1 node"], 5)] * 2
    other.cypher(ADD_EDGE)
    assert left_out() == (["1 node"], 5)
    other.cypher("MATCH (n:friends {id: 5}) REMOVE n.id")
    assert left_out() == (["2 nodes"], 4)
    other.cypher("MATCH (n:friends {name: 'new'}) SET n.id = 6")
    assert left_out() == (["1 node"], 5)
    other.cypher("MATCH (n:friends WHERE n.id IS NULL) DETACH DELETE n")
    assert left_out() == ([], 5)


def test_group_pulls_only_the_neighbourhood_and_sees_edits(db, other, pulls):
    graph = db.load(graph_of([(i, i + 1) for i in range(500)]), "friends")
    assert graph.group(4, 3, strangers=0, exclude=[400]).status == "infeasible"
    assert sorted(pulls[0].scan.keys) == [2, 3, 4, 5, 6, 400]
    other.cypher(ADD_EDGE)
    assert graph.group(4, 3, strangers=0).members == [4, 3, 5]


def test_a_property_that_only_distant_nodes_have_is_no_error(db):
    graph = db.load(graph_of([(i, i + 1) for i in range(9)]), "friends")
    db.cypher("MATCH (n:friends {id: 9}) SET n.adult = true")
    assert graph.group(0, 2, eligible="adult").status == "infeasible"
    with pytest.raises(coterie.ArgumentError, match="no node has the property 'adolt'"):
        graph.group(0, 2, eligible="adolt")


def test_relax_pulls_a_wider_neighbourhood(db):
    graph = db.load(graph_of([(i, i + 1) for i in range(9)]), "friends")
    assert graph.group(0, 2, radius=1, include=[6]).relax() == {"radius": 6, "include": None}


def test_our_own_result_spares_the_cache_unless_it_is_read_or_others_commit(db, graph, other, pulls):
    graph.cores().write("core")
    graph.cores()
    assert len(pulls) == (1 if db.has_plugin else 2)

    graph.group(1, 2, include=[2]).write("chosen")
    assert graph.where({"chosen": True}).ids.tolist() == [1, 2]
    graph.group(5, 2).write("chosen")
    assert graph.where({"chosen": True}).ids.tolist() == [4, 5]

    graph.cores().write("core", progress=lambda stage, done, total: done or other.cypher(ADD_EDGE))
    assert graph.cores()[5] == 2


def test_max_age_answers_from_an_old_pull_while_it_refreshes(db, graph, other):
    lazy = db.graph("friends", max_age=3600)
    assert lazy.cores()[5] == 1
    other.cypher(ADD_EDGE)
    assert lazy.cores()[5] == 1
    db._store.cache("friends")._pulls[True].fresh_at -= 3000
    assert lazy.cores()[5] == 1  # and a refresh begins
    deadline = time.monotonic() + 60
    while lazy.cores()[5] == 1 and time.monotonic() < deadline:
        time.sleep(0.01)
    assert lazy.cores()[5] == 2

    other.cypher("MATCH (n:friends {id: 5}) DETACH DELETE n")
    db._store.cache("friends")._pulls[True].fresh_at -= 4000
    assert lazy.n_nodes == 4  # too old, so it waits for a pull


def test_our_own_changes_show_at_once_despite_max_age(db, graph):
    lazy = db.graph("friends", max_age=3600)
    assert lazy.group(5, 2, duration=1).status == "infeasible"
    graph.load_availability({4: [(0, 1)], 5: [(0, 1)]})
    assert lazy.group(5, 2, duration=1).status == "optimal"


def test_a_cypher_condition_follows_our_own_changes_and_the_clock(db, graph):
    chosen = db.graph("friends", max_age=3600).where("n.chosen")
    assert chosen.n_nodes == 0
    graph.group(5, 2).write("chosen")
    assert chosen.n_nodes == 2
    lottery = graph.where("rand() < 0.5")
    assert len({tuple(lottery.ids) for _ in range(8)}) > 1


def test_the_time_limit_covers_the_pull(graph, monkeypatch):
    release, pull = threading.Event(), consistent_read.pull
    monkeypatch.setattr(consistent_read, "pull", lambda *arguments: release.wait() and pull(*arguments))
    late = graph.group(1, 3, time_limit=0.05)
    release.set()
    assert (late.status, late.members, late.bound, len(late.to_pandas())) == ("timeout", [], 0, 0)
    with pytest.raises(coterie.ArgumentError, match="no group to write"):
        late.write("dinner")


def test_closing_under_a_pull_that_ran_out_of_time(graph):
    for microseconds in range(200, 8000, 200):
        with coterie.connect() as db:
            found = db.graph("friends").group(1, 3, time_limit=microseconds / 1e6)
        assert found.members in ([], [1, 2, 3])


def test_the_time_limit_of_relax_covers_its_pulls(graph, monkeypatch):
    infeasible = graph.group(1, 4, radius=1, strangers=0)
    release, pull = threading.Event(), consistent_read.pull
    monkeypatch.setattr(consistent_read, "pull", lambda *arguments: release.wait() and pull(*arguments))
    assert infeasible.relax(time_limit=1) == {"size": 3}
    release.set()


def test_a_commit_in_mid_pull_is_never_half_seen(graph, other):
    edits = [ADD_EDGE.replace("{id: 3}) CREATE", "{id: 3}) CREATE (:friends {id: 6})-[:LINK]->(b),")]

    def edit_after_the_nodes(stage, done, total):
        if stage == "pulling" and done and edits:
            other.cypher(edits.pop())

    cores = graph.cores(progress=edit_after_the_nodes).to_dict()
    assert cores in (KITE_CORES, {**KITE_CORES, 5: 2, 6: 1})
    assert graph.cores()[6] == 1


def test_a_graph_that_never_rests_is_answered_with_a_warning(graph, other, monkeypatch):
    def edit(stage, done, total):
        if stage == "pulling":
            other.cypher("MATCH (n:friends) WITH max(n.id) AS last CREATE (:friends {id: last + 1})")

    monkeypatch.setattr(consistent_read, "PATIENCE_SECONDS", 0)
    with pytest.warns(coterie.DataWarning, match="kept changing while it was read"):
        cores = graph.where("n.id > 0").cores(
            progress=edit
        )  # a condition, so that it takes several statements
    assert cores.to_dict().items() >= KITE_CORES.items()


def test_eight_threads_query_while_another_client_edits(db, other, monkeypatch):
    """Each commit moves the edges of node 0 to three other nodes, so half of one would show in its degree."""
    monkeypatch.setattr(
        consistent_read, "PATIENCE_SECONDS", 200
    )  # or a slow machine would get the warning instead
    graph = db.load(graph_of([(0, 1), (0, 2), (0, 3)], range(200)), "friends")
    move = (
        "MATCH (hub:friends {id: 0})-[r]-() DELETE r WITH DISTINCT hub "
        "MATCH (n:friends) WHERE $first <= n.id < $first + 3 CREATE (hub)-[:LINK]->(n)"
    )
    committed, is_done = [1], threading.Event()

    def query(number):
        n_answers = 0
        while not is_done.is_set():
            at_least = committed[-1]
            if number % 2:
                friends = sorted(graph.group(0, 4, strangers=2, time_limit=200).members[1:])
            else:
                cores = graph.cores()
                friends = cores.ids[cores.values == 1][1:].tolist()
            assert friends == [friends[0], friends[0] + 1, friends[0] + 2]
            assert friends[0] >= at_least
            n_answers += 1
        return n_answers

    with warnings.catch_warnings(action="error", category=coterie.DataWarning), ThreadPoolExecutor(8) as pool:
        answers = pool.map(query, range(8))
        try:
            for first in range(4, 100, 3):
                other.cypher(move, first=first)
                committed.append(first)
                time.sleep(0.15)
        finally:
            is_done.set()
        assert min(answers) > 0


def test_a_large_pull_in_many_statements_is_the_same_graph(db, monkeypatch):
    edges = random_edges(60, 0.2, 0)
    memory = graph_of(edges, weight=range(1, len(edges) + 1))
    memory.load_availability({person: [(person, 99)] for person in range(60)})
    stored = db.load(memory, "friends")
    monkeypatch.setattr(plain_scan, "VALUES_IN_STATEMENT", 110)
    assert stored.group(0, 4, duration=2).fields() == memory.group(0, 4, duration=2).fields()
    assert (stored.to_scipy() != memory.to_scipy()).nnz == 0


def test_many_neighbourhoods_give_way_to_one_pull_of_the_whole(db, graph, other, pulls):
    for is_kept in False, db.has_plugin:
        pulls.clear()
        for initiator in [1, 2, 3, 4, 5] * 4:
            assert graph.group(initiator, 2).members[0] == initiator
        assert len(pulls) == (0 if is_kept else cache.LEAST_PULLS + 1)
        other.cypher(ADD_EDGE)


def test_calls_that_time_out_join_the_pull_that_is_under_way(graph, monkeypatch):
    release, pull, started = threading.Event(), consistent_read.pull, []
    monkeypatch.setattr(
        consistent_read, "pull", lambda *arguments: (started.append(1), release.wait(), pull(*arguments))[-1]
    )
    assert {graph.group(1, 3, time_limit=0.01).status for _ in range(40)} == {"timeout"}
    release.set()
    assert (graph.group(1, 3).status, len(started)) == ("optimal", 1)


def test_a_real_error_is_reported_beside_other_commits(graph, other):
    def commit(stage, done, total):
        other.cypher("CREATE (:Other)")

    with pytest.raises(coterie.CypherError, match="/ by zero"):
        graph.where("n.id / 0 > 1").cores(progress=commit)


def test_pulls_are_evicted_beyond_the_budget_and_when_dropped(db, monkeypatch):
    monkeypatch.setenv("COTERIE_PULL_MEMORY", "1m")
    db.cypher("UNWIND range(1, 3000) AS id CREATE (:P {id: id, a: 'x', b: 'x', c: 'x'})-[:K]->(:P {id: -id})")
    with warnings.catch_warnings(action="ignore"):
        first, second = (db.view(name, "P", "K").where({"a": "x", "b": "x"}) for name in ("first", "second"))
    pulls = [graph.cores().stats["pull"] for graph in (first, first, second, second, first)]
    assert pulls == ["full", "cached", "full", "cached", "full"]
    held = weakref.ref(db.graph("second").snapshot())
    del second
    db.drop("second")
    assert held() is None
