"""Broken connections, forks and Ctrl-C, in the middle of real work."""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
import threading
import time
from collections import Counter

import pytest

import coterie
from coterie.store import append, bulk, proposals, recovery, write
from support.graphs import KITE, KITE_CORES, graph_of, random_edges
from support.proxy import COMMIT, CutError, proxy_to

OLD, NEW = (sorted(random_edges(n, 0.03, seed)) for seed, n in ((1, 200), (2, 220)))


def stored_edges(db):
    return sorted(
        (row["a.id"], row["b.id"]) for row in db.cypher("MATCH (a:g)-[:LINK]->(b) RETURN a.id, b.id")
    )


def stored_values(db):
    return {row["n.id"]: row["n.core"] for row in db.cypher("MATCH (n:g) RETURN n.id, n.core")}


@pytest.mark.extended
def test_jobs_end_with_the_right_graph_through_cut_connections(db, server, monkeypatch):
    for module in bulk, recovery:
        monkeypatch.setattr(module, "NODES_IN_BATCH", 60)
        monkeypatch.setattr(module, "RELATIONSHIPS_IN_BATCH", 150)
    for module, name in (
        (write, "VALUES_IN_BATCH"),
        (write, "MOST_VALUES_IN_TRANSACTION"),
        (append, "MOST_IN_TRANSACTION"),
    ):
        monkeypatch.setattr(module, name, 50)
    monkeypatch.setattr(proposals, "MOST_IN_TRANSACTION", 0)
    monkeypatch.setattr(proposals, "IN_BATCH", 5)
    endpoint, rng, cuts = server.status(), random.Random(0), Counter()

    def to_server(data):
        if data.endswith(COMMIT) and rng.random() < 0.08:
            cuts["just after a commit"] += 1
            raise CutError(data)
        return to_client(data)

    def to_client(data):
        if rng.random() < 0.008:
            cuts["anywhere"] += 1
            raise CutError
        return data

    with proxy_to(endpoint) as proxy, coterie.connect(proxy.uri, (endpoint.user, endpoint.password)) as frail:
        proxy.to_server, proxy.to_client = to_server, to_client
        while min(cuts["anywhere"], cuts["just after a commit"]) < 25:
            frail.load(graph_of(NEW), "g")
            assert stored_edges(db) == NEW
            graph = frail.load(graph_of(OLD), "g", replace=True)
            assert stored_edges(db) == OLD
            assert graph.cores().write("core") == graph_of(OLD).n_nodes
            assert stored_values(db) == graph_of(OLD).cores().to_dict()
            frail.load(graph_of(NEW), "g", append=True)
            assert stored_edges(db) == sorted({*OLD, *NEW})
            links = frail.project("g", "LINK").predict_links(
                top=40, split="random", members=1, candidates=200
            )
            assert links.write("LIKELY") == 40
            assert db.cypher("RETURN COUNT { ()-[:LIKELY]->() } AS n") == [{"n": 40}]
            frail.drop("g", force=True)
            assert db.cypher("RETURN COUNT { (n) } AS n") == [{"n": 0}]


def test_the_users_own_statement_is_never_sent_twice(db, server):
    endpoint = server.status()

    def cut_after_the_statement(data):
        if b"CREATE" in data:
            raise CutError(data)
        return data

    with proxy_to(endpoint) as proxy, coterie.connect(proxy.uri, (endpoint.user, endpoint.password)) as frail:
        proxy.to_server = cut_after_the_statement
        with pytest.raises(coterie.UnavailableError, match="the connection broke"):
            frail.cypher("CREATE (:Once)")
        assert frail.cypher("RETURN COUNT { (:Once) } <= 1 AS fine") == [{"fine": True}]


FORKS = """
import multiprocessing, os, sys, threading
import coterie

db = coterie.connect()
graph = db.graph("g")

def ask(i):
    return db.cypher("RETURN $i AS i", i=i)[0]["i"], graph.cores().to_dict()

def keep_asking():
    while not is_done.is_set():
        wrong.extend(i for i in range(5) if ask(i) != (i, cores))

cores, wrong, is_done = ask(0)[1], [], threading.Event()
beside = threading.Thread(target=keep_asking)
beside.start()
with multiprocessing.get_context("fork").Pool(4) as pool:
    assert pool.map(ask, range(100), 1) == [(i, cores) for i in range(100)]
is_done.set()
beside.join()
connections = lambda: {row["connectionId"] for row in db.cypher("SHOW TRANSACTIONS")}
before = connections()
if not os.fork():
    graph.cores().write("core")
    db.close()
    sys.exit()  # with all the clean-up of a normal exit
assert os.wait()[1] == 0
assert not wrong and connections() == before
"""


def test_a_database_works_in_forked_children_and_leaves_the_parent_whole(db, file):
    db.load(file(KITE), "g")
    subprocess.run([sys.executable, "-c", FORKS], check=True, timeout=120)
    assert stored_values(db) == KITE_CORES


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_borrowed_driver_is_refused_in_a_child(db):
    def ask():
        with pytest.raises(coterie.UnavailableError, match="belongs to the parent"):
            borrowing.graphs()

    with coterie.connect(db.driver) as borrowing:
        child = multiprocessing.get_context("fork").Process(target=ask)
        child.start()
        child.join()
        assert (child.exitcode, borrowing.graphs()) == (0, [])


@pytest.mark.parametrize(("job", "n_tries"), [("pull", 20), ("load", 6), ("write", 6)])
@pytest.mark.extended
def test_ctrl_c_is_always_a_keyboard_interrupt_and_the_next_call_works(db, job, n_tries):
    ring = graph_of([(node, (node + step) % 6000) for node in range(6000) for step in (1, 7)])
    graph, rng = db.load(ring, "g"), random.Random(0)
    cores, names = graph.cores(), (f"p{number}" for number in range(10**6))
    work = {
        "pull": lambda: db.project("g", "LINK").snapshot(),
        "load": lambda: db.load(ring, "other", replace=True),
        "write": lambda: cores.write(next(names)),
    }[job]
    work()
    started = time.monotonic()
    work()
    seconds = time.monotonic() - started

    def work_until_interrupted():
        threading.Timer(rng.uniform(0, seconds), os.kill, (os.getpid(), signal.SIGINT)).start()
        while True:
            work()

    for number in range(n_tries):
        with pytest.raises(KeyboardInterrupt) as raised:
            work_until_interrupted()
        assert raised.type is KeyboardInterrupt
        assert db.cypher("RETURN $i AS i", i=number) == [{"i": number}]
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    work()
    assert db.graph("other" if job == "load" else "g").n_edges == ring.n_edges
