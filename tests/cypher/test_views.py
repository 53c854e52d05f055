"""Views of any shape, filters and dates, from Cypher."""

import pytest

import coterie
from support.procedures import call
from support.schemas import SHAPES, create_company

pytestmark = pytest.mark.filterwarnings("ignore::coterie.DataWarning")


def test_each_kind_of_view_yields_its_own_nodes(db):
    create_company(db, 0)
    for name in SHAPES.keys() - {"a statement"}:
        shape = SHAPES[name]
        (defined,) = call(db, "view", "v", **shape.arguments)
        expected = db.project(**shape.arguments)
        assert (defined["nodes"], defined["relationships"]) == (expected.n_nodes, expected.report.rows)
        rows = db.cypher(
            f"CALL coterie.cores('v') YIELD node, value RETURN {shape.id.format('node')} AS id, value"
        )
        assert {row["id"]: row["value"] for row in rows} == expected.cores().to_dict(), name
        (written,) = call(db, "cores.write", "v", property="core", overwrite=True)
        assert written["written"] == expected.n_nodes


def test_filters_and_dates(db):
    db.cypher(
        "CREATE (:P {id: 1})-[:PAID {amount: 500, at: "
        "datetime('2025-03-01T09:00:00.000000007Z')}]->(:P {id: 2})"
        "-[:PAID {amount: 5, at: datetime('2025-03-02T09:00Z')}]->(:P {id: 3})"
    )
    call(db, "view", "v", nodes="P", relationships="PAID", start="at")
    large = {"edges": {"amount": {">": 100}}, "isolated": False}
    assert [row["id"] for row in call(db, "cores", "v", where=large)] == [1, 2]
    assert db.cypher(
        "MATCH (first:P {id: 1})-[r]->() CALL coterie.arrivals('v', {source: first, dates: true}) "
        "YIELD id, value "
        "WITH * WHERE id = 2 RETURN value = r.at AS same"
    ) == [{"same": True}]
    with pytest.raises(coterie.CypherError, match="cannot match 'amount'"):
        call(db, "cores", "v", where={"edges": {"amount": "500"}})
    with pytest.raises(coterie.CypherError, match=r"where\.edges must be a map"):
        call(db, "cores", "v", where={"edges": "r.amount > 100"})
