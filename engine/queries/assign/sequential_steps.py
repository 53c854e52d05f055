"""Greedy colouring and label propagation on a cluster, where each node depends on those before it.

Passing messages between friends would take a step for each link of the longest chain. So nodes go in batches:
the workers sum up what each must know, and the client decides in turn, just as one machine would.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cyext.assignment import AdjacencyLists
from coterie.queries.assign.problem import Labels
from coterie.queries.assign.worker import GameWorker, Nodes
from coterie.runtime.progress import ProgressCallback

ARCS_IN_BATCH = 1 << 18  # or one for each node of the graph, if that is more


def colour_nodes(workers: WorkerGroup, degrees: Nodes, report: ProgressCallback) -> tuple[Nodes, int]:
    """As `colour_classes`. Returns the last batch's colours, which the workers lack, and the count of all."""
    workers.begin_round("colouring")
    waiting = np.argsort(degrees, kind="stable")[::-1].astype(np.int32)
    colours, given = np.full(len(degrees), -1, np.int32), np.empty(0, np.int32)
    while len(waiting):
        report("colouring", len(degrees) - len(waiting), len(degrees))
        batch, waiting = _split(waiting, degrees)
        taken, counts, friends = _joined(workers.call(GameWorker.colours_around, given, batch))
        rows, nodes = _by_owner(batch, len(workers))
        AdjacencyLists(_starts(counts), friends).colour_batch(rows, nodes, taken, colours)
        given = colours[batch]
    return given, int(colours.max()) + 1


def propagate_labels(
    workers: WorkerGroup,
    labels: Labels,
    degrees: Nodes,
    n_classes: int,
    edge_scale: float,
    report: ProgressCallback,
) -> None:
    """Gives the same labels as `PottsProblem.propagate_labels` does on one machine."""
    workers.begin_round("following friends")
    queue = np.sort(np.concatenate(workers.call(GameWorker.first_frontier, labels)))
    is_queued, n_placed = (labels >= 0).view(np.uint8), 0
    is_queued[queue] = True
    while len(queue):
        report("following friends", n_placed, None)
        batch, queue = _split(queue, degrees)
        shares = [(batch[batch % len(workers) == number],) for number in range(len(workers))]
        friends, weights = _joined(workers.call_each(GameWorker.friends, shares))
        rows, nodes = _by_owner(batch, len(workers))
        lists = AdjacencyLists(_starts(degrees[nodes]), friends, weights, edge_scale)
        queue = np.concatenate([queue, lists.propagate_batch(rows, nodes, labels, is_queued, n_classes)])
        n_placed += len(batch)
    np.maximum(labels, 0, out=labels)


def _split(waiting: Nodes, degrees: Nodes) -> tuple[Nodes, Nodes]:
    """The next batch, and the rest. No degree is above the limit, so a batch is never empty."""
    arcs = np.cumsum(degrees[waiting], dtype=np.int64)
    size = int(arcs.searchsorted(max(ARCS_IN_BATCH, len(degrees)), side="right"))
    return waiting[:size], waiting[size:]


def _by_owner(batch: Nodes, n_shards: int) -> tuple[Nodes, Nodes]:
    """Each node's row in the workers' joined answers, and each row's node."""
    order, rows = np.argsort(batch % n_shards, kind="stable"), np.empty_like(batch)
    rows[order] = np.arange(len(batch))
    return rows, batch[order]


def _joined(answers: list[Any]) -> list[Any]:
    return [None if parts[0] is None else np.concatenate(parts) for parts in zip(*answers, strict=True)]


def _starts(counts: Nodes) -> NDArray[np.int64]:
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])
