"""The other ways to start the image, and what it refuses to start with."""

import neo4j
import pytest

import coterie

from .helpers import IMAGE, QUICK_START, bolt_uri, health, new_container, run_inside, wait_for_health

AWKWARD = "@-pass \"wörd' $x\\n#"


def test_a_password_file_counts_once_and_health_follows_the_user_database(engine, tmp_path):
    """In one test, because each start takes seconds."""
    secret = tmp_path / "auth"
    secret.write_text(f"neo4j/{AWKWARD}\n", encoding="utf-8")
    secret.chmod(0o644)
    started = new_container(NEO4J_AUTH_FILE="/auth", NEO4J_AUTH="none")
    with started.with_volume_mapping(secret, "/auth", "ro,z"):
        container = started.get_wrapped_container()
        assert health(container) == (1, "Neo4j has not started.")
        wait_for_health(container)
        with coterie.connect(bolt_uri(started), ("neo4j", AWKWARD)) as db:
            assert db.cypher("SHOW CURRENT USER YIELD user") == [{"user": "neo4j"}]

        secret.write_text("neo4j/another-password\n")
        run_inside(container, "chmod", "0", "/data/databases/neo4j/neostore.nodestore.db")
        container.restart()
        wait_for_health(container, "The user database is not available")
        assert health(container)[0] == 1

        with neo4j.GraphDatabase.driver(bolt_uri(started), auth=("neo4j", AWKWARD)) as driver:
            status = driver.execute_query("SHOW DATABASE neo4j YIELD currentStatus", database_="system")
            assert status.records[0]["currentStatus"] != "online"
            assert not driver.verify_authentication(("neo4j", "another-password"))


def test_it_runs_with_no_password_no_network_and_a_read_only_root(engine):
    container = engine.containers.create(
        IMAGE,
        environment={**QUICK_START, "NEO4J_AUTH": "none", "NEO4J_server_bolt_listen__address": ":7000"},
        network_mode="none",
        read_only=True,
        tmpfs={"/tmp": "exec,mode=1777"},
        cap_drop=["ALL"],
    )
    try:
        container.start()
        wait_for_health(container)
        count = "CALL coterie.graphs() YIELD name RETURN count(name) + 42 AS answer"
        assert "42" in run_inside(container, "coterie", "cypher", count)
    finally:
        container.remove(force=True, v=True)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"NEO4J_AUTH": "s3cret-alone"}, "NEO4J_AUTH must be neo4j/PASSWORD"),
        ({"NEO4J_AUTH": "neo4j/s3cret/slash"}, "no slash in the password"),
        ({"NEO4J_AUTH": "admin/s3cret-enough"}, "must begin with neo4j/"),
        ({"NEO4J_AUTH": "neo4j/s3cret"}, "at least 8 characters"),
        ({"NEO4J_AUTH": "neo4j/neo4j"}, "Neo4j's default"),
        (
            {
                "NEO4J_AUTH": "neo4j/s3cret-enough",
                "NEO4J_dbms_security_auth__minimum__password__length": "20",
            },
            "at least 20 characters",
        ),
        ({"NEO4J_AUTH_FILE": "/missing"}, "NEO4J_AUTH_FILE names /missing"),
        ({"NEO4J_PLUGINS": '["apoc"]'}, "downloads nothing"),
        ({"NEO4J_server_memory_heap_max__size": "lots"}, "server.memory.heap.max_size is 'lots'"),
        ({"NEO4J_server_memory_heap_max__size_FILE": "/etc/issue.net"}, "max_size is 'Debian"),
        ({"NEO4J_server_directories_data": "/usr/data"}, "User 7474 cannot write to /usr/data"),
        ({"NEO4J_db_no__such": "1"}, "No declared setting with name: db.no_such"),
        (
            {"NEO4J_db_transaction_timeout": "soon", "NEO4J_AUTH": "neo4j/s3cret-enough"},
            "setting 'db.transaction.timeout'",
        ),
    ],
)
def test_a_refusal_names_its_cause(engine, variables, message):
    container = engine.containers.create(IMAGE, environment={**QUICK_START, **variables}, network_mode="none")
    try:
        container.start()
        status = container.wait(timeout=60)["StatusCode"]
        log = container.logs().decode()
    finally:
        container.remove(force=True, v=True)
    assert status != 0
    assert message in log
    assert "s3cret" not in log
    assert "Traceback" not in log
    assert "\tat " not in log
