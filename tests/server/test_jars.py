"""Fetching, against a small Maven repository on this machine."""

import hashlib
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from coterie.errors import ServerError
from coterie.server import download
from coterie.server.jars import fetch_jars
from coterie.server.lockfile import NEO4J_LOCK, read_lock

SIZE = 100_000
CORE = "/org/example/core/1.0/core-1.0.jar"
NATIVE = "/org/example/native/2.0/native-2.0-linux.jar"
COMPILER = "/org/tools/javac/3/javac-3.jar"
LOCKED = {
    COMPILER: "compiler org.tools:javac:3",
    CORE: "runtime org.example:core:1.0",
    NATIVE: "runtime org.example:native:2.0:linux",
}
CONTENT = {path: random.Random(path).randbytes(SIZE) for path in LOCKED}

FETCH = """
import sys
from pathlib import Path
from coterie.errors import ServerError
from coterie.server.jars import fetch_jars
try:
    fetch_jars(Path(sys.argv[1]), Path(sys.argv[2]))
except ServerError as error:
    sys.exit(str(error))
"""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        repository = self.server
        if self.path not in CONTENT:
            self.send_error(404)
            return
        repository.requests[self.path] += 1
        faults = repository.faults.get(self.path)
        fault = faults.pop() if faults else None
        if isinstance(fault, int):
            self.send_error(fault)
            return
        body = bytes(SIZE) if fault == "corrupt" else CONTENT[self.path]
        self.send_response(200)
        self.send_header("Content-Length", str(SIZE))
        self.end_headers()
        self.wfile.write(body[: SIZE // 2] if fault in ("cut", "stall") else body)
        if fault == "stall":
            repository.closing.wait()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def repository(monkeypatch):
    """`faults[path]` lists what goes wrong with the next requests; `requests` counts them."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.faults, server.closing = Counter(), {}, threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("COTERIE_MAVEN_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "N_RETRIES", 1)
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def lock(tmp_path):
    lines = [f"{LOCKED[path]} {SIZE} {hashlib.sha256(body).hexdigest()}\n" for path, body in CONTENT.items()]
    path = tmp_path / "test.lock"
    path.write_text("# a comment\n" + "".join(lines))
    return path


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


def stored(cache):
    return sorted(path.name for path in cache.glob("jars/org.*/*.jar"))


def test_the_shipped_lock_has_neo4j_and_one_compiler():
    jars = read_lock(NEO4J_LOCK)
    assert [jar.name for jar in jars if jar.role == "compiler"] == ["ecj"]
    assert "neo4j-5.26.30.jar" in {jar.filename for jar in jars}
    assert len({(jar.group, jar.filename) for jar in jars}) == len(jars)


def test_each_jar_is_fetched_once(repository, lock, cache, capsys):
    jars = fetch_jars(lock, cache)
    assert [path.read_bytes() for path in jars.class_path] == [CONTENT[CORE], CONTENT[NATIVE]]
    assert jars.compiler.read_bytes() == CONTENT[COMPILER]
    assert fetch_jars(lock, cache) == jars
    assert repository.requests == dict.fromkeys(CONTENT, 1)
    assert capsys.readouterr() == ("", "")


def test_concurrent_fetches_share_the_work(repository, lock, cache):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: fetch_jars(lock, cache), range(4)))
    assert results == [results[0]] * 4
    assert repository.requests == dict.fromkeys(CONTENT, 1)


def test_progress_goes_to_stderr(repository, lock, cache, capsys):
    fetch_jars(lock, cache, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "300.0/300.0 kB" in err


def test_damaged_and_deleted_jars_are_fetched_again(repository, lock, cache):
    core, native = fetch_jars(lock, cache).class_path
    core.write_bytes(bytes(SIZE))
    native.unlink()
    fetch_jars(lock, cache)
    assert (core.read_bytes(), native.read_bytes()) == (CONTENT[CORE], CONTENT[NATIVE])
    assert repository.requests == {CORE: 2, NATIVE: 2, COMPILER: 1}


@pytest.mark.parametrize("fault", [503, "corrupt", "cut"])
def test_a_passing_fault_is_retried(repository, lock, cache, fault):
    repository.faults[CORE] = [fault]
    assert fetch_jars(lock, cache).class_path[0].read_bytes() == CONTENT[CORE]


@pytest.mark.parametrize(
    ("fault", "cause"), [(503, "keeps answering 503"), ("corrupt", "checksum"), ("cut", "IncompleteRead")]
)
def test_a_lasting_fault_is_explained_and_leaves_no_file(repository, lock, cache, fault, cause):
    repository.faults[CORE] = [fault] * 2
    with pytest.raises(ServerError, match=rf"core-1\.0\.jar.*{cause}.*COTERIE_MAVEN_MIRROR"):
        fetch_jars(lock, cache)
    assert "core-1.0.jar" not in stored(cache)
    assert fetch_jars(lock, cache).class_path[0].read_bytes() == CONTENT[CORE]


@pytest.mark.parametrize(
    ("status", "cause"),
    [(401, "wants a login"), (403, "refuses access"), (404, "does not have"), (407, "the proxy wants")],
)
def test_a_refusal_is_named_at_once(repository, lock, cache, status, cause):
    repository.faults[CORE] = [status]
    with pytest.raises(ServerError, match=rf"core-1\.0\.jar.*{cause}.*{status}"):
        fetch_jars(lock, cache)
    assert repository.requests[CORE] == 1


def test_a_stalled_download_does_not_hang(repository, lock, cache, monkeypatch):
    monkeypatch.setattr(download, "SOCKET_SECONDS", 0.3)
    repository.faults[CORE] = ["stall"] * 2
    with pytest.raises(ServerError, match="timed out"):
        fetch_jars(lock, cache)


def test_an_unreachable_mirror_is_named_without_its_password(repository, lock, cache, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        monkeypatch.setenv("COTERIE_MAVEN_MIRROR", f"http://me:secret@{address}")
        with pytest.raises(ServerError, match=f"from http://{address}: Connection refused") as raised:
            fetch_jars(lock, cache)
    assert "secret" not in str(raised.value)


def test_a_mirror_must_be_a_url(lock, cache, monkeypatch):
    monkeypatch.setenv("COTERIE_MAVEN_MIRROR", "/srv/maven")
    with pytest.raises(ServerError, match="COTERIE_MAVEN_MIRROR must be"):
        fetch_jars(lock, cache)


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_an_interrupted_fetch_ends_at_once_and_resumes(repository, lock, cache, interruption):
    repository.faults[CORE] = ["stall"]
    with subprocess.Popen(
        [sys.executable, "-c", FETCH, lock, cache],
        stderr=subprocess.DEVNULL,
    ) as fetch:
        while len(stored(cache)) < 2 or not repository.requests[CORE]:
            assert fetch.poll() is None
            time.sleep(0.01)
        fetch.send_signal(interruption)
        assert fetch.wait(timeout=2) == -interruption

    assert fetch_jars(lock, cache).class_path[0].read_bytes() == CONTENT[CORE]
    assert repository.requests == {CORE: 2, NATIVE: 1, COMPILER: 1}
    assert not list(cache.glob("jars/*/tmp*"))


def test_a_full_disk_is_one_message(repository, lock, cache):
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({SIZE // 2}, {SIZE // 2}))"
    fetch = subprocess.run(
        [sys.executable, "-B", "-c", limit + FETCH, lock, cache], capture_output=True, text=True, check=False
    )
    (message,) = fetch.stderr.splitlines()
    assert message.startswith(f"There is no room left for {cache}")
    assert "COTERIE_CACHE" in message
    assert stored(cache) == []


def test_a_cache_that_cannot_be_a_folder(repository, lock, cache):
    cache.write_text("a file")
    with pytest.raises(ServerError, match=r"writable folder.*COTERIE_CACHE"):
        fetch_jars(lock, cache)


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_a_read_only_cache(repository, lock, cache):
    cache.mkdir(mode=0o500)
    with pytest.raises(ServerError, match=r"Permission denied.*COTERIE_CACHE"):
        fetch_jars(lock, cache)
