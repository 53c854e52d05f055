"""The plugin's journal: patched snapshots equal fresh ones, and every answer is of one committed state."""

import random
import threading
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

import coterie
from coterie.model.snapshot import Around, Needs
from coterie.server import LocalServer
from coterie.store import write
from support.edits import contents, edit
from support.graphs import KITE_CORES, graph_of
from support.procedures import call, eventually
from support.schemas import CO_ATTENDANCE, SHAPES, create_company

pytestmark = pytest.mark.filterwarnings("ignore:.*have no '", "ignore:.*left out", "ignore:.*has no index")

ROLES = Needs(frozenset({"x"}), roles=frozenset({"weight", "start"}))
PEOPLE = dict(nodes="Person", relationships="KNOWS", key="name")
CASES = [
    *((shape.arguments, ROLES) for name, shape in SHAPES.items() if name != "a statement"),
    (PEOPLE, Needs()),
    (PEOPLE | dict(key="id", directed=True), Needs()),
    (PEOPLE | dict(reciprocal=True), Needs(everything=True)),
    (PEOPLE | dict(free="free", busy=("BUSY", "from", "to")), Needs(free=True)),
    (dict(pattern=CO_ATTENDANCE, key="name", max_middle_degree=4), ROLES),
]
ADD_EDGE = "MATCH (a:kite {id: 5}), (b:kite {id: 3}) CREATE (a)-[:LINK]->(b)"


def start_company(db, seed):
    create_company(db, seed, n_people=24)
    db.cypher(
        "MATCH (p:Person WHERE p.id < 9) SET p.free = [0, 900] "
        "CREATE (p)-[:BUSY]->(:Slot {uid: -p.id, from: p.id, to: 20})"
    )
    return [db.project(**arguments) for arguments, _ in CASES]


def fresh(graph, needs):
    source = graph._source._with_conditions(None)  # the same projection, with a cache of its own
    return source.snapshot(needs, lambda *progress: None)


def test_patched_snapshots_equal_fresh_ones_after_random_edits(db):
    graphs, rng, kinds = start_company(db, 0), random.Random(0), Counter()
    for _ in range(25):
        for graph, (arguments, needs) in zip(graphs, CASES, strict=True):
            snapshot = graph.snapshot(needs)
            assert contents(snapshot) == contents(fresh(graph, needs)), arguments
            kinds[snapshot.fetch.kind] += 1
        for _ in range(rng.randrange(1, 4)):
            edit(db, rng, rng.randrange(1, 4))
    assert kinds["patched"] > 4 * kinds["full"]


def test_a_scan_undoes_the_commits_that_it_meets(db):
    graphs, rng = start_company(db, 1), random.Random(1)
    for graph, (arguments, needs) in zip(graphs, CASES, strict=True):
        expected, n_edits = contents(fresh(graph, needs)), iter(range(3))

        def edit_in_mid_pull(stage, done, total, n_edits=n_edits):
            if next(n_edits, None) is not None:
                edit(db, rng, 3)

        assert contents(graph.snapshot(needs, edit_in_mid_pull)) == expected, arguments
        assert contents(graph.snapshot(needs)) == contents(fresh(graph, needs)), arguments


# Each keeps the number of nodes, of relationships and the total weight, and only as a whole.
MOVES = [
    "MATCH (a:P {id: $a})-[r:K]->() WITH r LIMIT 1 MATCH (b:P {id: $b}), (c:P {id: $c}) "
    "CREATE (b)-[:K {w: r.w}]->(c) DELETE r",
    "MATCH (:P {id: $a})-[r:K]->(), (:P {id: $b})-[s:K]->() WITH r, s LIMIT 1 SET r.w = r.w - 1, s.w = "
    "s.w + 1",
    "MATCH (old:P {id: $a}) CREATE (new:Q) WITH old, new "
    "CALL (old, new) { MATCH (old)-[r]->(b) WHERE b <> old CREATE (new)-[:K {w: r.w}]->(b) } "
    "CALL (old, new) { MATCH (old)<-[r]-(b) WHERE b <> old CREATE (new)<-[:K {w: r.w}]-(b) } "
    "CALL (old, new) { MATCH (old)-[r]->(old) CREATE (new)-[:K {w: r.w}]->(new) } "
    "DETACH DELETE old SET new:P, new.id = $a REMOVE new:Q",
    "MATCH (a:P {id: $a}), (b:P {id: $b}) SET a.id = $b, b.id = $a",
]


