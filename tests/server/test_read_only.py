import pytest

import coterie
from coterie.server import LocalServer
from coterie.server.settings import Settings
from support.graphs import graph_of
from support.schemas import SHAPES, by_coterie, by_cypher, create_company


@pytest.mark.server
@pytest.mark.filterwarnings("ignore::coterie.DataWarning")
def test_projections_work_on_a_read_only_database(tmp_path, monkeypatch):
    server = LocalServer(tmp_path)
    settings = Settings.neo4j_settings
    try:
        with coterie.connect(home=tmp_path) as db:
            create_company(db, 0)
        server.stop()
        read_only = {"server.databases.default_to_read_only": "true"}
        monkeypatch.setattr(Settings, "neo4j_settings", lambda self: settings(self) | read_only)
        with coterie.connect(home=tmp_path) as db:
            before = db._store.transport.token()
            for shape in SHAPES.values():
                graph = db.project(**shape.arguments)
                assert by_coterie(graph, shape) == by_cypher(db, shape)
                assert graph.group(graph.ids[0], 1).status == "optimal"
            assert db._store.transport.token() == before
            with pytest.raises(coterie.DatabaseError, match=r"read.only"):
                graph.cores().write("core")
        endpoint = server.status()
        routed = endpoint.uri.replace("bolt", "neo4j"), (endpoint.user, endpoint.password)
        with coterie.connect(*routed, max_transaction_retry_time=0.5) as db:
            (table,) = db.cypher("CALL dbms.routing.getRoutingTable({}, 'neo4j')")
            assert not [each for each in table["servers"] if each["role"] == "WRITE" and each["addresses"]]
            assert by_coterie(db.project(**shape.arguments), shape) == by_cypher(db, shape)
            assert db.catalog() == []
            with pytest.raises(coterie.DatabaseError, match=r"read.only"):
                db.load(graph_of([(0, 1)]), "g")
    finally:
        server.stop()
