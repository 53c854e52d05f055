"""A database that others write to: queries beside commits, patches, appends, and the whole job beside GDS."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count, cycle
from pathlib import Path
from statistics import median

import numpy as np

import coterie
from benchmarks.data import DBLP, Data
from benchmarks.harness import isolated, median_time, timed
from benchmarks.report import BenchmarkLog
from benchmarks.servers import fresh_server

COMMITS_PER_SECOND, WARM_UP_ROUNDS, ROUNDS, N_QUERIES = 20, 4, 5, 200
N_SMALL_COMMITS, N_BULK_EDGES, N_TINY_GRAPHS = 300, 20_000, 100
NEW_IDS = count(10**7)
GROUP = "CALL coterie.group('dblp', {initiator: $initiator, size: 5})"
PROJECT = "CALL gds.graph.project('p', 'dblp', {LINK: {orientation: 'UNDIRECTED'}}, {readConcurrency: 2})"
WRITE = "CALL gds.kcore.write('p', {writeProperty: $property, concurrency: 2})"


@contextmanager
def _unrelated_commits(home: str) -> Iterator[None]:
    is_done = threading.Event()

    def commit() -> None:
        with coterie.connect(home=home) as db:
            while not is_done.wait(1 / COMMITS_PER_SECOND):
                db.cypher("CREATE (:Order {at: timestamp()})-[:OF]->(:Item)")

    committer = threading.Thread(target=commit)
    committer.start()
    try:
        yield
    finally:
        is_done.set()
        committer.join()


def _add_100_edges(db: coterie.Database, ids: np.ndarray, rng: np.random.Generator) -> None:
    """In one commit. Twenty of them lead to new nodes."""
    pairs = rng.choice(ids, (100, 2)).tolist()
    for pair in pairs[:20]:
        pair[1] = next(NEW_IDS)
    db.cypher(
        "UNWIND $pairs AS pair MATCH (a:dblp {id: pair[0]}) MERGE (b:dblp {id: pair[1]}) "
        "CREATE (a)-[:LINK]->(b)",
        pairs=pairs,
    )


def _load(data: Data, home: str) -> float:
    with coterie.connect(home=home) as db:
        return timed(lambda: db.load(data.graph_file(DBLP), "dblp"))[0]


def _queries(home: str) -> tuple[dict[str, list[float]], int]:
    """The median seconds of each question, idle and busy, and how many answers needed a pull."""
    with coterie.connect(home=home) as db:
        graph, pulls = db.graph("dblp"), Counter[str]()
        snapshot = graph.snapshot()
        degrees = np.diff(snapshot.indptr)
        hosts = np.random.default_rng(0).choice(snapshot.ids[(degrees > 10) & (degrees < 50)], 50).tolist()
        initiators, sizes, planner = cycle(hosts), cycle(range(3, 8)), graph.planner(hosts[0])
        questions: dict[str, Callable[[], object]] = {
            "group": lambda: pulls.update([graph.group(next(initiators), 5).stats["pull"]]),
            "a planner's step": lambda: pulls.update([planner.group(next(sizes)).stats["pull"]]),
            "CALL coterie.group": lambda: db.cypher(GROUP, initiator=next(initiators)),
        }
        for question in questions.values():
            median_time(question, 10 * N_QUERIES)
        pulls.clear()
        seconds = {}
        for name, question in questions.items():
            idle, busy = [], []
            for _ in range(ROUNDS):
                idle.append(median_time(question, N_QUERIES)[0])
                with _unrelated_commits(home):
                    busy.append(median_time(question, N_QUERIES)[0])
            seconds[name] = [median(idle), median(busy)]
        return seconds, pulls.total() - pulls["cached"]


def _patches(home: str) -> tuple[float, float]:
    """The seconds of a full pull, and of a patch."""
    full, patched, rng = [], [], np.random.default_rng(1)
    for _ in range(2 * ROUNDS):
        with coterie.connect(home=home) as db:
            graph = db.graph("dblp")
            seconds, before = timed(graph.snapshot)
            full.append(seconds)
            _add_100_edges(db, before.ids, rng)
            seconds, after = timed(graph.snapshot)
            patched.append(seconds)
            if (after.n_nodes - before.n_nodes, after.n_edges - before.n_edges) != (20, 100):
                raise AssertionError("the patched snapshot does not show the commit")
    return median(full), median(patched)


def beside_commits(data: Data, report: BenchmarkLog) -> None:
    """Each question on com-dblp, by turns alone and beside 20 unrelated commits a second."""
    with fresh_server() as home:
        isolated(_load, data, home)
        seconds, n_pulls = isolated(_queries, home).value
        full, patched = isolated(_patches, home).value
    rows = [(name, 1000 * idle, 1000 * busy, busy / idle) for name, (idle, busy) in seconds.items()]
    report.table("beside 20 unrelated commits a second", ["", "idle, ms", "busy, ms", "ratio"], rows)
    report.table(
        "after a commit of 100 edges", ["full pull, ms", "patch, ms"], [(1000 * full, 1000 * patched)]
    )
    for name, *_, ratio in rows:
        report.target(f"live: {name}, busy over idle", ratio, "<=", 2)
    report.target("live: answers that pulled again", n_pulls, "==", 0)
    report.target("live: a patch over a full pull", patched / full, "<=", 0.2)


def _commit_times(homes: list[str]) -> dict[str, list[float]]:
    """Only the second server's journal has been started by a pull. The two take turns."""
    databases = [coterie.connect(home=home) for home in homes]
    for db in databases:
        db.cypher("CREATE (:P {id: 1})-[:K]->(:P {id: 2})")
    graph = databases[1].project("P", "K")
    create = "UNWIND range(1, $n) AS i CREATE (:Order {i: i})-[:OF {i: i}]->(:Item {i: i})"
    seconds = {}
    for name, size, repeats in ("small", 1, N_SMALL_COMMITS), ("bulk", N_BULK_EDGES, 1):
        rounds = []
        for _ in range(40):
            graph.snapshot()
            rounds.append([median_time(partial(db.cypher, create, n=size), repeats)[0] for db in databases])
        seconds[name] = list(map(median, zip(*rounds[15:], strict=True)))
    return seconds