def test_every_answer_is_of_one_state_under_two_editors_that_never_rest(db):
    n_nodes, n_rows, is_done = 3000, 12_000, threading.Event()
    db.cypher("CREATE INDEX FOR (n:P) ON (n.id)")
    db.cypher(
        "UNWIND range(0, $n - 1) AS id CREATE (p:P {id: id}) WITH collect(p) AS nodes "
        "UNWIND range(0, $m - 1) AS i WITH nodes[i % $n] AS a, nodes[i * i % $n / 2 * 2 + i % 2] AS b "
        "CREATE (a)-[:K {w: 100000}]->(b)",
        n=n_nodes,
        m=n_rows,
    )
    db.cypher("CALL db.awaitIndexes()")
    graph, needs = db.project("P", "K", weight="w"), Needs(roles=frozenset({"weight"}))

    def editor(parity):
        """The two keep to the even and the odd ids, and so never undo each other's work."""
        rng, n_commits = random.Random(parity), 0
        while not is_done.is_set():
            a, b, c = (2 * id + parity for id in rng.sample(range(n_nodes // 2), 3))
            with suppress(coterie.CypherError):
                db.cypher(rng.choice(MOVES), a=a, b=b, c=c)
                n_commits += 1
        return n_commits

    kinds = Counter()
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(2) as pool:
        editors = pool.map(editor, range(2))
        try:
            while kinds["patched"] < 60:
                for snapshot in graph.snapshot(needs), fresh(graph, needs):
                    weights = snapshot.rows().columns["w"]
                    assert np.array_equal(snapshot.ids, np.arange(n_nodes))
                    assert (len(weights), weights.sum()) == (n_rows, 100_000 * n_rows)
                    kinds[snapshot.fetch.kind] += 1
                assert 7 in fresh(graph, Needs(around=Around(7, 1))).ids
        finally:
            is_done.set()
        assert min(editors) > 30


def test_a_journal_that_overflows_gives_a_full_pull(db, kite):
    def overflow(*progress):
        if not db.cypher("MATCH (n:Large WHERE n.text IS NULL) RETURN n LIMIT 1"):
            db.cypher("MATCH (n:Large) REMOVE n.text")
            db.cypher(ADD_EDGE)

    fill = "UNWIND range(1, 40) AS i MERGE (n:Large {i: i}) SET n.text = $text"
    db.cypher(fill, text="x" * 2**20)
    assert kite.cores().to_dict() == KITE_CORES
    overflow()
    assert (kite.cores().stats["pull"], kite.cores()[5]) == ("full", 2)
    db.cypher(fill, text="x" * 2**20)
    db.cypher("MATCH (:kite {id: 5})-[r]->(:kite {id: 3}) DELETE r")
    with coterie.connect() as other:
        assert other.graph("kite").cores(progress=lambda stage, *_: stage == "pulling" and overflow())[5] == 2


@pytest.mark.extended
def test_a_restart_and_a_commit_that_is_under_way_when_the_journal_starts(tmp_path):
    server = LocalServer(tmp_path)
    try:
        with coterie.connect(home=tmp_path) as db, ThreadPoolExecutor() as pool:
            graph = db.load(graph_of([(0, 1)]), "g")
            large = "MATCH (a:g {id: 0}) UNWIND range(2, 60001) AS id CREATE (a)-[:LINK]->(:g {id: id})"
            committing = pool.submit(db.cypher, large)
            eventually(lambda: db.cypher("SHOW TRANSACTIONS WHERE status = 'Closing'"), 120)
            snapshot = graph.snapshot()
            assert (snapshot.n_nodes, snapshot.n_edges) == (60_002, 60_001)
            committing.result()
            server.stop()
            db.cypher("MATCH (n:g {id: 1}) DETACH DELETE n")
            cores = graph.cores()
            assert (cores.stats["pull"], len(cores)) == ("full", 60_001)
    finally:
        server.stop()


def test_a_worker_patches_its_pull_and_takes_a_max_age(db, kite):
    def pull(**options):
        return call(db, "cores.write", "kite", property="core", **options)[0]["stats"]["pull"]

    pull()
    db.cypher("CREATE (:Other)")
    assert pull() == "cached"
    db.cypher(ADD_EDGE)
    assert pull() == "patched"
    assert db.cypher("MATCH (n:kite {id: 5}) RETURN n.core AS core") == [{"core": 2}]
    assert len(call(db, "cores", "kite", max_age=3600)) == 5
    db.cypher("CREATE (:kite {id: 6})")
    assert [len(call(db, "cores", "kite", max_age=age)) for age in (3600, 0)] == [5, 6]


def test_the_warnings_of_a_reading_procedure_can_be_asked_for(db, kite):
    db.cypher("CREATE (:kite)")
    text = (
        "CALL coterie.cores('kite') YIELD id WITH count(*) AS n CALL coterie.warnings() YIELD "
        "warnings RETURN *"
    )
    assert db.cypher(text) == [{"n": 5, "warnings": ["1 node of 'kite' has no 'id', and is left out"]}]
    db.cypher("MATCH (n:kite WHERE n.id IS NULL) DELETE n")
    assert db.cypher(text) == [{"n": 5, "warnings": []}]


def test_a_write_that_remembers_the_last_still_mends_what_others_changed(db, kite, monkeypatch):
    n_full_reads, holders = Counter(), write.holders
    monkeypatch.setattr(write, "holders", lambda *given: (n_full_reads.update("x"), holders(*given))[1])
    edits = [
        (ADD_EDGE, 0),
        ("MATCH (a:kite {id: 1}) CREATE (a)-[:LINK]->(:kite {id: 6})", 0),
        ("MATCH (n:kite {id: 2}) REMOVE n.core", 0),
        ("MATCH (n:kite {id: 4}) DETACH DELETE n", 0),
        ("MATCH (n:kite {id: 2}) SET n.core = 'mine'", 1),
        ("MATCH (n:kite {id: 6}) SET n.id = 7", 1),
        ("CREATE (:kite {id: 8, core: 9})", 1),
    ]
    kite.cores().write("core")
    for text, expected in edits:
        n_full_reads.clear()
        db.cypher(text)
        cores = kite.cores()
        assert cores.write("core") == len(cores)
        stored = db.cypher("MATCH (n:kite) RETURN n.id AS id, n.core AS core")
        assert {row["id"]: row["core"] for row in stored} == cores.to_dict()
        assert n_full_reads.total() == expected, text
