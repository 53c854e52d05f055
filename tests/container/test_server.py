"""One container under testcontainers' stock class, used as its users would use it."""

import json
import secrets

import neo4j
import pytest
from testcontainers.community.neo4j import Neo4jContainer

import coterie

from .helpers import IMAGE, QUICK_START, bolt_uri, health, on_loopback, run_inside, wait_for_health

PASSWORD = secrets.token_hex(12)
EDGES = "1 2\n1 3\n2 3\n2 4\n3 4\n4 5\n"
CORES = {1: 2, 2: 2, 3: 2, 4: 2, 5: 1}
SETTINGS = {
    **QUICK_START,
    "NEO4J_db_transaction_timeout": "7m",
    "NEO4J_db_tx__log_rotation_retention__policy": "3 files",
    "NEO4J_server_memory_heap_max__size": "600m",
    "NEO4J_dbms_security_procedures_unrestricted": "apoc.*",
    "NEO4J_dbms_security_procedures_allowlist": "apoc.*",
    "NEO4J_browser_post__connect__cmd": "play C:\\new é 🙂",
    "NEO4J_ACCEPT_LICENSE_AGREEMENT": "yes",
    "NEO4J_PORT_7687_TCP": "from Kubernetes",
}


@pytest.fixture(scope="module")
def stock(engine):
    container = Neo4jContainer(IMAGE, password=PASSWORD, mem_limit="2g")
    with on_loopback(container).with_envs(**SETTINGS):
        yield container


@pytest.fixture
def container(stock):
    return stock.get_wrapped_container()


def connect(stock):
    return coterie.connect(bolt_uri(stock), ("neo4j", PASSWORD))


@pytest.fixture
def db(stock):
    with connect(stock) as database:
        yield database


@pytest.fixture
def graph(db, file):
    return db.load(file(EDGES), name="g", replace=True)


def by_id(rows):
    return {row["id"]: row["value"] for row in rows}


def processes(container):
    """The user id and the arguments of each."""
    script = """if True:
        import json, psutil
        print(json.dumps([(p.uids().effective, p.cmdline()) for p in psutil.process_iter()]))
    """
    return json.loads(run_inside(container, "python", "-c", script))


def test_procedures_answer_as_python_does(db, graph):
    (row,) = db.cypher(
        "CALL coterie.group('g', {initiator: 1, size: 3}) YIELD members, distance, status RETURN *"
    )
    group = graph.group(1, size=3)
    assert (row["members"], row["distance"], row["status"]) == (group.members, group.distance, "optimal")
    assert group.members == [1, 2, 3]
    assert by_id(db.cypher("CALL coterie.cores('g') YIELD id, value RETURN *")) == CORES
    assert "g" in [row["name"] for row in db.cypher("CALL coterie.graphs()")]


def test_a_view_needs_only_cypher(stock):
    with stock.get_driver() as driver:
        driver.execute_query(
            "CREATE (a:Person {email: 'a'})-[:KNOWS]->(:Person {email: 'b'})"
            "-[:KNOWS]->(:Person {email: 'c'})-[:KNOWS]->(a)"
        )
        driver.execute_query(
            "CALL coterie.view('v', {nodes: 'Person', relationships: 'KNOWS', key: 'email'})"
        )
        rows = driver.execute_query(
            "CALL coterie.cores('v') YIELD node, value RETURN node.email AS id, value"
        )
    assert by_id(rows.records) == {"a": 2, "b": 2, "c": 2}


def test_results_survive_a_clean_stop_and_a_restart(stock, container, file):
    with connect(stock) as db:
        db.load(file(EDGES), name="kept").group(1, size=3).write("dinner")
        (row,) = db.cypher("CALL coterie.cores.write('kept', {property: 'core'})")
        assert row["written"] == 5

    container.stop(timeout=10)  # the engines' default
    assert container.wait()["StatusCode"] == 0
    assert container.logs().decode().rstrip().endswith("Stopped.")
    container.start()
    wait_for_health(container)

    with connect(stock) as db:
        assert by_id(db.cypher("MATCH (n:kept) RETURN n.id AS id, n.core AS value")) == CORES
        assert db.cypher("MATCH (n:kept) WHERE n.dinner RETURN count(n) AS n") == [{"n": 3}]
        assert by_id(db.cypher("CALL coterie.cores('kept') YIELD id, value RETURN *")) == CORES


def test_it_is_healthy(container):
    wait_for_health(container)
    assert health(container) == (0, "ready")


def test_the_default_password_is_refused(stock):
    with (
        neo4j.GraphDatabase.driver(bolt_uri(stock), auth=("neo4j", "neo4j")) as driver,
        pytest.raises(neo4j.exceptions.AuthError),
    ):
        driver.verify_connectivity()


def test_no_process_is_root_or_shows_the_password(container, db, graph):
    db.cypher("CALL coterie.cores('g')")  # so that a worker is among them
    running = processes(container)
    assert {user for user, _ in running} == {7474}
    assert PASSWORD not in str(running)
    assert PASSWORD not in container.logs().decode() + run_inside(container, "sh", "-c", "cat /logs/*")


def test_variables_become_settings(container, db):
    settings = {row["name"]: row["value"] for row in db.cypher("SHOW SETTINGS")}
    expected = {
        "db.transaction.timeout": "7m",
        "db.tx_log.rotation.retention_policy": "3 files",
        "dbms.security.procedures.unrestricted": "apoc.*,coterie.*",
        "browser.post_connect_cmd": "play C:\\new é 🙂",
        "server.directories.data": "/data",
        "server.memory.pagecache.size": "512.00MiB",  # a quarter of the container's limit
        "dbms.usage_report.enabled": "false",
        "client.allow_telemetry": "false",
        "server.bolt.telemetry.enabled": "false",
    }
    assert {name: settings[name] for name in expected} == expected
    (java,) = (arguments for _, arguments in processes(container) if arguments[:1] == ["java"])
    assert {f"-Xmx{600 << 20}", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"} <= set(java)


def test_the_clients_inside_need_no_login(container):
    run_inside(container, "sh", "-c", f"printf '{EDGES}' > edges.txt && coterie load edges.txt --name inside")
    query = "CALL coterie.group('inside', {initiator: 1, size: 3}) YIELD members"
    assert run_inside(container, "cypher-shell", "--format", "plain", query) == "members\n[1, 2, 3]\n"


def test_the_password_is_not_offered_to_another_server(container):
    show = ["with-login", "sh", "-c", 'echo "$COTERIE_PASSWORD,$NEO4J_PASSWORD"', "sh"]
    assert run_inside(container, *show) == f"{PASSWORD},{PASSWORD}\n"
    assert run_inside(container, *show, "--uri=bolt://localhost:1") == ",\n"
    assert run_inside(container, *show, COTERIE_URI="bolt://localhost:1") == ",\n"


def test_no_compiler_is_left(container):
    names = r"\( -name gcc -o -name cc1plus -o -name javac -o -name 'ecj*' -o -name cythonize \)"
    assert run_inside(container, "sh", "-c", f"find / -xdev ! -type d {names} 2>/dev/null; true") == ""
