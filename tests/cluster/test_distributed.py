"""Divided work gives the single machine's answer, and trouble with a cluster gives a clear error."""

import json
import os
import random
import socket
import subprocess
import sys
import time
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, Future, LocalCluster, Status

import coterie
from coterie import ClusterError
from coterie.cluster import connection, opening
from coterie.loaders import read_graph
from coterie.model import snapshot
from coterie.queries.temporal import lanes
from coterie.runtime.threads import Threads
from support.captures import EPOCH, SECOND, Packet, pcap
from support.clusters import killing_one, worker_pids
from support.graphs import graph_of
from support.procedures import eventually, is_running
from support.walks import random_events

EDGES = list(nx.powerlaw_cluster_graph(400, 3, 0.6, seed=1).to_directed().edges)
CHANCE = np.random.default_rng(1)
GRAPH = graph_of(
    EDGES,
    start=CHANCE.integers(1000, size=len(EDGES)),
    weight=CHANCE.random(len(EDGES)),
    predicate=CHANCE.choice(list("abcd"), len(EDGES)),
)
QUESTIONS = {
    "betweenness": lambda **more: GRAPH.temporal_betweenness(wait=300, **more),
    "sampled betweenness": lambda **more: GRAPH.temporal_betweenness(samples=40, **more),
    "reach": lambda **more: GRAPH.reach(starts=[None, 100], waits=[50, None], **more),
    "arrivals": lambda **more: GRAPH.arrivals(0, 100, 60, persistent=True, target=9, **more),
    "dominate": lambda **more: GRAPH.dominate(6, method="sampled", walks=7, **more),
    "dominate a share": lambda **more: GRAPH.dominate(share=0.4, method="sampled", walks=7, **more),
    "predict_links": lambda **more: GRAPH.predict_links(members=3, candidates=300, **more),
    "complete": lambda **more: GRAPH.complete(epochs=3, factors=4, **more),
}


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_the_answer_is_the_single_machines(client, ask):
    divided = ask(cluster=client)
    assert divided.fields() == ask().fields()
    assert divided.stats["cluster"]["workers"] == 3
    assert all(each["bytes"] > 0 for each in divided.stats["cluster"]["rounds"][1:])
    eventually(lambda: not client.who_has())


def test_shards_by_time_give_the_single_machines_walks(client, monkeypatch):
    monkeypatch.setattr(snapshot, "ROWS_IN_PIECE", 25)
    for seed in range(12):
        events, chance = random_events(seed, 9, 70), random.Random(seed)
        monkeypatch.setattr(lanes, "LEAST_SWEEPS_FOR_PARTS", 100 * (seed % 2))
        graph, start, wait = events.graph(), chance.choice([None, 1]), chance.choice([None, 0, 2, 4])
        rules = {"blocked": [events.n - 1][: seed % 2], "between": chance.choice([None, (0, 9)])}
        rules |= {"method": chance.choice(["exact", "exact", "paper"]), "persistent": seed % 3 == 0}
        for ask in (
            partial(graph.arrivals, 0, start, wait, target=events.n // 2, **rules),
            partial(graph.arrivals, 0, chance.choice([None, 7]), wait, backward=True),
            partial(graph.reach, None, [start, 3, 5], [wait, 1], **rules),
        ):
            assert ask(cluster=client).fields() == ask().fields(), (seed, ask)


def test_stored_events_are_streamed_to_the_shards(client, db):
    dates = pd.to_datetime(GRAPH.to_pandas()["start"], unit="s")
    graph = db.load(GRAPH.to_pandas().assign(start=dates), "mail")
    found, counts = graph.arrivals(0, wait="90s", target=9, cluster=client), graph.reach([0], cluster=client)
    assert isinstance(counts._snapshot, snapshot.StreamedGraph)
    assert counts.fastest(0, 9) == graph.reach([0]).fastest(0, 9)
    assert found.fields() == graph.arrivals(0, wait="90s", target=9).fields()
    assert found.write("since") == len(found)


def write_parts(folder, seed, goes_back=False):
    """Some busy and some rare socket pairs, cut into files anywhere."""
    chance, time = random.Random(seed), EPOCH
    for number in range(5):
        packets = []
        for _ in range(chance.randint(0, 60)):
            time += chance.choice([0, 1, 2, 5, -3 * goes_back]) * SECOND // 10
            packets.append(Packet(time, source_port=int(chance.expovariate(0.7))))
        (folder / f"part{number}.pcap").write_bytes(pcap(packets))
        time -= goes_back * chance.randint(0, 5) * SECOND


def flows(graph):
    return [column.tolist() for column in graph.edge_columns.values()]


@pytest.mark.parametrize("goes_back", [False, True])
def test_flows_run_on_from_one_workers_file_into_the_next(tmp_path, goes_back):
    n_read_again = 0
    for seed in range(100):
        write_parts(tmp_path, seed, goes_back)
        divided, whole = read_graph(tmp_path, workers=Threads(1)), read_graph(tmp_path)
        assert flows(divided) == flows(whole)
        assert set(whole.report.notes) <= set(divided.report.notes)
        n_read_again += "read again" in str(divided.report)
    assert (n_read_again > 0) == goes_back


def test_a_capture_on_a_cluster(client, tmp_path):
    write_parts(tmp_path, 1)
    assert coterie.read(tmp_path, cluster=client).to_pandas().equals(coterie.read(tmp_path).to_pandas())
    (tmp_path / "part9.pcap").write_bytes(pcap([]) + b"\xff" * 64)
    with pytest.raises(coterie.LoadError, match=r"part9.pcap, offset 24"):
        coterie.read(tmp_path, cluster=client)


@pytest.mark.extended
def test_workers_die_one_by_one(frail_client, monkeypatch):
    killer = killing_one(frail_client, "counting")
    assert QUESTIONS["betweenness"](cluster=frail_client, progress=killer).fields() == (
        QUESTIONS["betweenness"]().fields()
    )
    assert killer.has_killed()
    with pytest.warns(coterie.DataWarning, match="starts again"):
        found = QUESTIONS["dominate"](cluster=frail_client, progress=killing_one(frail_client, "choosing"))
    assert (found.nodes, found.stats["cluster"]["restarts"]) == (QUESTIONS["dominate"]().nodes, 1)
    monkeypatch.setattr(connection, "NO_WORKERS_SECONDS", 0.5)
    with pytest.raises(ClusterError, match=r"no workers|was lost"):
        QUESTIONS["betweenness"](cluster=frail_client, progress=killing_one(frail_client, "counting"))


def test_a_worker_with_another_version_is_named(client):
    (worker, *_), module = client.nthreads(), "coterie"
    client.run(lambda: setattr(__import__(module), "__version__", "0.0.1"), workers=[worker])
    try:
        with pytest.raises(ClusterError, match=f"{worker} has Coterie 0.0.1, and this is"):
            GRAPH.reach(cluster=client)
    finally:
        client.run(lambda: delattr(__import__(module), "__version__"), workers=[worker])


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(opening, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"no Dask scheduler answers at {address}"):
            GRAPH.reach(cluster=address)
    for slip in "here", "local:0", "local:1000", "Local:2":
        with pytest.raises(coterie.ArgumentError, match="cluster must be"):
            opening.check_cluster(slip, "cluster")


def test_all_listen_on_loopback_with_no_dashboard(client):
    processes = [psutil.Process(pid) for pid in (None, *worker_pids(client))]
    assert {each.laddr.ip for process in processes for each in process.net_connections()} == {"127.0.0.1"}
    assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.http_application.applications) == []


