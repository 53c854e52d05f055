"""Ctrl-C reaches every query inside its kernel, and not only once the kernel has returned."""

import math
import os
import signal
import sys
import threading
import traceback

import numpy as np
import pytest

from benchmarks.scale import JOBS, graph_for, social_pairs
from coterie.queries import QUERIES
from support.graphs import graph_of, random_edges

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::coterie.DataWarning")]

# Each query's kernel, and a number of edges on which that runs for longer than the time between two polls.
KERNELS = {
    "cores": ("cores", 2_500_000),
    "degeneracy_model": ("degeneracy", 0),
    "partition": ("partition", 1_000_000),
    "score_partition": ("partition", 2_500_000),
    "assign": ("assignment", 1_000_000),
    "sparsify": ("triangles", 2_500_000),
    "dominate": ("domination", 300_000),
    "arrivals": ("temporal", 2_500_000),
    "reach": ("temporal", 2_500_000),
    "contain": ("temporal", 2_500_000),
    "temporal_betweenness": ("temporal", 2_500_000),
    "predict_links": ("links", 300_000),
    "complete": ("complete", 30_000),
    "classify_peers": ("peers", 50_000),
    "group": ("group", 0),
    "sweep": ("group", 0),
    "seating": ("seating", 0),
}
# No search here can prove a group of 60 with 20 strangers to be the best.
HARD = {
    "group": lambda graph: graph.group(0, 60, strangers=20, time_limit=math.inf),
    "sweep": lambda graph: graph.sweep(0, size=[60], strangers=20, time_limit=math.inf),
    "seating": lambda graph: graph.seating(14, time_limit=math.inf),
    "degeneracy_model": lambda graph: graph.where(nodes=range(24)).degeneracy_model(method="sampling"),
}


def dense_graph():
    return graph_of(random_edges(400, 0.55, 0))


def polled_from(error):
    """The files that were running when a kernel's poll raised this."""
    frames = traceback.extract_tb(error.__traceback__)
    assert frames[-1].name.endswith("check_interrupt"), f"it was raised in {frames[-1].name}"
    return [frame.filename for frame in frames]


class CancelledInKernel(threading.Thread):
    """Counts as cancelled when a kernel asks, and not when a loop in Python does."""

    def __init__(self, work):
        super().__init__()
        self._work, self.error = work, None

    @property
    def is_cancelled(self):
        frame = sys._getframe(1)
        while frame.f_code.co_name == "is_cancelled":  # a pool thread asks on behalf of its kernel
            frame = frame.f_back
        return frame.f_code.co_name != "check_cancelled"

    def run(self):
        try:
            self._work()
        except KeyboardInterrupt as error:
            self.error = error


@pytest.mark.parametrize("name", [query.name for query in QUERIES])
def test_the_kernel_of_every_query_polls(name):
    kernel, n_edges = KERNELS[name]
    if name in HARD:
        graph, ask = dense_graph(), HARD[name]
    else:
        rng = np.random.default_rng(0)
        graph, ask = graph_for(JOBS[name], social_pairs(n_edges, rng), rng), JOBS[name].run
    assert graph.n_edges  # the adjacency lists are built now, so that their kernel is not the one to poll
    thread = CancelledInKernel(lambda: ask(graph))
    thread.start()
    thread.join()
    assert thread.error is not None, "the query ended with no poll"
    assert any(f"cyext/{kernel}" in file for file in polled_from(thread.error))


def test_mining_rules_polls():
    rng = np.random.default_rng(0)
    graph = graph_for(JOBS["complete"], social_pairs(30_000, rng), rng)
    thread = CancelledInKernel(lambda: graph.complete(method="rules"))
    thread.start()
    thread.join()
    assert any("cyext/rules" in file for file in polled_from(thread.error))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_poll_hears_the_real_signal_and_the_graph_still_works(threads):
    graph = dense_graph()
    before = graph.group(0, 6)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            graph.group(0, 60, strangers=20, time_limit=math.inf, threads=threads)
    finally:
        timer.cancel()
    assert graph.group(0, 6).members == before.members
