"""Uploads, and the patterns that are offered for a view."""

import pytest

from coterie.web import guard
from coterie.web.graph_providers import DatabaseGraphProvider
from support.web import friends, serving


@pytest.fixture
def client(db):
    with serving(DatabaseGraphProvider(db)) as served:
        yield served


def upload(client, name, content):
    return client.post("/api/upload", params={"name": name}, content=content).json()["upload"]


@pytest.mark.parametrize(
    ("name", "shown"), [("../../a.txt", "_.._a.txt"), ("..", "upload"), ("é\0.txt", "é_.txt")]
)
def test_a_files_name_is_no_path(client, db, name, shown):
    key = upload(client, name, b"1 2\n2 3\n")
    assert client.ask("upload/report", upload=key)["report"].startswith(f"{shown}: edgelist, 2 rows")
    client.ask("add/upload", upload=key, name="g")
    assert db.graph("g").report.source == shown


def test_a_refused_upload_stores_nothing(client, db, monkeypatch):
    key = upload(client, "bad.csv", b"source,target,weight\n1,2,heavy\n")
    assert client.ask("add/upload", 400, upload=key, name="g")["error"].startswith("bad.csv")
    assert client.ask("add/upload", 400, upload=key, name=" ")["field"] == "name"
    assert "no option" in client.ask("upload/report", 400, upload=key, options=dict(nodes="/x"))["error"]
    assert "choose it again" in client.ask("upload/report", 409, upload="old")["error"]
    monkeypatch.setattr(guard, "MOST_UPLOAD_BYTES", 1 << 20)
    assert client.post("/api/upload?name=a", content=bytes(1 << 20)).is_success
    assert client.post("/api/upload?name=a", content=bytes((1 << 20) + 1)).status_code == 413
    assert db.graphs() == []


def test_each_offered_pattern_makes_a_view(client, db):
    db.load(friends(), "loaded")
    db.cypher("""
        CREATE (a:Person {mail: 'a', city: 'Lyon'}), (b:Person {mail: 'b', city: 'Lyon'}),
               (a)-[:SENT]->(:Payment {amount: 9.5, at: datetime()})-[:TO]->(b),
               (a)-[:`KNOWS WELL` {years: 3}]->(b), (a)-[:WENT]->(e:Event {id: 1}), (b)-[:WENT]->(e)
    """)
    offered = {each["pattern"]: each for each in client.ask("patterns")}
    paid = offered["(:Person)-[:SENT]->(:Payment)-[:TO]->(:Person)"]
    assert (paid["keys"], paid["numbers"], paid["times"]) == (["mail"], ["amount"], ["at"])
    assert offered["(:Person)-[:WENT]->(:Event)"]["keys"] == ["Person=mail,Event=id"]
    assert "(:Person)-[:`KNOWS WELL`]->(:Person)" in offered
    assert not any("loaded" in pattern for pattern in offered)
    for pattern, each in offered.items():
        options = dict(pattern=pattern, key=next(iter(each["keys"]), ""))
        client.ask("add/view", name="v", options=options, replace=True)
        assert client.ask("graph", graph="v")["n_nodes"]
    assert client.ask("add/view", 409, name="v", options=options)["can_overwrite"]
    assert client.ask("add/view", 400, name="w", options=dict(pattern="(a)"))["field"] == "pattern"


def test_a_rule_is_offered_the_stored_properties_and_values(client, db):
    db.load(friends(), "g")
    db.cypher("MATCH (n:g) SET n.role = CASE WHEN n.id < 3 THEN ['cook', 'DJ'] ELSE ['cook'] END")
    assert client.ask("properties", graph="g") == ["name", "role"]
    assert client.ask("properties", graph="g", property="role") == ["DJ", "cook"]
    assert client.ask("properties", graph="g", property="nothing") == []


def test_a_report_has_the_first_rows_and_speaks_of_the_forms_fields(client):
    key = upload(client, "a.csv", b"left,right\n" + b"".join(b"%d,%d\n" % (n, n + 1) for n in range(9)))
    report = client.ask("upload/report", upload=key)
    assert report["rows"] == [[str(n), str(n + 1)] for n in range(5)]
    assert report["n_edges"] == 9
    assert "header set to no makes it a row" in report["report"]
    assert client.ask("add/upload", 400, upload=key, name="")["error"] == "name is required"
