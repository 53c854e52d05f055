"""Co-attendance from a million relationships as a snapshot, beside Cypher and GDS on the same server."""

import warnings
from statistics import median

import numpy as np

import coterie
from benchmarks.data import Data
from benchmarks.harness import isolated, peak_growth, timed
from benchmarks.report import BenchmarkLog
from benchmarks.servers import fresh_server
from coterie.model.snapshot import Needs

N_PEOPLE, N_ATTENDANCES, N_HUB_GUESTS = 200_000, 1_000_000, 100_000
REPEATS = 3
PATTERN = "(:Person)-[:ATTENDED]->(:Event)<-[:ATTENDED]-(:Person)"
PAIRS = "MATCH (a:Person)-[:ATTENDED]->(:Event)<-[:ATTENDED]-(b:Person) WHERE a.id < b.id"


def _guest_lists() -> list[list[int]]:
    """Events have 2 to 12 guests, mostly few, from a circle of 300 people.

    So some pairs meet several times.
    """
    rng, lists, n_left = np.random.default_rng(0), [], N_ATTENDANCES
    while n_left:
        size = min(1 + int(rng.geometric(0.25)), 12, n_left)
        lists.append(((rng.integers(N_PEOPLE) + rng.choice(300, size, replace=False)) % N_PEOPLE).tolist())
        n_left -= size
    return lists


def _create(db: coterie.Database) -> None:
    db.cypher("CREATE CONSTRAINT FOR (p:Person) REQUIRE p.id IS UNIQUE")
    db.cypher(
        "UNWIND range(0, $n - 1) AS id CALL (id) { CREATE (:Person {id: id}) } IN TRANSACTIONS", n=N_PEOPLE
    )
    lists = _guest_lists()
    for first in range(0, len(lists), 5000):
        db.cypher(
            "UNWIND $lists AS guests CREATE (e:Event) WITH e, guests UNWIND guests AS id "
            "MATCH (p:Person {id: id}) CREATE (p)-[:ATTENDED]->(e)",
            lists=lists[first : first + 5000],
        )
    db.view("colleagues", pattern=PATTERN)


def _coterie(home: str) -> tuple[float, int]:
    with coterie.connect(home=home) as db:  # a new connection has no cache
        seconds, snapshot = timed(lambda: db.graph("colleagues").snapshot(Needs(roles=frozenset({"weight"}))))
        return seconds, snapshot.n_edges


def _streamed(home: str) -> tuple[float, int]:
    with coterie.connect(home=home) as db, db.driver.session(fetch_size=100_000) as session:
        text = f"{PAIRS} RETURN a.id, b.id, count(*)"
        return timed(lambda: sum(1 for _ in session.run(text)))


def _gds(home: str) -> tuple[float, int]:
    text = (
        f"{PAIRS} WITH a, b, count(*) AS weight "
        "WITH gds.graph.project('colleagues', a, b, {relationshipProperties: {weight: weight}}, "
        "{undirectedRelationshipTypes: ['*'], readConcurrency: 2}) AS graph RETURN "
        "graph.relationshipCount AS n"
    )
    with coterie.connect(home=home) as db:
        seconds, (row,) = timed(lambda: db.cypher(text))
        db.cypher("CALL gds.graph.drop('colleagues') YIELD graphName")
        return seconds, row["n"] // 2


def _group(home: str) -> tuple[float, int]:
    """The seconds of a first question, and the nodes that it pulled."""
    with coterie.connect(home=home) as db:
        seconds, found = timed(lambda: db.graph("colleagues").group(7, 5))
        return seconds, found._search.snapshot.n_nodes


def _with_hub(home: str) -> tuple[float, int]:
    """The growth in megabytes during a pull, and the number of warnings."""
    with coterie.connect(home=home) as db, warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        growth = peak_growth(db.graph("colleagues").snapshot)
        return growth / 1e6, sum("middle node" in str(each.message) for each in seen)


def co_attendance(data: Data, report: BenchmarkLog) -> None:
    """A million `ATTENDED` relationships among 200,000 people, on one server with the plugin and GDS 2.13."""
    with fresh_server(gds=True, heap="4g") as home, coterie.connect(home=home) as db:
        _create(db)
        seconds, pairs = {}, {}
        for name, work in (
            ("Coterie", _coterie),
            ("GDS's Cypher projection", _gds),
            ("streamed Cypher", _streamed),
        ):
            runs = [isolated(work, home).value for _ in range(1 if work is _streamed else 1 + REPEATS)]
            seconds[name], pairs[name] = median(run[0] for run in runs[-REPEATS:]), runs[0][1]
        group_seconds, n_pulled = [isolated(_group, home).value for _ in range(2)][-1]
        usual_growth = isolated(_with_hub, home).value[0]
        db.cypher(
            "CREATE (e:Event) WITH e MATCH (p:Person) WHERE p.id < $n CREATE (p)-[:ATTENDED]->(e)",
            n=N_HUB_GUESTS,
        )
        hub_growth, n_warnings = isolated(_with_hub, home).value
    ours = seconds["Coterie"]
    rows = [(name, pairs[name], each, each / ours) for name, each in seconds.items()]
    report.table("co-attendance as a weighted graph in memory", ["", "pairs", "s", "ratio"], rows)
    report.table(
        "parts of that view",
        ["first group, s", "nodes that it pulled", "a pull's growth, MB", "with a hub, MB"],
        [(group_seconds, n_pulled, usual_growth, hub_growth)],
    )
    job, peer = "co-attendance as a graph in memory", "GDS's Cypher projection"
    report.compare(job, peer, [seconds[peer] / ours])
    report.target("views: different counts of pairs", len(set(pairs.values())), "==", 1)
    report.target("views: streamed Cypher over Coterie", seconds["streamed Cypher"] / ours, ">=", 10)
    report.target("views: GDS over Coterie", seconds["GDS's Cypher projection"] / ours, ">=", 3)
    report.target("views: the share of the nodes that group pulls", n_pulled / N_PEOPLE, "<=", 0.05)
    report.target("views: warnings of a hub", n_warnings, "==", 1)
    report.target("views: memory with a hub over that without", hub_growth / usual_growth, "<=", 1.5)