def test_the_command_line_leaves_no_process_behind(tmp_path):
    GRAPH.export(file := tmp_path / "events.csv")
    command = [sys.executable, "-m", "coterie", "reach", file, "--cluster", "local:1", "--json"]
    process, workers = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE), set()
    while process.poll() is None:
        workers.update(psutil.Process(process.pid).children())
        time.sleep(0.05)
    printed, complaints = process.communicate()
    assert (json.loads(printed)["reached"], complaints) == (GRAPH.reach().fields()["reached"], b"")
    assert workers
    assert not any(map(is_running, workers))


def test_a_job_starts_again_if_a_task_finds_the_shared_data_gone(frail_client):
    dropped = []

    def drop(dask_worker):
        keys = [key for key in dask_worker.data if key.startswith("Opaque")]
        return [dask_worker.data.pop(key) is not None for key in keys]

    def drop_once(stage, done, total):
        if stage.startswith("counting") and done and not dropped:
            dropped.extend(frail_client.run(drop).values())

    found = QUESTIONS["betweenness"](cluster=frail_client, progress=drop_once)
    assert found.fields() == QUESTIONS["betweenness"]().fields()
    assert any(dropped)


@pytest.mark.extended
def test_a_job_outlives_the_only_worker_that_still_has_the_shared_data(frail_client):
    killed = []

    def thin_out_and_kill(stage, done, total):
        if stage.startswith("counting") and done and not killed:
            key, holders = next(
                each for each in frail_client.who_has().items() if each[0].startswith("Opaque")
            )
            frail_client.replicate([Future(key, frail_client)], n=1)  # as Dask's memory manager does
            holders = frail_client.who_has()[key]
            killed.extend(frail_client.run(os.getpid, workers=list(holders)).values())
            for pid in killed:
                psutil.Process(pid).kill()

    found = QUESTIONS["betweenness"](cluster=frail_client, progress=thin_out_and_kill)
    assert found.fields() == QUESTIONS["betweenness"]().fields()
    assert killed


@pytest.mark.extended
def test_a_paused_worker_is_named_and_left_out(frail_client, monkeypatch):
    def pause(dask_worker):
        dask_worker.status = Status.paused

    monkeypatch.setattr(connection, "PAUSED_SECONDS", 1)
    frail_client.run(pause, workers=[paused := min(frail_client.nthreads())])
    with pytest.warns(coterie.DataWarning, match=f"{paused} has paused"):
        assert GRAPH.partition(2, cluster=frail_client).stats["cluster"]["workers"] == 2
    frail_client.run(pause)
    with pytest.raises(ClusterError, match="paused for lack of memory"):
        GRAPH.reach(cluster=frail_client)


def test_an_adaptive_cluster_is_made_to_start_a_worker(monkeypatch):
    monkeypatch.setattr(connection, "NO_WORKERS_SECONDS", 1)
    with (
        LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        for name in "reach", "dominate":
            assert QUESTIONS[name](cluster=client).fields() == QUESTIONS[name]().fields()
