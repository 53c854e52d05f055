"""The page in Chromium: from a slider's move to the redraw, and the end of a superseded search."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
import psutil

import coterie
from benchmarks.browser import chromium
from benchmarks.data import Data
from benchmarks.report import BenchmarkLog
from benchmarks.servers import fresh_server

if TYPE_CHECKING:
    from playwright.sync_api import Page

N_INITIATORS, N_MOVES = 20, 20
RANGES = {"size": (3, 20), "radius": (1, 3), "strangers": (0, 6), "duration": (0, 6)}
POLL_SECONDS = 0.03

# The clock stops in the task after the frame in which the canvas has the answer to this very move.
_MOVE = """([name, value]) => import("/static/state.js").then((page) => new Promise((resolve) => {
  const slider = document.getElementById(name), event = new Event("input", {bubbles: true});
  const isAnswer = (asked) => asked[name] === page.state.plan[name];
  document.addEventListener("coterie:drawn", function onDrawn({detail}) {
    if (!isAnswer(detail)) return;
    document.removeEventListener("coterie:drawn", onDrawn);
    const status = document.getElementById("proof").classList[1];
    setTimeout(() => resolve([performance.now() - event.timeStamp, status]));
  });
  slider.value = value;
  slider.dispatchEvent(event);
}))"""


def slider_moves(data: Data, report: BenchmarkLog) -> None:
    """From a slider's input event to the end of the frame that draws the answer, in headless Chromium.

    The Facebook graph is stored with made-up calendars. For each of 20 initiators, a slider moves one step,
    20 times. The superseded search is on a dense random graph.
    """
    import pandas as pd

    rng = np.random.default_rng(0)
    with fresh_server() as home:
        with coterie.connect(home=home) as db:
            graph = db.load(data.graph_file("facebook_combined.txt.gz"), "facebook")
            graph.load_availability(data.calendars(graph.ids))
            initiators = rng.choice(graph.ids, N_INITIATORS, replace=False).tolist()
            pairs = np.argwhere(np.triu(rng.random((400, 400)) < 0.5, 1))
            db.load(pd.DataFrame(pairs, columns=["source", "target"]), "random")
        with _serving(home) as (server, url), chromium() as browser:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.goto(url)
            page.wait_for_selector("#proof:not(:empty)")
            moves = [move for initiator in initiators for move in _walk(page, initiator, rng)]
            stops = [_supersede(page, server, strangers) for strangers in (10, 11, 12)]

    groups = {"all": [ms for ms, _ in moves]}
    groups |= {
        f"first drawn as {s}": [ms for ms, status in moves if status == s] for s in dict(moves).values()
    }
    rows = [(name, len(ms), *np.percentile(ms, [50, 95, 100]).tolist()) for name, ms in groups.items()]
    report.table(
        "web: slider to redraw, Facebook", ["moves", "count", "median ms", "95% ms", "most ms"], rows
    )
    report.table("web: a superseded search", ["cores before", "ms until idle", "cores after"], stops)
    report.target("web: median ms from a move to its redraw", statistics.median(groups["all"]), "<=", 100)
    report.target("web: cores in use by a hard search", min(stop[0] for stop in stops), ">=", 0.3)
    report.target("web: ms until it has stopped", max(stop[1] for stop in stops), "<=", 500)
    report.target("web: cores in use after that", max(stop[2] for stop in stops), "<=", 0.05)


@contextmanager
def _serving(home: str) -> Iterator[tuple[psutil.Process, str]]:
    command = [sys.executable, "-m", "coterie", "--home", home, "web", "facebook", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield psutil.Process(process.pid), process.stdout.readline().strip()
        finally:
            process.terminate()


def _walk(page: "Page", initiator: int, rng: np.random.Generator) -> Iterator[tuple[float, str]]:
    """From seeded settings, one slider at a time goes a step up or down."""
    page.fill("#initiator", str(initiator))
    page.press("#initiator", "Enter")
    page.wait_for_selector("#initiator-list", state="hidden")
    values = {name: int(rng.integers(low, (low + high) // 2 + 1)) for name, (low, high) in RANGES.items()}
    for name, value in values.items():
        page.evaluate(_MOVE, [name, value])
    for name in rng.choice(list(RANGES), N_MOVES).tolist():
        low, high = RANGES[name]
        values[name] += 1 if values[name] == low else -1 if values[name] == high else int(rng.choice([-1, 1]))
        time.sleep(rng.uniform(0.05, 0.1))  # so that moves fall anywhere in a frame
        yield page.evaluate(_MOVE, [name, values[name]])


def _supersede(page: "Page", server: psutil.Process, strangers: int) -> tuple[float, float, float]:
    """The move comes at the start of a request for two seconds of search, which would otherwise run on."""

    def cores(seconds: float) -> float:
        before = sum(server.cpu_times()[:2])
        time.sleep(seconds)
        return (sum(server.cpu_times()[:2]) - before) / seconds

    page.select_option("#graph", "random")
    page.wait_for_selector("#duration-field", state="hidden")
    page.wait_for_selector("#views")
    page.evaluate(_MOVE, ["strangers", strangers])
    with page.expect_request(lambda request: (request.post_data_json or {}).get("seconds") == 2):
        page.evaluate(_MOVE, ["size", 40])
    busy, started = cores(0.3), time.perf_counter()
    page.evaluate(_MOVE, ["size", 3])
    while cores(POLL_SECONDS):
        pass
    return busy, 1000 * (time.perf_counter() - started - POLL_SECONDS), cores(1)
