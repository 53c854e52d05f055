import pytest

from coterie.server import LocalServer


@pytest.fixture(scope="session", params=["packed", "plain"])
def server(request, tmp_path_factory, _away_from_the_users_databases):
    """Every test of storage runs on a server with the plugin, and on one without."""
    local = LocalServer(tmp_path_factory.mktemp(request.param))
    local.plugin = "on" if request.param == "packed" else "off"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COTERIE_PLUGIN", local.plugin)
        local.start()
    yield local
    local.stop()


@pytest.fixture
def db(server, monkeypatch, request):
    """`coterie.connect()`, here and in child processes, leads to this server, or starts it alike."""
    monkeypatch.setenv("COTERIE_HOME", str(server.home))
    monkeypatch.setenv("COTERIE_PLUGIN", server.plugin)
    database = request.getfixturevalue("empty_database")
    assert database.has_plugin == (server.plugin == "on")
    return database
