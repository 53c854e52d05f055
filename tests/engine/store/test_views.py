from datetime import UTC, datetime

import pytest

import coterie
from support.graphs import dump

PEOPLE = """
CREATE (ann:Person {email: 'ann', age: 30}), (bob:Person {email: 'bob', age: 40}),
       (cy:Person:Vip {email: 'cy', age: 50}), (dee:Person {email: 'dee'}), (acme:Company {email: 'acme'}),
       (ann)-[:KNOWS {strength: 2, km: 5, since: datetime('2025-01-01T01:00:00.000000001+01:00')}]->(bob),
       (bob)-[:KNOWS {strength: 2.0, km: 3, since: localdatetime('2025-01-02T00:00')}]->(ann),
       (bob)-[:KNOWS {strength: 1, km: 1, since: date('2025-01-03')}]->(cy),
       (cy)-[:LIKES {strength: 8, km: 1, since: datetime('2025-01-04T00:00Z')}]->(ann),
       (ann)-[:KNOWS {strength: 1, km: 1, since: date('2025-01-05')}]->(acme),
       (acme)-[:KNOWS {strength: 1, km: 1, since: date('2025-01-05')}]->(dee)
"""
NEW_YEAR = 1735689600


@pytest.fixture
def view(request, db):
    """With no index on the key, unless a test asks for one."""
    is_indexed = getattr(request, "param", False)
    db.cypher(PEOPLE)
    if is_indexed:
        db.cypher("CREATE INDEX FOR (n:Person) ON (n.email)")
        db.cypher("CALL db.awaitIndexes()")

    def define(relationships="KNOWS", **options):
        if is_indexed:
            return db.view("people", "Person", relationships, "email", **options)
        with pytest.warns(coterie.DataWarning, match="'email' has no index"):
            return db.view("people", "Person", relationships, "email", **options)

    return define


@pytest.mark.parametrize("view", [False, True], indirect=True)
def test_a_view_sees_its_label_and_types_and_nothing_else(view):
    assert view().cores().to_dict() == {"ann": 1, "bob": 1, "cy": 1, "dee": 0}
    assert view(["KNOWS", "LIKES"]).cores().to_dict() == {"ann": 2, "bob": 2, "cy": 2, "dee": 0}
    assert view(reciprocal=True).cores().to_dict() == {"ann": 1, "bob": 1, "cy": 0, "dee": 0}
    assert view().group("ann", 2, radius=9, include=["dee"]).status == "infeasible"  # not through the company


def test_roles_name_the_users_own_properties(view):
    assert view(weight="strength").group("ann", 2).distance == 1 / 4
    assert view(distance="km").group("ann", 3).distance == 3 + 4
    assert view().group("ann", 3, distance="km").distance == 3 + 4
    frame = view(["KNOWS", "LIKES"], weight="strength").to_pandas()
    assert sorted(frame.columns) == ["km", "predicate", "since", "source", "target", "weight"]
    assert sorted(frame["predicate"]) == ["KNOWS", "KNOWS", "KNOWS", "LIKES"]


def test_native_dates_are_times(view):
    graph = view(start="since")
    assert sorted(graph.to_pandas()["start"] - NEW_YEAR * 10**9) == [1, 86400 * 10**9, 2 * 86400 * 10**9]
    assert graph.where(between=(datetime(2025, 1, 2, tzinfo=UTC), "2025-02-01")).n_events == 2
    assert sorted(view(start="since", time_unit="s").to_pandas()["start"] - NEW_YEAR) == [0, 86400, 2 * 86400]


def test_a_date_too_far_for_the_unit_names_the_fix(db, view):
    db.cypher("MATCH ()-[r {km: 5}]->() SET r.since = date('9999-12-31')")
    with pytest.raises(coterie.ArgumentError, match="coarser time_unit"):
        view(start="since").to_pandas()
    assert view(start="since", time_unit="s").n_events == 3


def test_native_free_time_is_read_and_written_as_such(db, view):
    db.cypher("MATCH (n:Person) SET n.slots = [datetime('2025-01-01T18:00Z'), datetime('2025-01-01T22:00Z')]")
    graph = view(free="slots")
    graph.load_availability({"bob": [("2025-01-01 19:00", "2025-01-01 23:00")]})
    assert [time.hour for time in graph.group("ann", 3, duration="2h").when] == [19, 22]
    assert db.cypher("MATCH (n {email: 'bob'}) RETURN n.slots[1].hour AS hour") == [{"hour": 23}]


@pytest.mark.parametrize("view", [False, True], indirect=True)
def test_writing_and_dropping_touch_only_the_result(db, view):
    before = dump(db)
    graph = view()
    assert graph.cores().write("core") == 4
    assert graph.group("ann", 2).write("core") == 2
    assert db.cypher("MATCH (n) WHERE n.core IS NOT NULL RETURN collect(n.email) AS all") == [
        {"all": ["ann", "bob"]}
    ]
    for property in "age", "email":
        with pytest.raises(coterie.ConflictError):
            graph.cores().write(property)
    db.drop("people")
    db.cypher("MATCH (n) REMOVE n.core")
    assert dump(db) == before


