import pytest

import coterie
from coterie.server import LocalServer
from coterie.server.settings import Settings
from support.graphs import graph_of
from support.proxy import proxy_to
from support.schemas import SHAPES, by_coterie, by_cypher, create_company


@pytest.mark.server
@pytest.mark.filterwarnings("ignore::coterie.DataWarning")
@pytest.mark.extended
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
        with proxy_to(endpoint) as proxy:
            # A single server always lists itself as a writer, where a cluster would list none.
            proxy.to_client = lambda data: data.replace(b"\x85WRITE", b"\x85OTHER")
            uri, login = proxy.uri.replace("bolt", "neo4j"), (endpoint.user, endpoint.password)
            db = coterie.connect(uri, login, max_transaction_retry_time=0.5)
            assert by_coterie(db.project(**shape.arguments), shape) == by_cypher(db, shape)
            assert db.catalog() == []
            with pytest.raises(coterie.DatabaseError, match="no member that takes writes"):
                db.load(graph_of([(0, 1)]), "g")
            db.close()
    finally:
        server.stop()
