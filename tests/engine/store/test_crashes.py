"""Kills the client or the server at random moments, COTERIE_KILLS times. `make test-crashes` does 50."""

import os
import random
import select
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress

import pytest

import coterie
from coterie.server import LocalServer
from support.graphs import graph_of, random_edges

N_KILLS = int(os.environ.get("COTERIE_KILLS", 3))
MOST_TRIES = 4  # a kill that comes after the change has ended is tried again, sooner

# Small batches give a kill many different places to land.
CLIENT = """
import sys
import coterie
from coterie.store import append, bulk, marks, recovery, write

recovery.NODES_IN_BATCH = bulk.NODES_IN_BATCH = 60
recovery.RELATIONSHIPS_IN_BATCH = bulk.RELATIONSHIPS_IN_BATCH = 150
marks.IN_BATCH = 150
job, file = sys.argv[1:]
append.MOST_IN_TRANSACTION = 0 if job == "batched append" else 10**6
announced = []

def report(stage, done, total):
    if stage in ("loading", "writing") and not announced:
        announced.append(print("changing", flush=True))

write.VALUES_IN_BATCH = write.MOST_VALUES_IN_TRANSACTION = 15 if job == "batched write" else 10**6
with coterie.connect() as db:
    graph = db.graph("g").cores() if job.endswith("write") else coterie.read(file)
    print("ready", flush=True)
    try:
        if job in ("load", "replace"):
            db.load(graph, "g", replace=True, progress=report)
        elif job.endswith("append"):
            db.load(graph, "g", append=True, progress=report)
        else:
            graph.write("value", progress=report)
    except coterie.DatabaseError:
        sys.exit(3)
    print("done", flush=True)
"""
JOBS = ["replace", "batched write", "batched append", "load", "replace", "write", "append"]
OLD, NEW = (sorted(random_edges(n, 0.03, seed)) for seed, n in ((1, 300), (2, 320)))


def start(job, file):
    client = subprocess.Popen([sys.executable, "-c", CLIENT, job, file], stdout=subprocess.PIPE, text=True)
    assert [client.stdout.readline() for _ in range(2)] == ["ready\n", "changing\n"]
    return client


def edges_of(graph):
    return sorted(map(tuple, graph.to_pandas().values.tolist()))


def values_of(db):
    return {
        row["n.id"]: row["n.value"]
        for row in db.cypher("MATCH (n:g WHERE n.value IS NOT NULL) RETURN n.id, n.value")
    }


def prepare(db, job):
    if db.catalog():
        db.drop("g")
    if job != "load":
        db.load(graph_of(OLD), "g").group(0, 1).write("value")


def outcome(db, job):
    """What a user finds after the kill. It fails the test if that is not allowed."""
    if job.endswith("write"):
        if db.catalog()[0]["incomplete"] == ["value"]:
            assert job == "batched write"
            return "incomplete"
        return ["old", "new"][[{0: True}, graph_of(OLD).cores().to_dict()].index(values_of(db))]
    if job == "load" and not db.graphs():
        with pytest.raises(coterie.UnknownGraphError):
            db.graph("g")
        return "old"
    edges = edges_of(db.graph("g"))
    by_hand = db.cypher("MATCH (a:g)-->(b) RETURN a.id, b.id")
    assert sorted((row["a.id"], row["b.id"]) for row in by_hand) == edges
    return ["old", "new"][[OLD, sorted({*OLD, *NEW}) if job.endswith("append") else NEW].index(edges)]


def rerun(db, job):
    if job.endswith("write"):
        db.graph("g").cores().write("value")
    else:
        db.load(graph_of(NEW), "g", replace=not job.endswith("append"), append=job.endswith("append"))
    assert outcome(db, job) == "new"
    graph = db.graph("g")
    counts = db.cypher("RETURN COUNT { (n) } AS nodes, COUNT { ()-->() } AS links")
    assert counts == [{"nodes": graph.n_nodes + 1 + 2, "links": graph.n_edges + 1}]  # the catalog, and Mine
    indexed = db.cypher("SHOW INDEXES YIELD labelsOrTypes, state WHERE labelsOrTypes IS NOT NULL")
    assert sorted((*row["labelsOrTypes"], row["state"]) for row in indexed) == [
        ("CoterieGraph", "ONLINE"),
        ("g", "ONLINE"),
    ]


