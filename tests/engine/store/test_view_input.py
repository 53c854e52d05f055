"""Views on awkward data and with bad arguments: what is converted, what warns, and what is refused."""

import re

import pandas as pd
import pytest

import coterie
from support.graphs import dump
from support.schemas import CO_ATTENDANCE, PAYMENTS, create_company
from support.shared import shared

pytestmark = [
    pytest.mark.extended_if_plain,
    pytest.mark.filterwarnings("ignore:.*has no index", "ignore:.* no 'name', and"),
]

MONEY = """
CREATE (a:Person {name: 'a'}), (b:Person {name: 'b'}), (c:Person {name: 'c'}), (d:Person {name: 'd'}),
  (a)-[:SENT]->(:Payment {at: datetime('2025-03-01T09:00:00.000000007Z'), amount: 50, port: 445})-[:TO]->(b),
  (b)-[:SENT]->(:Payment {at: datetime('2025-03-02T09:00Z'), amount: 500, port: 80})-[:TO]->(c),
  (c)-[:SENT]->(:Payment {at: datetime('2025-02-01T09:00Z'), amount: 5000, port: 80})-[:TO]->(d)
"""


@pytest.fixture
def money(db):
    db.cypher(MONEY)
    return db.view("money", pattern=PAYMENTS, key="name", start="at", weight="amount")


def case(db, name):
    db.cypher(shared(f"cases/{name}.cypher").read_text())


def test_a_view_whose_relationships_lead_elsewhere_is_refused_with_the_pattern_that_works(db):
    case(db, "person-event-person")
    with pytest.raises(coterie.ArgumentError, match=r"\(:Guest\)-\[:ATTENDED\]->\(:Party\)") as caught:
        db.view("guests", "Guest", "ATTENDED", "name")
    assert db.graphs() == []
    graph = db.view("guests", key="name", pattern=re.search(r'pattern="(.*)"', str(caught.value))[1])
    assert (graph.n_nodes, graph.n_edges, graph.report.rows, graph.cores().values.max()) == (4, 4, 4, 2)


def test_a_key_that_repeats_is_refused_and_element_ids_work(db):
    case(db, "no-key")
    with pytest.raises(coterie.ArgumentError, match=r"not unique: several nodes have 'Ada'.*key=None"):
        db.view("contacts", "Contact", "MET", "name").cores()
    graph = db.view("contacts", "Contact", "MET", key=None)
    assert (graph.n_nodes, graph.n_edges, graph.cores().write("core")) == (3, 2, 3)


def test_numbers_and_dates_as_text_are_converted_or_refused_by_node(db):
    case(db, "text-properties")
    graph = db.view("calls", "Caller", "RANG", "name", weight="minutes", start="at")
    arrivals = graph.arrivals("a").to_pandas(dates=True).set_index("id")["value"]
    assert arrivals[["b", "c"]].tolist() == list(pd.to_datetime(["2025-03-01T09:00Z", "2025-03-02T09:00Z"]))
    assert graph.to_pandas()["weight"].sum() == 12
    db.cypher("MATCH ({name: 'b'})-[r]->() SET r.at = 'Tuesday'")
    with pytest.raises(coterie.ArgumentError, match=r"edge b - c .* holds 'Tuesday'"):
        graph.arrivals("a")


def test_money_is_followed_and_its_dates_compare_in_cypher(db, money):
    tainted = money.arrivals("a", start="2025-01-01")
    with pytest.warns(coterie.DataWarning, match="dates=True"):
        tainted.write("tainted_at")
    assert tainted.write("tainted_at", dates=True) == 3
    later = db.cypher("MATCH (c)-[:SENT]->(t) WHERE t.at > c.tainted_at RETURN c.name AS name ORDER BY name")
    assert [row["name"] for row in later] == ["a", "b"]
    assert db.cypher("MATCH (c {name: 'b'}) RETURN c.tainted_at.nanosecond AS ns") == [{"ns": 7}]
    legs = tainted.journey("c").to_pandas(dates=True)
    assert legs["waited"][1] == pd.Timedelta(days=1) - pd.Timedelta(7, "ns")


def test_filters_as_data(money):
    assert money.where(edges={"amount": {">": 100, "<=": 5000}}).n_edges == 2
    assert money.where(edges={"amount": {">": 1000}}, isolated=False).ids.tolist() == ["c", "d"]
    assert money.where(edges={"at": {">=": "2025-03-01"}}, nodes={"name": {"!=": "a"}}).n_edges == 1
    assert money.where(edges="r.amount > $least", parameters={"least": 100}).n_edges == 2


@pytest.mark.parametrize(
    ("where", "warning"),
    [
        (dict(edges={"port": "445"}), "'445' is text and cannot match 'port'"),
        (dict(edges="r.amout > 100"), "no edge has the property 'amout'.*'amount'"),
        (dict(between=("2025-03-01", "2025-03-01")), "a bare date is its midnight"),
    ],
)
def test_a_filter_that_cannot_match_warns(money, where, warning):
    with pytest.warns(coterie.DataWarning, match=warning):
        assert money.where(**where).n_edges == 0


def test_slots_are_busy_time_and_someone_with_none_is_free(db):
    db.cypher(
        "CREATE (a:P {id: 1})-[:KNOWS]->(b:P {id: 2}), (a)-[:KNOWS]->(:P {id: 3}), "
        "(a)-[:BUSY]->(slot:Slot {from: 0, to: 4}), (b)-[:BUSY]->(slot), (b)-[:BUSY]->(:Slot {from: 3, "
        "to: 7})"
    )
    graph = db.project("P", "KNOWS", busy=("BUSY", "from", "to"))
    starts = [graph.group(1, 2, duration=2, within=(0, 10), include=[guest]).start for guest in (2, 3)]
    assert starts == [7, 4]


