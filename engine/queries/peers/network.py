"""The network of peers, and which rows each peer receives under each method."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.peers import Propagation
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.columns import as_numbers
from coterie.model.ids import locate_all
from coterie.model.snapshot import Snapshot
from coterie.queries.peers.examples import Shards
from coterie.runtime.progress import ProgressCounter
from coterie.runtime.threads import map_in_threads

METHODS = ("local", "neighbours", "tredsvm", "uncoordinated", "flooding")

LEAST_DEGREES = (20, 15, 10, 5, 0)  # of hubness levels 1 to 5
THOUSANDTHS = np.array([100, 75, 50, 25, 10], np.int32)  # of a model, that each level passes on
MARGIN = 50  # in rows: a known model is requested again only if it is larger by more
CHURN_SPAN = 10  # in mean delays
_MODELS_PER_TASK = 32


@dataclass(frozen=True, eq=False)
class Exchange:
    held: NDArray[np.int32]  # how many rows each peer has of each shard
    rows_sent: int = 0
    n_messages: int = 0


class Turnover(NamedTuple):
    """The share of the peers that come, or go, at random times, and the times of particular ones."""

    share: float
    times: Mapping[Any, float]


class PeerNetwork:
    def __init__(
        self,
        snapshot: Snapshot,
        delay: str | None,
        joining: Turnover,
        leaving: Turnover,
        rng: np.random.Generator,
    ) -> None:
        self.snapshot, n_peers = snapshot, snapshot.n_nodes
        self.levels = 1 + (np.diff(snapshot.indptr)[:, None] < LEAST_DEGREES).sum(axis=1)
        self.delays = np.ones(len(snapshot.indices)) if delay is None else _delays(snapshot, delay)
        span = CHURN_SPAN * (self.delays.mean() if len(self.delays) else 1)

        def times(turnover: Turnover, otherwise: float) -> NDArray[np.float64]:
            drawn = np.full(n_peers, otherwise)
            chosen = rng.permutation(n_peers)[: round(turnover.share * n_peers)]
            drawn[chosen] = rng.uniform(0, span, len(chosen))
            return drawn

        stays_for, self.joins = times(leaving, np.inf), times(joining, 0.0)
        leavers, leaving_times = (
            locate_all(snapshot.ids, leaving.times, "leaves"),
            list(leaving.times.values()),
        )
        # A peer that joins at random does so before the time at which it is told to leave.
        self.joins[leavers] *= np.minimum(leaving_times, span) / (span or 1)
        self.joins[locate_all(snapshot.ids, joining.times, "joins")] = list(joining.times.values())
        self.leaves = self.joins + stays_for
        self.leaves[leavers] = leaving_times
        if len(unfit := np.flatnonzero((self.leaves < self.joins) | np.isinf(self.joins))):
            peer, time = snapshot.ids.item(unfit[0]), self.joins[unfit[0]]
            raise ArgumentError(
                option("joins") + f": {peer!r} would join at {time:g}, which is not before it leaves"
            )
        self.stays = np.isinf(self.leaves)
        if not self.stays.any():
            fix = "lower " + option("churn", ...) + " or name fewer with " + option("leaves", ...)
            raise ArgumentError("every peer would leave; " + fix)

    def exchange(
        self, method: str, shards: Shards, ratio: float, n_threads: int, counter: ProgressCounter
    ) -> Exchange:
        held = np.zeros((self.snapshot.n_nodes, len(shards.owners)), np.int32)
        # Rounded first, as 0.07 * 100 is just above 7.
        sizes = np.maximum(np.ceil(np.round(ratio * shards.sizes, 9)), 1).astype(np.int32)

        def spread(first: int) -> tuple[int, int]:
            propagation = self._propagation(method)
            batch = range(first, min(first + _MODELS_PER_TASK, len(sizes)))
            for shard in batch:
                propagation.spread(shards.owners[shard], sizes[shard], held[:, shard])
            counter.advance(len(batch))
            return propagation.rows_sent, propagation.n_messages

        firsts = range(0, 0 if method == "local" else len(sizes), _MODELS_PER_TASK)
        costs = map_in_threads(spread, firsts, n_threads)
        held[shards.owners, np.arange(len(sizes))] = shards.sizes
        return Exchange(held, *map(sum, zip(*costs, strict=True)))

    def _propagation(self, method: str) -> Propagation:
        thousandths = THOUSANDTHS[self.levels - 1]
        if method in ("neighbours", "flooding"):
            thousandths[:] = 1000 if method == "flooding" else 0
        csr = self.snapshot.indptr, self.snapshot.indices
        return Propagation(
            *csr, self.delays, self.joins, self.leaves, thousandths, method == "tredsvm", MARGIN
        )


def _delays(snapshot: Snapshot, name: str) -> NDArray[np.float64]:
    """The delay of each arc. Of several edges between two peers, messages take the fastest."""
    times, rows = as_numbers(snapshot.edge_column(name, "delay")), snapshot.rows()
    if len(unfit := np.flatnonzero(~((times >= 0) & (times <= 1e100)))):
        source, target = snapshot.ids[[rows.source[unfit[0]], rows.target[unfit[0]]]].tolist()
        problem = f": {name} must be a number from 0 to 1e100, and is not between {source!r} and {target!r}"
        raise ArgumentError(option("delay") + problem)
    delays = np.full(len(snapshot.indices) + 1, np.inf)  # self-loops land on the last
    for ends in (rows.source, rows.target), (rows.target, rows.source):
        np.minimum.at(delays, snapshot.arcs(*ends), times)
    return delays[:-1]