@pytest.mark.timeout(120 + 40 * N_KILLS)
@pytest.mark.extended
def test_a_kill_leaves_the_old_graph_or_the_new_and_a_rerun_succeeds(db, server, file):
    db.cypher("CREATE (:Mine {id: 1})-[:LINK]->(:Mine {id: 2})")
    new_file = file("".join(f"{u} {v}\n" for u, v in NEW))
    rng, seconds, seen = random.Random(0), {}, Counter()
    for job in dict.fromkeys(JOBS[:N_KILLS]):
        prepare(db, job)
        with start(job, new_file) as client:
            started = time.monotonic()
            assert client.stdout.readline() == "done\n"
            seconds[job] = time.monotonic() - started
    for number in range(N_KILLS):
        job, victim = JOBS[number % len(JOBS)], "server" if number % 3 == 0 else "client"
        delay = rng.uniform(0, seconds[job])
        for _ in range(MOST_TRIES):
            with coterie.connect() as before:
                prepare(before, job)
            with start(job, new_file) as client:
                time.sleep(delay)
                # A client outlives its server and goes on, so what counts is whether it was done by then.
                had_finished = bool(select.select([client.stdout], [], [], 0)[0])
                os.kill(server.status().pid if victim == "server" else client.pid, signal.SIGKILL)
                assert client.wait(120) in (0, 3, -signal.SIGKILL)
            with coterie.connect() as after:
                seen[job, victim, "too late" if had_finished else "in mid-change", outcome(after, job)] += 1
                rerun(after, job)
            if not had_finished:
                break
            delay /= 4
    assert sum(count for key, count in seen.items() if "in mid-change" in key) == N_KILLS
    print(*sorted(seen.items()), sep="\n")


@pytest.mark.extended
def test_two_processes_that_load_one_name_never_mix(db, file):
    files = [file("".join(f"{u} {v}\n" for u, v in edges)) for edges in (OLD, NEW)]
    for _ in range(2):  # first onto nothing, then over the winner
        gated = CLIENT.replace("    try:", "    input()\n    try:")
        commands = [[sys.executable, "-c", gated, "replace", each] for each in files]
        clients = [
            subprocess.Popen(c, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) for c in commands
        ]
        assert [client.stdout.readline() for client in clients] == ["ready\n"] * 2
        for client in clients:
            print(file=client.stdin, flush=True)
        for client in clients:
            client.communicate(timeout=120)
        winners = [edges for edges, client in zip((OLD, NEW), clients, strict=True) if client.returncode == 0]
        assert {client.returncode for client in clients} <= {0, 3}
        assert edges_of(db.graph("g")) in winners


@pytest.fixture
def small_disk(tmp_path):
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", tmp_path], capture_output=True
    ).returncode:
        pytest.skip("mounting a small disk takes root")
    yield tmp_path
    LocalServer(tmp_path / "home").stop()
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


@pytest.mark.extended
def test_a_disk_that_fills_during_a_load_loses_nothing(small_disk):
    filler = small_disk / "filler"

    def fill(stage="loading", done=1, total=None):
        if stage == "loading" and done and not filler.exists():
            with suppress(OSError):  # Neo4j is writing too
                filler.write_bytes(bytes(shutil.disk_usage(small_disk).free - 300_000))

    large = graph_of([(node, node + 1) for node in range(200_000)])
    with coterie.connect(home=small_disk / "home") as db:
        db.load(graph_of(OLD), "g")
        fill()
        with pytest.raises(coterie.ServerError, match=r"needs about .* MB free"):
            db.load(large, "g", replace=True)
        filler.unlink()
        with pytest.raises(coterie.DatabaseError, match=r"The disk of .* is full"):
            db.load(large, "g", replace=True, progress=fill)
    filler.unlink()
    with coterie.connect(home=small_disk / "home") as db:
        assert edges_of(db.graph("g")) == OLD
        assert edges_of(db.load(graph_of(NEW), "g", replace=True)) == NEW
