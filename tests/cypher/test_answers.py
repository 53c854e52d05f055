"""Procedures give what Python gives, and refuse what it refuses."""

import math
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

import coterie
from coterie.procedures import PROCEDURES, camel_case
from coterie.queries import QUERIES
from support.graphs import graph_of, random_edges
from support.procedures import call

EDGES = random_edges(40, 0.2, seed=5)
GROUP_FIELDS = ["members", "distance", "start", "end", "status", "bound"]


@pytest.fixture(params=["loaded", "view"])
def people(request, db):
    """The same graph with calendars, and a way to spell its ids. The view has text keys and no index."""
    if request.param == "loaded":
        graph, spell = db.load(graph_of(EDGES, range(40)), "people"), int
    else:
        db.cypher("UNWIND range(0, 39) AS i CREATE (:`Odd label` {`e mail`: 'é' + i})")
        db.cypher(
            "UNWIND $edges AS e MATCH (a {`e mail`: 'é' + e[0]}), (b {`e mail`: 'é' + e[1]}) "
            "CREATE (a)-[:KNOWS]->(b)",
            edges=EDGES,
        )
        (view,) = call(db, "view", "people", nodes="Odd label", relationships="KNOWS", key="e mail")
        assert (view["nodes"], view["relationships"]) == (40, len(EDGES))
        assert "has no index" in view["warnings"][0]
        graph, spell = db.graph("people"), "é{}".format
    graph.load_availability({spell(i): [(i % 5, 6 + i % 7)] for i in range(40)})
    return graph, spell, "id" if request.param == "loaded" else "e mail"


def test_each_procedure_gives_the_python_answer(db, people):
    graph, spell, key = people
    for options in [
        dict(size=5),
        dict(size=4, radius=1, strangers=2, top=3, distance="hops"),
        dict(size=4, duration=3, within=[[2, 9]], include=[spell(3)], exclude=[spell(4)], time_limit=60.5),
        dict(size=3, eligible=[spell(i) for i in range(0, 40, 2)], threads=1),
        dict(size=9, strangers=0),
    ]:
        best = graph.group(spell(0), **options)
        rows = call(db, "group", "people", initiator=spell(0), **options)
        assert [[row[name] for name in GROUP_FIELDS] for row in rows] == [
            [getattr(group, name) for name in GROUP_FIELDS] for group in [best, *best.alternatives]
        ]
        assert all([node[key] for node in row["nodes"]] == row["members"] for row in rows)
    assert (rows[0]["status"], rows[0]["nodes"], rows[0]["bound"]) == ("infeasible", [], math.inf)

    cores = graph.cores()
    rows = call(db, "cores", "people")
    assert [(row["node"][key], row["id"], row["value"]) for row in rows] == [
        (id, id, value) for id, value in cores.to_dict().items()
    ]

    (row,) = call(db, "cores.write", "people", property="core")
    assert (row["written"], row["stats"]["degeneracy"]) == (40, cores.degeneracy)
    for initiator in spell(1), spell(0):  # the second clears the first
        (row,) = call(db, "group.write", "people", initiator=initiator, size=4, property="dinner")
    members = graph.group(spell(0), 4).members
    assert (row["written"], row["stats"]["members"], row["stats"]["settings"]["timeLimit"]) == (
        4,
        members,
        10,
    )
    stored = [row["n"] for row in db.cypher("MATCH (n) WHERE n.core IS NOT NULL RETURN n")]
    assert {node[key]: node["core"] for node in stored} == cores.to_dict()
    assert {node[key] for node in stored if "dinner" in node} == set(members)
    assert graph.cores().write("dinner") == 40  # Python knows it as a result


