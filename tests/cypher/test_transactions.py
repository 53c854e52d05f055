"""A procedure lives in its caller's transaction."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from neo4j.exceptions import ClientError

import coterie
from coterie.model.snapshot import Around, Needs
from coterie.store import in_transaction
from coterie.store.lease import leased
from support.graphs import KITE_CORES, dump
from support.procedures import call, eventually

CORES = "CALL coterie.cores('kite') YIELD id, value"
BLOCKED = "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'"
COMPLETE = "MATCH (a:kite), (b:kite) WHERE a.id < b.id MERGE (a)-[:LINK]-(b)"


def cores_in(runner):
    return dict(runner.run(CORES).values())


def test_uncommitted_changes_are_seen_and_leave_no_trace(db, kite):
    before = dump(db)
    with db.driver.session() as session, db.driver.session() as other:
        assert cores_in(session) == KITE_CORES  # now a worker has it cached
        with session.begin_transaction() as tx:
            tx.run(COMPLETE)
            assert set(cores_in(tx).values()) == {4}
            assert cores_in(other) == KITE_CORES
            tx.run("MATCH (n:kite {id: 1}) CREATE (n)-[:LINK]->(:kite {id: 6})")
            group = tx.run("CALL coterie.group('kite', {initiator: 6, size: 2}) YIELD nodes").value()[0]
            assert [node["id"] for node in group] == [6, 1]
            assert tx.run("CALL coterie.cores.write('kite', {property: 'core'})").value() == [6]
            assert tx.run("MATCH (n:kite) RETURN sum(n.core)").value() == [21]
            tx.run("CALL coterie.view('v', {nodes: 'kite', relationships: 'LINK'})").consume()
            assert len(tx.run("CALL coterie.cores('v')").values()) == 6
            tx.rollback()
        assert dump(db) == before
        assert cores_in(session) == KITE_CORES
        with pytest.raises(ClientError, match="no graph 'v'"):
            session.run("CALL coterie.cores('v')").consume()
        other.run(COMPLETE).consume()
        assert set(cores_in(session).values()) == {4}


def test_a_write_is_seen_by_the_next_call_of_the_same_statement(db, kite):
    text = """
        CALL coterie.group.write('kite', {initiator: 5, size: 3, include: [3], property: 'chosen'})
        YIELD written
        CALL coterie.group('kite', {initiator: 4, size: 2, eligible: 'chosen', exclude: [3]}) YIELD members
        RETURN members
    """
    assert db.cypher(text) == [{"members": [4, 5]}]


def test_a_write_respects_the_lease_of_another_writer(db, kite):
    with leased(db._connection, "kite"), pytest.raises(coterie.CypherError, match="is changing") as raised:
        call(db, "cores.write", "kite", property="core")
    assert raised.value.code.startswith("Neo.TransientError")
    db.cypher("MATCH (c:CoterieGraph) SET c.lease_holder = '1 x elsewhere y', c.lease_until = 0")
    assert call(db, "cores.write", "kite", property="core")[0]["written"] == 5
    assert db.cypher("MATCH (c:CoterieGraph) RETURN c.lease_holder AS holder") == [{"holder": None}]

    db.cypher("MATCH (c:CoterieGraph) SET c.staging = '_coterie_left_over'")
    with pytest.raises(coterie.CypherError, match="was cut short"):
        call(db, "cores.write", "kite", property="core")


def test_writers_who_wait_hold_no_worker(db, kite):
    write = "CALL coterie.cores.write('kite', {property: 'core'})"
    with db.driver.session() as session, session.begin_transaction() as tx, ThreadPoolExecutor(5) as pool:
        tx.run(write).consume()
        waiting = [pool.submit(db.cypher, write) for _ in range(5)]
        eventually(lambda: len(db.cypher(BLOCKED)) == 5)
        assert cores_in(tx) == KITE_CORES
        tx.commit()
        assert [call.result()[0]["written"] for call in waiting] == [5] * 5


def test_a_failing_statement_keeps_its_status(db, kite):
    db.cypher("CREATE CONSTRAINT FOR (n:kite) REQUIRE n.core IS UNIQUE")
    with pytest.raises(coterie.CypherError, match="already exists") as raised:
        call(db, "cores.write", "kite", property="core")
    assert raised.value.code == "Neo.ClientError.Schema.ConstraintValidationFailed"
    assert len(call(db, "cores", "kite")) == 5


def test_first_views_of_one_name_make_one_entry_without_the_constraint(db):
    def constraints():
        return db.cypher("SHOW CONSTRAINTS YIELD name, labelsOrTypes WHERE labelsOrTypes = ['CoterieGraph']")

    for row in constraints():
        db.cypher(f"DROP CONSTRAINT {row['name']}")
    db.cypher("CREATE (:P {id: 1})-[:K]->(:P {id: 2})")
    text = "CALL coterie.view('v', {nodes: 'P', relationships: 'K'})"
    with db.driver.session() as session, session.begin_transaction() as tx, ThreadPoolExecutor() as pool:
        tx.run(text).consume()
        second = pool.submit(db.cypher, text)
        eventually(lambda: db.cypher(BLOCKED))
        tx.commit()
        second.result()
    assert db.graphs() == ["v"]
    with pytest.warns(coterie.DataWarning):
        db.view("from python", "P", "K")
    assert len(constraints()) == 1


@pytest.mark.parametrize(("grace", "is_kept"), [(60, True), (0, False)])
def test_a_pull_that_misses_the_time_limit_is_kept_if_it_ends_soon(db, kite, monkeypatch, grace, is_kept):
    monkeypatch.setattr(in_transaction, "GRACE_SECONDS", grace)
    with db.driver.session() as session, session.begin_transaction() as tx:
        store = in_transaction.InTransactionStore(
            SimpleNamespace(
                has_changes=False,
                stream=tx.run,
                position=lambda: tx.run("CALL coterie.packed.v2.token()").value()[0],
            )
        )
        assert coterie.Graph(store.source("kite")).group(1, 3, time_limit=1e-9).status == "timeout"
        assert (store.cache("kite").peek(Needs(around=Around(1, 2)), 0) is not None) == is_kept
