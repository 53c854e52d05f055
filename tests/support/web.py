"""The page's server on a thread, and graphs to serve."""

import queue
import threading
import time
from contextlib import contextmanager

import httpx
import numpy as np
import pandas as pd

import coterie
from coterie.web.graph_providers import FileGraphProvider
from coterie.web.server import PageServer, listen

HOSTILE = [
    "<img src=x onerror=alert(1)>",
    "</script><b>bold</b> & $\\frac$",
    "O'Hara \"\\u0027}) RETURN 1 //\\",
    "a,b;c\r\nEND:VEVENT\\N" + "é" * 60,
]
NAMES = {1: "Ann Lee", 2: "Bob Stone", 3: "Cy Twombly", 4: "Dee Dee", 5: "Éva Nagy", 6: "Finn", 7: "Gus"}


class Client(httpx.Client):
    def __init__(self, url):
        self.url, (origin, _, self.token) = url, url.partition("/?token=")
        headers = {"Authorization": f"Bearer {self.token}"}
        super().__init__(base_url=origin, headers=headers, trust_env=False, verify=False, timeout=60)

    def ask(self, route, status=200, **body):
        response = self.post(f"/api/{route}", json=body)
        assert response.status_code == status, response.text
        return response.json()


@contextmanager
def serving(provider):
    """Yields a client with the token. A graph is served as if from the file "g"."""
    if isinstance(provider, coterie.Graph):
        provider = FileGraphProvider("g", provider, "")
    urls = queue.Queue()
    with listen() as listener:
        server = PageServer(provider, listener, urls.put)
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            with Client(urls.get(timeout=30)) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


def clique(ids):
    """All know each other, and are free on the evening of 14 March 2025."""
    pairs = [(u, v) for place, u in enumerate(ids) for v in ids[:place]]
    graph = coterie.from_pandas(pd.DataFrame(pairs, columns=["source", "target"]))
    graph.load_availability({id: [("2025-03-14 18:00Z", "2025-03-14 22:00Z")] for id in ids})
    return graph


def friends():
    """1 to 5 all know each other, and are the further from 1 the higher their id. 6 and 7 are a tail."""
    rows = [(u, v, float(v)) for v in range(2, 6) for u in range(1, v)] + [(5, 6, 1.0), (6, 7, 1.0)]
    graph = coterie.from_pandas(pd.DataFrame(rows, columns=["source", "target", "distance"]))
    graph.load_nodes(pd.DataFrame({"id": list(NAMES), "name": list(NAMES.values())}))
    evenings = [("2025-03-14 18:00Z", "2025-03-14 20:00Z"), ("2025-03-15 17:00Z", "2025-03-15 23:00Z")]
    graph.load_availability({id: evenings[: 1 if id == 2 else 2] for id in NAMES})
    return graph


def hard():
    """A random graph, in which 40 people with 12 strangers take longer to rule out than any test waits."""
    pairs = np.argwhere(np.triu(np.random.default_rng(0).random((400, 400)) < 0.5, 1))
    return coterie.from_pandas(pd.DataFrame(pairs, columns=["source", "target"]))


def jobs():
    return {thread for thread in threading.enumerate() if thread.name == "coterie-web-job"}


def wait_until(condition, seconds=10):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value