def test_a_view_takes_no_new_nodes_and_spares_a_property_called_free(db, view, file):
    db.cypher("MATCH (n {email: 'ann'}) SET n.free = 'trial'")
    graph = view()
    before = dump(db)
    with pytest.raises(coterie.UnknownIdError, match=r"a view takes no new nodes.*'eve'"):
        graph.load_nodes(file("id,team\neve,red\n"))
    with pytest.raises(coterie.ConflictError, match="not the view's free time"):
        graph.load_availability({"ann": [(0, 1)]})
    assert dump(db) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nodes": "person"}, "no node has the label 'person'; did you mean 'Person'"),
        ({"relationships": "KNOW"}, "did you mean 'KNOWS'"),
        ({"relationships": []}, "a type or a list of types"),
        ({"key": "mail"}, "did you mean 'email'"),
        ({"weight": "strenght"}, "weight: no such relationship has the property"),
        ({"free": "email"}, "no list of times"),
        ({"end": "since"}, "end needs a start"),
        ({"time_unit": "days"}, "unknown time_unit"),
        ({"nodes": "CoterieGraph"}, "reserved"),
    ],
)
def test_a_wrong_definition_is_refused(db, arguments, message):
    db.cypher(PEOPLE)
    with pytest.raises(ValueError, match=message):
        db.view("people", **{"nodes": "Person", "relationships": "KNOWS", "key": "email", **arguments})
    assert db.catalog() == []


@pytest.mark.parametrize(
    ("value", "message"),
    [("'ann'", "not unique: several nodes have 'ann'"), ("7", "all integers or all text")],
)
def test_keys_must_be_unique_and_of_one_kind(db, view, value, message):
    graph = view()
    db.cypher(f"CREATE (:Person {{email: {value}}})")
    with pytest.raises(coterie.ArgumentError, match=message):
        graph.cores()


def test_a_node_with_no_key_is_left_out_with_a_warning(db, view):
    db.cypher("MATCH (n {email: 'bob'}) REMOVE n.email")
    with pytest.warns(coterie.DataWarning, match="1 node of 'people' has no 'email'"):
        assert view().cores().to_dict() == {"ann": 0, "cy": 0, "dee": 0}


def test_text_keys_that_look_like_numbers_stay_text(db):
    db.cypher("CREATE INDEX FOR (n:Zip) ON (n.id)")
    db.cypher("CREATE (:Zip {id: '10'})-[:NEAR]->(:Zip {id: '9'})")
    db.cypher("CALL db.awaitIndexes()")
    graph = db.view("zips", "Zip", "NEAR")
    assert graph.group(10, 2).members == ["10", "9"]
    assert graph.cores().write("core") == 2


def test_cypher_conditions_choose_nodes_and_edges_and_cannot_write(db, view):
    graph = view(["KNOWS", "LIKES"])
    older = graph.where("n.age >= $age // of age", parameters={"age": 40})
    assert older.cores().to_dict() == {"bob": 1, "cy": 1}
    assert older.where(edges="r.km > 1").n_edges == 0
    assert graph.where({"age": [30, 50]}).where(edges="type(r) = 'LIKES'").group("ann", 2).members == [
        "ann",
        "cy",
    ]
    assert older.cores().write("core") == 2
    before = dump(db)
    with pytest.raises(coterie.CypherError, match=r"(?i)read"):
        graph.where("true) DETACH DELETE n WITH n WHERE (true").cores()
    assert dump(db) == before


def test_a_view_can_be_copied_into_a_loaded_graph(db, view):
    original = view(["KNOWS", "LIKES"], weight="strength", start="since", time_unit="s")
    copy = db.load(original, "copy")
    rows = [
        sorted(graph.to_pandas().to_dict("records"), key=lambda row: row["start"])
        for graph in (original, copy)
    ]
    assert rows[0] == rows[1]
    assert copy.where({"age": None}).ids.tolist() == ["dee"]
    with pytest.raises(coterie.ConflictError, match="is a loaded graph"):
        db.view("copy", "Person", "KNOWS", "email")


def test_a_repeated_key_outside_the_neighbourhood_stops_a_write(db, view, file):
    graph = view()
    db.cypher("CREATE (:Person {email: 'bob', age: 1})")
    before = dump(db)
    for attempt in (
        lambda: graph.group("ann", 2).write("x"),
        lambda: graph.load_nodes(file("id,age\nbob,2\n")),
    ):
        with pytest.raises(coterie.ArgumentError, match="not unique"):
            attempt()
    assert dump(db) == before


def test_both_kinds_of_where_agree_on_a_reciprocal_view(view):
    graph = view(reciprocal=True)
    assert graph.where(edges={"km": [1, 5]}).n_edges == graph.where(edges="r.km IN [1, 5]").n_edges == 1


def test_a_script_that_defines_a_view_and_its_calendars_can_run_twice(view):
    for _ in range(2):
        graph = view()
        graph.load_availability({"ann": [("2025-01-01", "2025-01-02")]})
    assert graph.group("ann", 1, duration="1h").status == "optimal"


def test_integers_among_dates_need_a_unit(db, view):
    db.cypher(f"MATCH ()-[r {{km: 3}}]->() SET r.since = {NEW_YEAR}")
    with pytest.raises(coterie.ArgumentError, match="give time_unit="):
        db.view("people", "Person", "KNOWS", "email", start="since", end="km")
    assert view(start="since", time_unit="s").where(edges={"start": "2025-01-01"}).n_events == 2
