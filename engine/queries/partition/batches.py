"""Shares nodes, windows or pairs of parts among threads."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

from coterie.runtime.threads import map_in_threads

R = TypeVar("R")

NODES_PER_BATCH = 8192
MOST_BATCHES = 32


def in_batches(work: Callable[[int, int], R], n_items: int, n_nodes: int, n_threads: int) -> list[R]:
    """Calls `work(start, end)` on runs of items, which together hold about `n_nodes`.

    The runs do not depend on the threads, so neither does a sum of their results.
    """
    n_batches = max(min(n_items, n_nodes // NODES_PER_BATCH, MOST_BATCHES), 1)
    runs = list(pairwise(n_items * batch // n_batches for batch in range(n_batches + 1)))
    return map_in_threads(lambda run: work(*run), runs, n_threads)