def test_signatures_and_descriptions(db):
    text = "SHOW PROCEDURES YIELD name, signature, description, mode WHERE name STARTS WITH 'coterie.'"
    shown = {row["name"]: row for row in db.cypher(text) if ".packed." not in row["name"]}
    with_rows = {f"coterie.{camel_case(q.name)}" for q in QUERIES if q.result.YIELDS}
    assert shown.keys() == PROCEDURES.keys() >= with_rows
    assert shown["coterie.cores"]["signature"] == (
        "coterie.cores(graph :: STRING, config = {} :: MAP) :: (node :: NODE, id :: ANY, value :: INTEGER)"
    )
    assert "size (required), radius = 2" in shown["coterie.group"]["description"]
    assert {name for name, row in shown.items() if row["mode"] == "WRITE"} == {
        name for name in shown if name.endswith(".write") or ".view" in name
    }


def test_nodes_stand_for_ids_and_calls_nest(db, kite):
    text = """
        MATCH (a:kite {id: 2}), (b:kite {id: 5})
        CALL coterie.group('kite', {initiator: a, size: 4.0, strangers: 2, include: [b, 1]}) YIELD nodes
        UNWIND nodes AS member
        CALL coterie.group('kite', {initiator: member, size: 2, radius: null}) YIELD members
        RETURN collect(members) AS pairs
    """
    members = kite.group(2, 4, strangers=2, include=[5, 1]).members
    assert db.cypher(text) == [{"pairs": [kite.group(member, 2).members for member in members]}]
    with pytest.raises(coterie.CypherError, match="initiator: a node is not in the graph 'kite'"):
        db.cypher(
            "CREATE (n {id: 2}) WITH n CALL coterie.group('kite', {initiator: n, size: 2}) "
            "YIELD status RETURN 1"
        )


def test_cyphers_own_times(db):
    db.cypher("""
        CREATE (:P {id: 1, free: [datetime('2025-03-01T00:00Z'), datetime('2025-03-04T00:00Z')]})-[:K]->
               (:P {id: 2, free: [datetime('2025-03-02T12:00+01:00'), datetime('2025-03-05T00:00Z')]})
    """)
    (slip,) = call(db, "view", "v", nodes="P", relationships="K", free="fre")
    assert "did you mean 'free'?" in slip["warnings"][0]
    call(db, "view", "v", nodes="P", relationships=["K"], free="free")
    assert db.cypher("CALL coterie.group('v', {initiator: 1, size: 2, timeLimit: duration('PT1M')})")[0][
        "nodes"
    ]

    def start(within):
        config = f"{{initiator: 1, size: 2, duration: duration('PT2H'), within: {within}}}"
        return db.cypher(f"CALL coterie.group('v', {config})")[0]["start"]

    def ticks(*fields):
        return int(datetime(*fields, tzinfo=UTC).timestamp()) * 10**9

    assert start("null") == ticks(2025, 3, 2, 11)
    assert start("[date('2025-03-03'), localdatetime('2025-03-09T00:00')]") == ticks(2025, 3, 3)
    assert (
        start("[[datetime('2025-03-03T05:00:00.000000007-02:00'), date('2026')]]") == ticks(2025, 3, 3, 7) + 7
    )
    assert start("'18:00..22:00 2025-03-01..2025-03-07 Europe/Paris'") == ticks(2025, 3, 2, 17)


def test_two_hundred_initiators_and_eight_clients(db):
    graph = db.load(graph_of(random_edges(200, 0.06, seed=1), range(200)), "crowd")
    text = (
        "UNWIND range(0, 199) AS i CALL coterie.group('crowd', {initiator: i, size: $size}) YIELD members "
        "RETURN collect(members) AS groups"
    )
    graph.snapshot()
    with ThreadPoolExecutor(8) as clients:
        answers = list(clients.map(lambda size: db.cypher(text, size=size)[0]["groups"], [3, 4] * 4))
        written = list(clients.map(lambda i: call(db, "cores.write", "crowd", property=f"p{i}"), range(8)))
    assert answers == [[graph.group(i, size).members for i in range(200)] for size in (3, 4)] * 4
    assert [rows[0]["written"] for rows in written] == [200] * 8
    assert db.catalog()[0]["results"] == [f"p{i}" for i in range(8)]


