"""The parallel loop: order, reuse, failure and cancellation."""

import gc
import threading
import time
import weakref

import numpy as np
import pytest

from coterie.model.derived import derived
from coterie.runtime.threads import check_cancelled, map_in_threads, map_ranges, over_nodes
from support.graphs import graph_of


@pytest.mark.parametrize("n_threads", [1, 2, 7])
def test_results_come_in_the_order_of_the_tasks(n_threads):
    def slow_square(number):
        time.sleep(0.001 * (number % 3))
        return number * number

    assert map_in_threads(slow_square, range(30), n_threads) == [number**2 for number in range(30)]
    assert map_ranges(lambda start, end: (start, end), 10, 3, n_threads) == [(0, 3), (3, 6), (6, 10)]


def test_ranges_of_nodes_cover_each_node_once():
    indptr = np.concatenate([[0], np.cumsum(np.random.default_rng(0).zipf(1.8, 5000).clip(0, 9999) * 100)])
    visits = np.zeros(5000, int)
    over_nodes(lambda start, end: np.add.at(visits, np.arange(start, end), 1), indptr, 3)
    assert (visits == 1).all()


def test_a_second_loop_starts_no_thread():
    meeting = threading.Barrier(3, timeout=10)
    first, second = (
        set(map_in_threads(lambda _: (meeting.wait(), threading.current_thread())[1], range(3), 3))
        for _ in range(2)
    )
    assert len(first) == 3
    assert first == second


def test_a_failure_cancels_the_other_tasks_even_in_an_inner_loop():
    running, stopped = threading.Barrier(3, timeout=10), threading.Semaphore(0)

    def spin(_):
        running.wait()
        try:
            while True:
                check_cancelled()
        finally:
            stopped.release()

    def task(_):
        if threading.current_thread() is caller:
            running.wait()
            raise ValueError("the cause")
        map_in_threads(spin, range(2), 2)

    caller = threading.current_thread()
    with pytest.raises(ValueError, match="the cause"):
        map_in_threads(task, range(2), 2)
    assert stopped.acquire(timeout=10)
    assert stopped.acquire(timeout=10)


def test_a_derived_value_is_made_once_and_dies_with_its_snapshot():
    snapshot = graph_of([(1, 2)]).snapshot()
    value = weakref.ref(derived(snapshot, "key", lambda: np.zeros(3)))
    assert derived(snapshot, "key", lambda: np.ones(3)) is value()
    del snapshot
    gc.collect()
    assert value() is None