def test_the_rows_of_a_statement_serve_as_tables(db, money):
    money.load_nodes(db.cypher("MATCH (p:Person) RETURN p.name AS id, size(p.name) AS length"))
    assert money.where(nodes={"length": 1}).n_nodes == 4
    rows = db.cypher(
        "MATCH (a)-[:SENT]->(t)-[:TO]->(b) RETURN a.name AS source, b.name AS target, t.at AS start"
    )
    copy = coterie.read(rows)
    assert copy.arrivals("a").to_dict() == money.arrivals("a").to_dict()
    assert (
        money.arrivals("b", start=rows[0]["start"]).start == pd.Timestamp(rows[0]["start"].iso_format()).value
    )
    free = db.cypher(
        "RETURN 'b' AS id, datetime('2025-03-01T09:00Z') AS start, datetime('2025-03-01T12:00Z') AS end"
    )
    assert copy.load_availability(free).left_out == 3
    with pytest.warns(coterie.DataWarning, match="'a' has no"):
        assert copy.group("a", 2, duration="1h").status == "infeasible"
    copy.load_availability(free, missing="free")
    assert copy.group("a", 2, duration="1h").when[0].hour == 9


def test_a_hub_is_left_out_with_a_warning_that_counts_it(db):
    db.cypher(
        "UNWIND [[1, 2], [1, 2, 3, 4]] AS guests CREATE (e:Event) WITH e, guests UNWIND guests AS id "
        "MERGE (p:Person {id: id}) CREATE (p)-[:ATTENDED]->(e)"
    )
    assert db.project(pattern=CO_ATTENDANCE, max_middle_degree=4).n_edges == 6
    for ask in (lambda graph: graph.n_edges), (lambda graph: graph.sweep(1, size=[3]).groups[0].members or 1):
        with pytest.warns(coterie.DataWarning, match="1 middle node with more than 3"):
            assert ask(db.project(pattern=CO_ATTENDANCE, max_middle_degree=3)) == 1


def test_a_projection_commits_nothing_and_overwrites_only_when_told(db):
    create_company(db, 0)
    before = db._connection.bookmark()
    for graph in (
        db.project(pattern=CO_ATTENDANCE, key="name"),
        db.project(query="MATCH (source:Person)-[:KNOWS]->(target:Person) RETURN source, target", key="name"),
    ):
        graph.load_availability({"p00": [(0, 5)]}, missing="free")
        assert graph.group("p00", 1, duration=2).start == 0
        cores = graph.cores()
    assert db._connection.bookmark() == before
    cores.write("core")
    with pytest.raises(coterie.ConflictError, match="overwrite=True"):
        cores.write("core")
    assert cores.write("core", overwrite=True) == len(cores)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (dict(pattern="(:Person)-[:SENT]->(:Payment"), r"at character 29, expected '\)'"),
        (dict(pattern="(p:Person)-[:SENT]->(:Payment)"), "no variables"),
        (dict(pattern="(:Person)-[:SENT*]->(:Payment)"), "variable length"),
        (dict(pattern="(:Person)-->()-->()-->(:Person)"), "one or two relationships, and has 3"),
        (dict(pattern="(:Person)-[:SENT]->(:Payment) DETACH DELETE n"), "found 'DETACH'"),
        (dict(pattern="(:Persn)-[:SENT]->(:Payment)"), "no node has the label 'Persn'.*'Person'"),
        (
            dict(pattern="(:Person)<-[:SENT]-(:Payment)-[:TO]->(:Person)"),
            "check the pattern's labels and arrows",
        ),
        (dict(pattern=PAYMENTS, nodes="Person"), "not both"),
        (dict(query="MATCH (a)-->(b) SET a.x = 1 RETURN a AS source, b AS target"), "this one writes"),
        (dict(query="MATCH (a)-->(b) RETURN a, b AS target"), "no column 'source'"),
        (dict(query="MATCH (a)-->(b) RETURN a.name AS source, b.name AS target"), "not their properties"),
    ],
)
def test_mistakes_are_named(db, arguments, cause):
    db.cypher(MONEY)
    with pytest.raises(coterie.ArgumentError, match=cause):
        db.project(key="name", **arguments).cores()


def test_names_and_values_stay_text(db):
    odd = "x`) DETACH DELETE n //'\"$"
    name = "`" + odd.replace("`", "``") + "`"
    db.cypher(
        f"CREATE (:{name} {{{name}: 1}})-[:{name}]->(:M {{v: $odd}})<-[:{name}]-(:{name} {{{name}: 2}})",
        odd=odd,
    )
    before = dump(db)
    graph = db.project(pattern=f"(:{name})-[:{name}]->(:M)<-[:{name}]-(:{name})", key={odd: odd})
    assert graph.where(edges={"v": odd}).group(f"{odd}:1", 2).members == [f"{odd}:1", f"{odd}:2"]
    assert dump(db) == before


def test_the_command_line(db, command, tmp_path):
    db.cypher(MONEY)
    command("view", "money", "--pattern", PAYMENTS, "--key", "name", "--start", "at")
    printed = command("cores", "money", "--where-edges", "amount>100", "--no-isolated", "--json").out
    assert '"ids": ["b", "c", "d"]' in printed
    assert "--where-edges" in command("cores", "money", "--where-edges", "port='445'").err
    command("arrivals", "money", "--source", "a", "--dates", "--write", "at", "--output", tmp_path / "a.csv")
    assert "2025-03-02" in (tmp_path / "a.csv").read_text()
    assert db.cypher("MATCH (c {name: 'c'}) RETURN c.at.day AS day") == [{"day": 2}]
    command("view", "all", "--nodes", "*", "--relationships", "*", "--no-key")
    assert db.graph("all").n_edges == 6