def journal_cost(data: Data, report: BenchmarkLog) -> None:
    """The same commits go to two servers, of which one keeps a journal."""
    with fresh_server() as plain, fresh_server() as journaled:
        seconds = isolated(_commit_times, [plain, journaled]).value
    rows = [
        (name, 1000 * without, 1000 * with_it, with_it / without)
        for name, (without, with_it) in seconds.items()
    ]
    report.table("other people's commits", ["", "no journal, ms", "journal, ms", "ratio"], rows)
    for name, *_, ratio in rows:
        report.target(f"live: a {name} commit with the journal over one without", ratio, "<=", 1.15)


def _gds_job(db: coterie.Database, property: str) -> tuple[float, float, float]:
    """The seconds of getting the graph into memory, of the write, and of the whole job."""
    projecting = timed(lambda: db.cypher(PROJECT))[0]
    seconds, (row,) = timed(lambda: db.cypher(WRITE, property=property))
    db.cypher("CALL gds.graph.drop('p') YIELD graphName")
    return projecting, row["writeMillis"] / 1000, projecting + seconds


def _our_job(graph: coterie.Graph, property: str) -> tuple[float, float, float]:
    pull_and_cores, cores = timed(graph.cores)
    write = timed(partial(cores.write, property))[0]
    return cores.stats["pull_seconds"], write, pull_and_cores + write


