"""Seeded random edits of the database that `create_company` makes, and snapshots in a form that compares."""

from collections import Counter

from coterie.model.columns import as_values

_NODE = "MATCH ({0}:{1}) WITH * ORDER BY {0}.uid SKIP ${0} LIMIT 1 "
_LINK = "MATCH ()-[r:{}]->() WITH r ORDER BY elementId(r) SKIP $a LIMIT 1 "
_VALUES = "at: $value, amount: $value"
_PERSON = "uid: $uid, id: $uid, name: 'n' + $uid"


def _link(source, type, target, values=""):
    return _NODE.format("a", source) + _NODE.format("b", target) + f"CREATE (a)-[:{type} {{{values}}}]->(b)"


EDITS = [
    _link("Person", "KNOWS", "Person", _VALUES),
    _link("Person", "WORKS_AT", "Firm", _VALUES),
    _link("Person", "ATTENDED", "Event"),
    _link("Firm", "HOSTS", "Event", _VALUES),
    _NODE.format("a", "Person") + f"CREATE (a)-[:KNOWS {{{_VALUES}}}]->(:Person {{{_PERSON}}})",
    _NODE.format("a", "Person") + f"CREATE (a)-[:ATTENDED]->(:Event {{uid: $uid, {_VALUES}}})",
    _NODE.format("a", "Person") + "CREATE (a)-[:BUSY]->(:Slot {uid: $uid, from: $value, to: $value + 9})",
    _NODE.format("a", "Person")
    + _NODE.format("b", "Person")
    + f"CREATE (a)-[:SENT]->(:Payment {{uid: $uid, {_VALUES}}})-[:TO]->(b)",
    *(_LINK.format(type) + "DELETE r" for type in ("KNOWS", "ATTENDED", "TO", "WORKS_AT|HOSTS", "BUSY")),
    *(_NODE.format("a", label) + "DETACH DELETE a" for label in ("Person", "Payment|Event")),
    _LINK.format("KNOWS") + "SET r.amount = $value",
    _NODE.format("a", "Event|Payment") + "SET a.amount = $value, a.at = $value",
    _NODE.format("a", "Slot") + "SET a.to = a.to + 1",
    _NODE.format("a", "Person") + "SET a.name = 'm' + $uid, a.id = $uid",
    _NODE.format("a", "Person") + "REMOVE a.name, a.id",
    _NODE.format("a", "Person") + "SET a.x = $value / 7.0, a.free = [$value, $value + 50]",
    _NODE.format("a", "Person") + "REMOVE a.x",
    *(
        _NODE.format("a", old) + f"REMOVE a:{old} SET a:{new}"
        for pair in (("Person", "Former"), ("Event", "Cancelled"))
        for old, new in (pair, pair[::-1])
    ),
]


def edit(db, rng, n_statements):
    """One transaction, which now and then rolls back.

    Neo4j soon gives the ids of what is deleted to new things.
    """
    with db.driver.session() as session, session.begin_transaction() as tx:
        for text in rng.choices(EDITS, k=n_statements):
            most = 4 if "Firm" in text or "MATCH (a:Former" in text or "Cancelled)" in text else 8
            places = {"a": rng.randrange(most), "b": rng.randrange(most)}
            tx.run(text, **places, uid=rng.randrange(10**6, 10**12), value=rng.randrange(1, 1000)).consume()
        if rng.random() < 0.15:
            tx.rollback()


def contents(snapshot):
    """All that it holds, whatever the order of its rows."""
    rows, free = snapshot.rows(), snapshot.availability
    ends = rows.source.tolist(), rows.target.tolist()
    columns = [as_values(rows.columns[name]) for name in sorted(rows.columns)]
    return {
        "ids": snapshot.ids.tolist(),
        "lists": (snapshot.indptr.tolist(), snapshot.indices.tolist()),
        "rows": Counter(
            (*(pair if snapshot.directed else sorted(pair)), *values)
            for pair, *values in zip(zip(*ends, strict=True), *columns, strict=True)
        ),
        "columns": {name: as_values(column) for name, column in snapshot.node_columns.items()},
        "free": free and free.to_lists(),
        "warnings": snapshot.warnings,
    }
