import itertools
import os
import signal
import sys
import warnings

import pytest
from hypothesis import settings

import coterie
from coterie.cli import main
from coterie.server import LocalServer

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A background job ignores Ctrl-C, and so would the processes that it starts.
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ["MPLBACKEND"] = "agg"
# A test's server is too short-lived to repay the optimising compiler, which would take a core of its own.
os.environ.setdefault("COTERIE_JAVA_OPTIONS", "-XX:TieredStopAtLevel=1")


def pytest_configure(config):
    config.addinivalue_line("markers", "server: needs Neo4j")
    config.addinivalue_line("markers", "slow: takes too long for make test-fast")
    config.addinivalue_line("markers", "extended: takes too long for make test")
    config.addinivalue_line(
        "markers", "extended_if_plain: likewise, but only on the server without the plugin"
    )
    config.addinivalue_line("markers", "timed: waits for a limit that kernels under sanitizers cannot keep")


def pytest_make_parametrize_id(val, argname):
    """An archive holds the time of its making, and each process that runs tests must give the same names."""
    return argname if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_warning_recorded(warning_message):
    """The processes that run tests can send each other plain text, and not our subclass of it."""
    if isinstance(warning := warning_message.message, coterie.DataWarning):
        warning.args = ("".join(str(warning)),)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """When tests run side by side, those that share a server stay in one process."""
    for item in items:
        if "server" in item.fixturenames:
            item.add_marker(pytest.mark.server)
        if item.get_closest_marker("extended_if_plain") and item.callspec.params["server"] == "plain":
            item.add_marker(pytest.mark.extended)
        if item.path.parent.name == "cluster":
            item.add_marker(pytest.mark.xdist_group("default"))  # one Dask cluster, beside the usual server
        elif "server" in item.fixturenames and item.path.parent.name != "server":
            group = getattr(item, "callspec", None) and item.callspec.params.get("server")
            item.add_marker(pytest.mark.xdist_group(group or "default"))
        else:
            item.add_marker(pytest.mark.xdist_group(item.path.name))


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_users_databases(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in "COTERIE_URI", "COTERIE_USERNAME", "COTERIE_PASSWORD", "COTERIE_PLUGIN":
            patch.delenv(name, raising=False)
        patch.setenv("COTERIE_HOME", str(tmp_path_factory.mktemp("default") / "home"))
        yield


@pytest.fixture(scope="session")
def server(_away_from_the_users_databases):
    """A real Neo4j, in the folder that `coterie.connect()` and the command line use by default."""
    local = LocalServer()
    local.start()
    yield local
    local.stop()


@pytest.fixture
def db(empty_database):
    return empty_database


@pytest.fixture
def empty_database(server):
    with coterie.connect() as database:
        yield database
    with coterie.connect() as database:
        database.cypher("MATCH ()-[r]->() CALL (r) { DELETE r } IN TRANSACTIONS OF 50000 ROWS")
        for kind in "CONSTRAINT", "INDEX":
            for row in database.cypher(f"SHOW {kind} YIELD name, labelsOrTypes"):
                if row["labelsOrTypes"] not in (None, ["CoterieGraph"]):
                    database.cypher(f"DROP {kind} `{row['name']}`")
        database.cypher("MATCH (n) CALL (n) { DELETE n } IN TRANSACTIONS OF 50000 ROWS")


@pytest.fixture
def file(tmp_path):
    """Writes text to a new file, and returns its path."""
    numbers = itertools.count()

    def write(text, suffix=".txt"):
        path = tmp_path / f"file{next(numbers)}{suffix}"
        path.write_text(text)
        return path

    return write


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs a command in this process, and returns what it printed."""
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)  # the command installs its own

    def run(*words, code=0):
        monkeypatch.setattr(sys, "argv", ["coterie", *map(str, words)])
        with pytest.raises(SystemExit) as caught:
            main()
        printed = capsys.readouterr()
        assert caught.value.code == code, printed.err
        return printed

    return run
