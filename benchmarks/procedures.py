"""What `CALL coterie.*` adds to the Python call, and how soon a terminated call ends."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import numpy as np

from benchmarks.data import DBLP, Data
from benchmarks.harness import isolated, median_time, timed
from benchmarks.report import BenchmarkLog
from benchmarks.servers import fresh_server

if TYPE_CHECKING:
    from coterie import Database

WARM_UP, REPEATS, N_CLIENTS = 2000, 1000, 8
GROUP = "CALL coterie.group('friends', {initiator: 107, size: 6})"
MANY = (
    "UNWIND range(0, 199) AS i CALL coterie.group('friends', {initiator: i, size: 6}) YIELD status "
    "RETURN status"
)
ENDLESS = "CALL coterie.group('random', {initiator: 0, size: 45, strangers: 14, timeLimit: 600})"


def _measure(data: Data, home: str) -> dict[str, float]:
    from scipy.sparse import csr_array

    import coterie

    with coterie.connect(home=home) as db:
        graph = db.load(data.graph_file("facebook_combined.txt.gz"), "friends")
        graph.snapshot()
        seconds = {"first call, which starts a worker": timed(lambda: db.cypher(GROUP))[0]}
        contenders = {
            "RETURN 1": lambda: db.cypher("RETURN 1"),
            "Python's group": lambda: graph.group(107, 6),
            "CALL coterie.group": lambda: db.cypher(GROUP),
        }
        # By turns, so that all three meet the same noise.
        rounds = [[timed(work)[0] for work in contenders.values()] for _ in range(WARM_UP + REPEATS)]
        seconds |= zip(contenders, map(statistics.median, zip(*rounds[WARM_UP:], strict=True)), strict=True)
        seconds["UNWIND of 200 initiators"] = median_time(lambda: db.cypher(MANY), 5)[0]
        with ThreadPoolExecutor(N_CLIENTS) as clients:
            crowd = median_time(lambda: list(clients.map(db.cypher, [MANY] * N_CLIENTS)), 5)[0]
        seconds["the same from eight clients at once"] = crowd
        coin_tosses = np.triu(np.random.default_rng(1).random((400, 400)) < 0.5, 1)
        db.load(coterie.from_scipy(csr_array(coin_tosses | coin_tosses.T, dtype=float)), "random")
        seconds["from TERMINATE to the caller's error"] = max(_termination(db) for _ in range(3))

        db.load(data.graph_file(DBLP), "dblp")
        cores = "CALL coterie.cores('dblp') YIELD node RETURN count(node)"
        seconds["coterie.cores on com-dblp, with the pull"] = timed(lambda: db.cypher(cores))[0]
        write = "CALL coterie.cores.write('dblp', {property: 'core'})"
        seconds["coterie.cores.write after that"] = timed(lambda: db.cypher(write))[0]
    return seconds


def _termination(db: "Database") -> float:
    with ThreadPoolExecutor() as client:
        search = client.submit(db.cypher, ENDLESS)
        time.sleep(3)
        text = "SHOW TRANSACTIONS YIELD transactionId AS id, currentQuery WHERE currentQuery = $text"
        (running,) = db.cypher(text, text=ENDLESS)
        started = time.perf_counter()
        db.cypher("TERMINATE TRANSACTION $id", id=running["id"])
        if "terminated" not in str(search.exception()):
            raise RuntimeError(f"the search ended otherwise: {search.exception()}")
        return time.perf_counter() - started


def beside_python(data: Data, report: BenchmarkLog) -> None:
    """Calls through the Python driver. The warm ones are medians of 1,000, on the Facebook graph."""
    with fresh_server() as home:
        seconds = isolated(_measure, data, home).value
    report.table("procedures", ["", "ms"], [(name, 1000 * value) for name, value in seconds.items()])
    added = (seconds["CALL coterie.group"] - seconds["Python's group"]) / seconds["RETURN 1"]
    report.target("procedures: round trips that a CALL adds", added, "<=", 3)
    report.target(
        "procedures: seconds to terminate", seconds["from TERMINATE to the caller's error"], "<=", 1
    )
