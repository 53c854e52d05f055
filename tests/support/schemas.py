"""A seeded database in a user's own shape, each kind of view on it, and Cypher that gives the same rows."""

import random
from collections import Counter
from typing import NamedTuple

CO_ATTENDANCE = "(:Person)-[:ATTENDED]->(:Event)<-[:ATTENDED]-(:Person)"
PAYMENTS = "(:Person)-[:SENT]->(:Payment)-[:TO]->(:Person)"

_NODES = """
UNWIND $people AS row CREATE (n:Person) SET n = row
WITH count(*) AS done UNWIND $firms AS row CREATE (n:Firm) SET n = row
WITH count(*) AS done UNWIND $events AS row CREATE (n:Event) SET n = row
WITH count(*) AS done UNWIND $payments AS row CREATE (n:Payment) SET n = row
"""


def create_company(db, seed, n_people=14):
    """It has repeated relationships, self-loops, a person with no key, and types that also lead elsewhere."""
    rng = random.Random(seed)
    numbers = iter(range(10**6))

    def nodes(count, make):
        return [{"uid": next(numbers), **make(place)} for place in range(count)]

    def timed(_=None):
        return {"at": rng.randrange(1000), "amount": rng.randrange(1, 50)}

    people = nodes(n_people, lambda i: {"id": i, "name": f"p{i:02}", "x": rng.random(), "y": rng.random()})
    people += nodes(1, lambda i: {})
    firms = nodes(4, lambda i: {"id": i, "name": f"f{i}", "x": rng.random(), "y": rng.random()})
    events, payments = nodes(n_people // 2, timed), nodes(3 * n_people, timed)
    db.cypher(_NODES, people=people, firms=firms, events=events, payments=payments)

    def pairs(count, sources, targets):
        return [(rng.choice(sources), rng.choice(targets)) for _ in range(count)]

    links = {
        "KNOWS": pairs(3 * n_people, people, people) + pairs(2, people, firms),
        "WORKS_AT": pairs(n_people, people, firms),
        "ATTENDED": pairs(2 * n_people, people, events) + pairs(2, firms, events) + pairs(2, people, firms),
        "HOSTS": pairs(6, firms, events),
        "SENT": [(rng.choice(people), payment) for payment in payments],
        "TO": [(payment, rng.choice(people)) for payment in payments],
    }
    for type, ends in links.items():
        has_values = type in ("KNOWS", "WORKS_AT", "HOSTS")
        rows = [{"a": a["uid"], "b": b["uid"], "values": timed() if has_values else {}} for a, b in ends]
        db.cypher(
            "MATCH (n) WITH n ORDER BY n.uid WITH collect(n) AS nodes UNWIND $rows AS row "
            f"WITH nodes[row.a] AS a, nodes[row.b] AS b, row CREATE (a)-[r:{type}]->(b) SET r = row.values",
            rows=rows,
        )


class Shape(NamedTuple):
    arguments: dict
    nodes: str  # binds `a` to each node
    rows: str  # binds `a` and `b` for each row, and `x` to whatever has its values
    id: str = "{0}.name"
    is_directed: bool = True


_ROLES = {"weight": "amount", "start": "at"}
_BY_NAME = {"key": "name", **_ROLES}
_PEOPLE, _BOTH = "MATCH (a:Person)", "MATCH (a:Person|Firm)"
_AMONG_BOTH = "MATCH (a:Person|Firm)-[x:KNOWS|WORKS_AT]->(b:Person|Firm)"
_SHARED_EVENTS = "MATCH (a:Person)-[:ATTENDED]->(x:Event)<-[:ATTENDED]-(b:Person) WHERE a.name < b.name"
_STATEMENT = "MATCH (a:Person)-[x:KNOWS]->(:Person)-[:WORKS_AT]->(b:Firm) WHERE x.amount > $least"
SHAPES = {
    "one label": Shape(
        dict(nodes="Person", relationships="KNOWS", **_BY_NAME),
        _PEOPLE,
        "MATCH (a:Person)-[x:KNOWS]->(b:Person)",
    ),
    "two labels": Shape(
        dict(nodes=["Person", "Firm"], relationships=["KNOWS", "WORKS_AT"], **_BY_NAME), _BOTH, _AMONG_BOTH
    ),
    "a key for each label": Shape(
        dict(
            nodes=["Person", "Firm"],
            relationships=["KNOWS", "WORKS_AT"],
            key={"Person": "id", "Firm": "id"},
            **_ROLES,
        ),
        _BOTH,
        _AMONG_BOTH,
        "labels({0})[0] + ':' + {0}.id",
    ),
    "any label, no key": Shape(
        dict(nodes="*", relationships=["KNOWS", "HOSTS"], key=None, **_ROLES),
        "MATCH (a:!CoterieGraph)",
        "MATCH (a)-[x:KNOWS|HOSTS]->(b)",
        "elementId({0})",
    ),
    "one step": Shape(
        dict(pattern="(:Firm)<-[:WORKS_AT]-(:Person)", **_BY_NAME),
        _BOTH,
        "MATCH (a:Person)-[x:WORKS_AT]->(b:Firm)",
    ),
    "symmetric": Shape(
        dict(pattern=CO_ATTENDANCE, **_BY_NAME),
        _PEOPLE,
        f"{_SHARED_EVENTS} WITH DISTINCT a, x, b",
        is_directed=False,
    ),
    "through a middle node": Shape(
        dict(pattern=PAYMENTS, **_BY_NAME), _PEOPLE, "MATCH (a:Person)-[:SENT]->(x:Payment)-[:TO]->(b:Person)"
    ),
    "two kinds of end": Shape(
        dict(pattern="(:Firm)-[:HOSTS]->(:Event)<-[:ATTENDED]-(:Person)", **_BY_NAME),
        _BOTH,
        "MATCH (a:Firm)-[:HOSTS]->(x:Event)<-[:ATTENDED]-(b:Person)",
    ),
    "one type twice": Shape(
        dict(pattern="(:Person)-[:KNOWS]->(:Person)-[:KNOWS]->(:Person)", **_BY_NAME),
        _PEOPLE,
        "MATCH (a:Person)-[x:KNOWS]->(:Person)-[:KNOWS]->(b:Person)",
    ),
    "a statement": Shape(
        dict(
            query=f"{_STATEMENT} RETURN a AS source, b AS target, x.amount AS weight, x.at AS start",
            parameters={"least": 5},
            key="name",
        ),
        f"{_STATEMENT} UNWIND [a, b] AS end WITH DISTINCT end AS a",
        _STATEMENT,
    ),
}


def open_shape(db, name, is_stored=True):
    arguments = SHAPES[name].arguments
    return db.view("v", **arguments) if is_stored and "query" not in arguments else db.project(**arguments)


def by_cypher(db, shape):
    """The sorted ids, and a count of each (source, target, weight, start)."""
    a, b = shape.id.format("a"), shape.id.format("b")
    ids = [row["id"] for row in db.cypher(f"{shape.nodes} RETURN {a} AS id", least=5)]
    rows = db.cypher(f"{shape.rows} RETURN [{a}, {b}, x.amount, x.at] AS row", least=5)
    return sorted(filter(None, ids)), Counter(tuple(row["row"]) for row in rows if None not in row["row"])


def by_coterie(graph, shape):
    rows = graph.to_pandas()[["source", "target", "weight", "start"]].values.tolist()
    if not shape.is_directed:
        rows = [[*sorted(row[:2]), *row[2:]] for row in rows]
    return graph.ids.tolist(), Counter(map(tuple, rows))