def _jobs(home: str) -> dict[str, list[list[float]]]:
    """In each round both write a new property, first one and then the other, and update it after a commit."""
    rounds, rng = [], np.random.default_rng(2)
    for number in range(WARM_UP_ROUNDS + 2 * ROUNDS):
        with coterie.connect(home=home) as db:  # a new connection has no cache
            graph, ours, theirs = db.graph("dblp"), f"ours{number}", f"theirs{number}"
            jobs = [partial(_our_job, graph, ours), partial(_gds_job, db, theirs)]
            order = -1 if number % 2 else 1
            first = [job() for job in jobs[::order]][::order]
            _add_100_edges(db, graph.ids, rng)
            updates = [job()[-1] for job in jobs[::order]][::order]
            if db.cypher(f"MATCH (n:dblp) WHERE n.{ours} IS NULL OR n.{ours} <> n.{theirs} RETURN n LIMIT 1"):
                raise AssertionError("the stored cores differ from those of GDS")
            db.cypher(
                f"MATCH (n:dblp) CALL (n) {{ REMOVE n.{ours}, n.{theirs} }} IN TRANSACTIONS OF 20000 ROWS"
            )
        rounds.append([*zip(*first, strict=True), updates])
    steps = "into memory", "the first write", "the whole job", "an update"
    return dict(zip(steps, np.transpose(rounds[WARM_UP_ROUNDS:], (1, 2, 0)).tolist(), strict=True))


def beside_gds(data: Data, report: BenchmarkLog) -> None:
    """The cores of com-dblp are computed and stored on one server, beside GDS 2.13 with both cores.

    The update follows a commit of 100 edges, after which GDS has to project and write again. The figures are
    medians of ten warm rounds.
    """
    with fresh_server(gds=True, heap="4g") as home:
        isolated(_load, data, home)
        seconds = isolated(_jobs, home).value
    ratios = {name: np.divide(theirs, ours).tolist() for name, (ours, theirs) in seconds.items()}
    rows = [
        (name, median(ours), median(theirs), median(ratios[name])) for name, (ours, theirs) in seconds.items()
    ]
    report.compare("the cores of a million edges, from Neo4j and back", "GDS", ratios["the whole job"])
    report.compare("the same again, after a commit", "GDS", ratios["an update"])
    report.compare("a million edges from Neo4j into memory", "GDS", ratios["into memory"])
    report.table("the cores of com-dblp, stored", ["", "Coterie, s", "GDS, s", "ratio"], rows)
    for (name, *_, ratio), goal in zip(rows[1:], (1, 2, 10), strict=True):
        report.target(f"live: GDS over Coterie for {name}", ratio, ">=", goal)


def _appends(data: Data, home: str) -> tuple[float, float, float]:
    """The seconds of a load, of an append of a random 1% of the rows, and of a catalog of many graphs."""
    rows = np.loadtxt(data.graph_file(DBLP), np.int64)
    share = np.random.default_rng(3).integers(100, size=len(rows))
    files = [Path(home, f"rows-{number}.txt") for number in range(ROUNDS + 1)]
    for number, file in enumerate(files):
        np.savetxt(file, rows[np.minimum(share, ROUNDS) == number], "%d")
    with coterie.connect(home=home) as db:
        load = timed(lambda: db.load(files[-1], "dblp"))[0]
        appends = [timed(partial(db.load, file, "dblp", append=True))[0] for file in files[:-1]]
        if db.graph("dblp").n_edges != len(rows):
            raise AssertionError("the appends lost or doubled rows")
        db.drop("dblp")
        files[0].write_text("1 2\n")
        for number in range(N_TINY_GRAPHS):
            db.load(files[0], f"tiny{number}")
        return load, median(appends), median_time(db.catalog, ROUNDS)[0]


def appending(data: Data, report: BenchmarkLog) -> None:
    """Appending a random 1% of the rows, and listing a catalog of many small graphs."""
    with fresh_server() as home:
        load, append, catalog = isolated(_appends, data, home).value
    names = ["load of 95%, s", "append of 1%, s", "catalog of 100 graphs, s"]
    report.table("appending to com-dblp", names, [(load, append, catalog)])
    report.target("live: an append of 1% over the load", append / load, "<=", 0.05)
