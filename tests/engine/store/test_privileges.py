"""Roles and the stricter constraints, which only Enterprise has. Each test stands in for that one reply."""

import pytest

import coterie
from coterie.store import packed, schema
from coterie.store.connection import Connection, Transaction
from support.graphs import KITE, KITE_CORES, dump, graph_of


def forbid(monkeypatch, words):
    stream = Transaction.stream

    def refusing(self, text, /, **parameters):
        if words in text:
            raise coterie.CypherError("not allowed for this role", "Neo.ClientError.Security.Forbidden")
        return stream(self, text, **parameters)

    monkeypatch.setattr(Transaction, "stream", refusing)


def without_leases(db):
    db.cypher("MATCH (c:CoterieGraph) REMOVE c.lease_beats")
    return dump(db), db.cypher("SHOW INDEXES YIELD name, owningConstraint")


@pytest.mark.parametrize(
    ("words", "job"),
    [
        ("DROP CONSTRAINT", "drop"),
        ("DROP CONSTRAINT", "replace"),
        ("CREATE CONSTRAINT", "replace"),
        ("CREATE CONSTRAINT", "load"),
        ("DELETE r", "drop"),
    ],
)
@pytest.mark.extended
def test_a_forbidden_step_is_refused_before_anything_changes(db, file, monkeypatch, words, job):
    monkeypatch.setattr(Connection, "has_roles", True)
    graph = db.load(file(KITE), "g")
    before = without_leases(db)
    jobs = {
        "drop": lambda: db.drop("g"),
        "replace": lambda: db.load(graph_of([(8, 9)]), "g", replace=True),
        "load": lambda: db.load(graph_of([(8, 9)]), "new"),
    }
    with monkeypatch.context() as role:
        forbid(role, words)
        with pytest.raises(coterie.CypherError, match="which your role lacks, so nothing was changed"):
            jobs[job]()
    assert without_leases(db) == before
    assert graph.cores().to_dict() == KITE_CORES
    jobs[job]()
    assert [row["nodes"] for row in db.catalog()] == {"drop": [], "replace": [2], "load": [5, 2]}[job]


@pytest.mark.parametrize(
    ("constraint", "finding"),
    [
        (("NODE_PROPERTY_EXISTENCE", ["team"], None), "a node has no 'team'"),
        (("NODE_KEY", ["id", "team"], None), "a node has no 'team'"),
        (("NODE_PROPERTY_TYPE", ["id"], "STRING"), "the value 8 is no STRING"),
    ],
)
def test_a_replace_that_a_constraint_would_stop_is_refused(db, file, monkeypatch, constraint, finding):
    graph = db.load(file(KITE), "g")
    monkeypatch.setattr(schema, "node_constraints", lambda tx, label: [("mine", *constraint)])
    with pytest.raises(coterie.ConflictError, match=f"your constraint 'mine': {finding}"):
        db.load(graph_of([(8, 9)]), "g", replace=True)
    assert graph.cores().to_dict() == KITE_CORES


def test_a_plugin_that_may_not_be_run_is_done_without(db, file, monkeypatch):
    forbid(monkeypatch, f"CALL {packed.PREFIX}")
    with coterie.connect() as restricted:
        assert not restricted.has_plugin
        assert restricted.load(file(KITE), "g").cores().to_dict() == KITE_CORES