def test_views_are_listed_and_forgotten(db, kite):
    call(db, "view", "same", nodes="kite", relationships="LINK", time_unit="s")
    listed = db.cypher("CALL coterie.graphs() YIELD name, kind, nodes, timeUnit")
    assert [list(row.values()) for row in listed] == [["kite", "graph", 5, None], ["same", "view", 5, "s"]]
    assert db.cypher("CALL coterie.view.drop('same')") == [{"name": "same"}]
    assert (db.graphs(), kite.n_nodes) == (["kite"], 5)


def test_mistakes_are_named_without_a_trace(db, kite):
    mistakes = {
        "cores('kyte')": "there is no graph 'kyte'; did you mean 'kite'?",
        "cores('100%s {0} size=1')": "there is no graph '100%s {0} size=1'; the graphs are 'kite'",
        "cores(null)": "the graph name must be text that is not empty, not null",
        "cores('kite', {deep: reduce(a = [], x IN range(1, 101) | [a])})": "nested too deeply",
        "group('kite', {initiator: 1, size: 2, within: '18:00..22:00'})": "FIRST..LAST ZONE",
        "view('v', {nodes: 'kite', relationships: 'LINK', key: 'name'})": "they have 'id', 'own'",
        "group('kite', {initiator: 1, sise: 3})": "coterie.group has no key 'sise'; did you mean 'size'?",
        "group('kite', {initiator: 1, size: 3, time_limit: 1})": "did you mean 'timeLimit'?",
        "group('kite', {initiator: 1, size: 3, progress: true})": "has no key 'progress'",
        "group('kite', null)": "needs a value for the key 'size'",
        "group('kite', {initiator: 1, size: 'six'})": "size must be a whole number, 1 or more, not 'six'",
        "group('kite', {initiator: 1, size: 2.5})": "size must be a whole number",
        "group('kite', {initiator: 9, size: 2})": "initiator: the graph has no node with id 9",
        "group('kite', {initiator: 1, size: 2, exclude: [[2], {a: 1}]})": "exclude: the graph has no node",
        "group('kite', {initiator: 1, size: 2, timeLimit: point({x: 1, y: 2})})": "timeLimit must be",
        "group('kite', {initiator: 1, size: 2, duration: duration('P1M')})": "not P1M, whose months",
        "group('kite', {initiator: date('+99999-01-01'), size: 2})": "initiator must be an id",
        "cores('kite', {property: 'core'})": "it only reads, and coterie.cores.write stores the answer",
        "cores.write('kite')": "needs a value for the key 'property'",
        "cores.write('kite', {property: 7})": "property must be a name",
        "cores.write('kite', {property: 'id'})": "'id' holds the ids",
        "cores.write('kite', {property: 'own', overwrite: 'no'})": "overwrite must be true or false",
        "cores.write('kite', {property: 'own'})": "or pass overwrite: true",
        "view('v', {nodes: 'Kite', relationships: 'LINK'})": "did you mean 'kite'?",
        "view('v', {nodes: 'kite', relationships: [['LINK']]})": "relationships, a type, must be text",
        "view('kite', {nodes: 'kite', relationships: 'LINK'})": "'kite' is a loaded graph",
        "view.drop('kite')": "'kite' is a loaded graph, and no view",
    }
    db.cypher("MATCH (n:kite) SET n.own = 1")
    for text, expected in mistakes.items():
        with pytest.raises(coterie.CypherError) as raised:
            db.cypher(f"CALL coterie.{text}")
        assert expected in str(raised.value)
        assert raised.value.code == "Neo.ClientError.Statement.ArgumentError"
        assert not any(word in str(raised.value) for word in ("Exception", "Traceback", "Caused by", "\n"))
