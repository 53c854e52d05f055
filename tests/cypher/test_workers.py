"""Workers that are stopped, killed, busy or broken, on a server of their own with two of them."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import coterie
from coterie.server import LocalServer
from support.graphs import graph_of, random_edges
from support.procedures import call, eventually, is_running, workers_of

ENDLESS = (
    "CALL coterie.group('dense', {initiator: 0, size: 45, strangers: 14, distance: 'hops', timeLimit: 200, "
    "threads: 1})"
)


class Rig:
    def __init__(self, home):
        self.server, self.settings = LocalServer(home), home / "plugins" / "coterie.properties"
        self.settings.parent.mkdir()
        self.settings.write_text("workers = 2\nwait_seconds = 2\n")
        self.clients = ThreadPoolExecutor()
        self.start()
        self.db.load(graph_of(random_edges(400, 0.5, seed=1)), "dense")

    def start(self):
        self.pid, self.db = self.server.start().pid, coterie.connect(home=self.server.home)

    def search(self, besides=()):
        """Starts a search that does not end, and returns it with the worker, once that is deep in it."""
        used = {worker: worker.cpu_times().user for worker in workers_of(self.pid)}
        running = self.clients.submit(self.db.cypher, ENDLESS)

        def busy():
            assert not running.done(), running.result()
            others = set(workers_of(self.pid)).difference(besides)
            return [worker for worker in others if worker.cpu_times().user > used.get(worker, 1.5) + 0.3]

        return running, eventually(busy, 90)[0]

    def terminate_searches(self):
        text = "SHOW TRANSACTIONS YIELD transactionId AS id, currentQuery WHERE currentQuery = $text"
        ids = [row["id"] for row in self.db.cypher(text, text=ENDLESS)]
        self.db.cypher("TERMINATE TRANSACTIONS $ids", ids=ids)

    def kill_workers(self):
        for worker in workers_of(self.pid):
            worker.kill()

    def works(self):
        return len(call(self.db, "cores", "dense")) == 400


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("workers"))
    yield rig
    rig.db.close()
    rig.server.stop()


@pytest.fixture
def use_python(rig, tmp_path):
    """Makes new workers run some code first, or another program."""
    original = rig.settings.read_text()

    def use(code=None, program=None):
        script = tmp_path / "python"
        start = "import runpy; runpy.run_module('coterie.cypher.worker', run_name='__main__')"
        script.write_text(f"#!{sys.executable}\n{code}\n{start}\n")
        script.chmod(0o755)
        rig.settings.write_text(original.replace(sys.executable, str(program or script)))
        end_workers()

    def end_workers():
        for child in psutil.Process(rig.pid).children():
            if "python" in child.name():
                child.kill()

    yield use
    rig.settings.write_text(original)
    end_workers()


def test_termination_a_full_pool_and_a_killed_worker(rig):
    first, victim = rig.search()
    second, survivor = rig.search(besides=[victim])
    with pytest.raises(coterie.CypherError, match="all 2 of Coterie's workers were busy for 2 s"):
        rig.works()

    victim.kill()
    with pytest.raises(coterie.CypherError, match="the Python worker for this call ended with exit code 137"):
        first.result()
    assert rig.works()
    assert not second.done()

    rig.terminate_searches()
    with pytest.raises(coterie.CypherError) as raised:
        second.result(timeout=30)  # the benchmark has the time that it takes
    assert raised.value.code == "Neo.ClientError.Transaction.Terminated"
    eventually(lambda: not is_running(survivor))


def test_a_worker_that_died_while_idle_fails_no_call(rig):
    for _ in range(2):
        assert rig.works()
        rig.kill_workers()
    assert rig.works()


def test_prints_do_not_reach_the_pipes_and_a_reader_cannot_write(rig, use_python):
    use_python("""
import os
print("a banner\\0", flush=True)
from coterie.cypher.worker import calls
ask = calls._ask
def noisily(procedure, store, name, options):
    print("from Python", flush=True)
    os.write(1, b"from C")
    assert os.read(0, 1) == b""
    if options.get("size") == 2:
        store.connection.write(lambda tx: tx.rows("CREATE (:Intruder)"))
    if options.get("size") == 3:
        raise KeyError("a fault")
    return ask(procedure, store, name, options)
calls._ask = noisily
""")
    assert rig.works()
    with pytest.raises(coterie.CypherError, match="not allowed"):
        call(rig.db, "group", "dense", initiator=0, size=2)
    assert rig.db.cypher("MATCH (n:Intruder) RETURN n") == []
    with pytest.raises(
        coterie.CypherError, match=r"^coterie.group met a fault of Coterie's own \('a fault'\)"
    ):
        call(rig.db, "group", "dense", initiator=0, size=3)


def test_a_worker_that_cannot_start_says_why(rig, use_python, tmp_path):
    for change, message in [
        (dict(program=tmp_path / "absent"), "Neo4j cannot run .*absent"),
        (dict(code="import no_such_module"), r"before it was ready \(.*No module named 'no_such_module'\)"),
        (dict(code="from coterie import procedures; procedures.PROTOCOL = 0"), "another version of Coterie"),
    ]:
        use_python(**change)
        with pytest.raises(coterie.CypherError, match=message):
            rig.works()


@pytest.mark.parametrize("ending", ["kill", "stop"])
@pytest.mark.extended
def test_no_worker_outlives_the_server(rig, ending):
    if rig.server.status() is None:
        rig.db.close()
        rig.start()
    running, _ = rig.search()
    assert rig.works()
    workers = workers_of(rig.pid)
    assert len(workers) == 2
    rig.server.stop() if ending == "stop" else os.kill(rig.pid, 9)
    with pytest.raises(coterie.DatabaseError):
        running.result()
    eventually(lambda: not any(map(is_running, workers)) and rig.server.status() is None)
