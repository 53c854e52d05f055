"""One network with its rows, on which any of the methods can be run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.queries.peers.examples import Encoding, Numbers
from coterie.queries.peers.network import Network
from coterie.queries.peers.training import Model, Trainer
from coterie.runtime.memory import require_memory
from coterie.runtime.progress import ProgressCallback, ProgressCounter, silent


@dataclass(frozen=True, eq=False)
class Outcome:
    """The first three are by peer."""

    models: list[Model]
    accuracies: NDArray[np.float64]
    rows_held: Numbers
    rows_sent: int
    n_messages: int


@dataclass(frozen=True, eq=False)
class Study:
    network: Network
    encoding: Encoding
    trainer: Trainer
    ratio: float
    n_threads: int

    def run(self, method: str, report: ProgressCallback = silent) -> Outcome:
        shards, n_peers = self.trainer.shards, self.network.snapshot.n_nodes
        self._require_memory()
        tally = ProgressCounter(report, f"{method}: exchanging", len(shards.owners))
        exchange = self.network.exchange(method, shards, self.ratio, self.n_threads, tally)
        trained = self.trainer.train(
            exchange.held, self.n_threads, ProgressCounter(report, f"{method}: training", n_peers)
        )
        return Outcome(
            [each.model for each in trained],
            np.array([each.accuracy for each in trained]),
            exchange.held.sum(axis=1, dtype=np.int64),
            exchange.rows_sent,
            exchange.n_messages,
        )

    def _require_memory(self) -> None:
        """For the worst case, in which no peers share a model, and one has every model beside its rows."""
        shards, n_peers = self.trainer.shards, self.network.snapshot.n_nodes
        n_classes, n_shards = len(self.encoding.classes), len(shards.owners)
        n_rows = min(len(shards.rows), int(self.ratio * len(shards.rows) + shards.sizes.max()) + n_shards)
        width = min(self.trainer.n_centres, n_rows) + 1
        kept = n_peers * (4 * n_shards + 8 * width * (n_classes + 1))
        fitting = (3 * n_rows + len(self.trainer.test)) * (width + 3 * n_classes) + 4 * n_classes * width**2
        require_memory(
            kept + 8 * fitting * min(self.n_threads, n_peers),
            f"{n_peers:,} peers with the models of {n_shards:,} owners, on {width - 1:,} centres,",
            "take a part of the graph, or lower centres= or threads=",
        )
