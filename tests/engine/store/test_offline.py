"""A large first load goes through Neo4j's offline importer, and must end as any other load does."""

import numpy as np
import pandas as pd
import pytest

import coterie
from coterie.server import LocalServer, importer
from coterie.store import offline

pytestmark = pytest.mark.extended

ROWS = pd.DataFrame(
    {
        "source": [5, 7, 7, -(2**62)],
        "target": [7, 9, 9, 5],
        "weight": [0.1, 1e-300, 3, 4],
        "cost": [1, np.nan, 2, 3],
    }
)
STORED = "MATCH (a:`{}`)-[r:LINK]->(b) RETURN properties(a) AS a, properties(r) AS r, b.id ORDER BY r.weight"


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.setattr(offline, "LEAST_RELATIONSHIPS", 1)
    with coterie.connect(home=tmp_path / "home") as database:
        yield database
    LocalServer(tmp_path / "home").stop()


def load(db, name):
    stages = set()
    db.load(coterie.from_pandas(ROWS, directed=True), name, progress=lambda stage, *_: stages.add(stage))
    return stages


def test_only_the_first_load_is_imported_and_both_store_the_same(db, tmp_path):
    db.cypher("CREATE (:gone)")
    for _ in range(30):  # the imported store has had fewer transactions than this one
        db.cypher("MATCH (n:gone) SET n.count = coalesce(n.count, 0) + 1")
    db.cypher("MATCH (n) DELETE n")
    with coterie.connect(home=tmp_path / "home") as other:
        assert other.cypher("MATCH (n) RETURN n") == []
        assert "loading" not in load(db, "first")
        assert "importing" not in load(db, "second")
        assert other.cypher(STORED.format("first")) == db.cypher(STORED.format("second"))
    first, second = ({**row, "name": None} for row in db.catalog())
    assert first == second
    assert first["relationships"] == 4
    assert db.graph("first").cores().write("core") == 4
    with pytest.raises(coterie.CypherError, match="already exists"):
        db.cypher("CREATE (:first {id: 5})")


def test_a_commit_during_the_import_is_kept(db, monkeypatch):
    build_store = importer.build_store

    def build_and_commit(*arguments):
        build_store(*arguments)
        db.cypher("CREATE (:Mine)")

    monkeypatch.setattr(importer, "build_store", build_and_commit)
    assert load(db, "first") >= {"importing", "loading"}
    assert db.cypher("MATCH (n:Mine) RETURN count(n) AS n") == [{"n": 1}]
    assert db.graph("first").n_nodes == 4


def test_the_next_load_clears_an_import_that_was_cut_short(db, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(offline, "adopt", interrupt)
        with pytest.raises(KeyboardInterrupt):
            load(db, "first")
    with pytest.raises(coterie.UnknownGraphError, match="cut short"):
        db.graph("first")
    load(db, "first")
    assert len(db.cypher(STORED.format("first"))) == 4
