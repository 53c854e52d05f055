"""Runs a method of `classify_peers`, and trains each peer's final model on the rows that it ends with.

Peers with the same rows share a model. Those with the same centres and classes form a group: the optimum for
the rows that all of them hold is found once, and is the warm start for each one's own.
"""

from collections import defaultdict
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from coterie.loaders import option
from coterie.queries.peers.examples import Encoding, LabelledRows, Matrix, Numbers, Shards
from coterie.queries.peers.network import PeerNetwork
from coterie.queries.peers.svm import SvmFit, design_matrix
from coterie.runtime.extras import require
from coterie.runtime.memory import require_memory
from coterie.runtime.progress import ProgressCallback, ProgressCounter, silent
from coterie.runtime.threads import map_in_threads, one_blas_thread

Held = NDArray[np.int32]  # how many rows each peer has of each shard

LARGE_GROUP = 8  # with more peers, the threads share a group's peers and not the groups


@dataclass(frozen=True, eq=False)
class PeerModel:
    centres: Numbers  # of the training rows
    classes: Numbers
    weights: Matrix  # a row for each class; of two, only for the second; of one, none

    def decide(self, design: Matrix) -> Numbers:
        if len(self.classes) == 1:
            return self.classes.repeat(len(design))
        scores = design @ self.weights.T
        best: Numbers = (scores[:, 0] > 0).astype(int) if len(self.classes) == 2 else scores.argmax(axis=1)
        return self.classes[best]


@dataclass(frozen=True, eq=False)
class ScoredModel:
    model: PeerModel
    accuracy: float


@dataclass(frozen=True, eq=False)
class PeerGroup:
    centres: Numbers
    classes: Numbers
    peers: list[int]

    @property
    def fitted_classes(self) -> Numbers:
        """The classes that need a model against the rest."""
        return self.classes if len(self.classes) > 2 else self.classes[1:]


@dataclass(frozen=True, eq=False)
class Trainer:
    shards: Shards
    test: LabelledRows
    n_centres: int
    gamma: float
    penalty: float

    def design(self, features: Matrix, centres: Numbers) -> Matrix:
        return design_matrix(features, self.shards.rows.features[centres], self.gamma)

    def train(self, held: Held, n_threads: int, counter: ProgressCounter) -> list[ScoredModel]:
        """A model for each peer."""
        accuracy_score = require("sklearn.metrics", "learn").accuracy_score
        first_with: dict[bytes, int] = {}
        digests = (blake2b(row.data).digest() for row in held)
        representatives = [first_with.setdefault(digest, peer) for peer, digest in enumerate(digests)]
        groups, n_represented = self._groups(held, list(first_with.values())), np.bincount(representatives)
        trained: dict[int, ScoredModel] = {}

        def train_group(group: PeerGroup, n_threads: int = 1) -> None:
            common = held[group.peers[0]].copy()
            for peer in group.peers:
                np.minimum(common, held[peer], out=common)
            empty = SvmFit.empty(len(group.fitted_classes), len(group.centres), self.penalty)
            start = self._extended(empty, group, self.shards.between(0, common))
            test_design = self.design(self.test.features, group.centres)

            def train_peer(peer: int) -> None:
                fit = self._extended(start, group, self.shards.between(common, held[peer]))
                model = PeerModel(group.centres, group.classes, fit.weights)
                accuracy = float(accuracy_score(self.test.codes, model.decide(test_design)))
                trained[peer] = ScoredModel(model, accuracy)
                counter.advance(int(n_represented[peer]))

            map_in_threads(train_peer, group.peers, n_threads)

        # On one thread of BLAS, sums have one order, whatever the machine's cores.
        with one_blas_thread():
            map_in_threads(
                train_group, [each for each in groups if len(each.peers) <= LARGE_GROUP], n_threads
            )
            for group in groups:
                if len(group.peers) > LARGE_GROUP:
                    train_group(group, n_threads)
        return [trained[peer] for peer in representatives]

    def _groups(self, held: Held, peers: list[int]) -> list[PeerGroup]:
        codes = self.shards.rows.codes
        members: dict[tuple[bytes, bytes], list[int]] = defaultdict(list)
        for peer in peers:
            rows = self.shards.between(0, held[peer])
            # A peer with no rows guesses the commonest class.
            classes = np.flatnonzero(np.bincount(codes[rows])) if len(rows) else np.bincount(codes).argmax()
            centres = self.shards.draw(rows, self.n_centres) if classes.size > 1 else rows[:0]
            members[centres.tobytes(), classes.tobytes()].append(peer)
        return [
            PeerGroup(np.frombuffer(centres, np.int64), np.frombuffer(classes, np.int64), peers)
            for (centres, classes), peers in members.items()
        ]

    def _extended(self, fit: SvmFit, group: PeerGroup, rows: Numbers) -> SvmFit:
        if not len(rows):
            return fit
        added = self.shards.rows.take(rows)
        signs = np.where(added.codes == group.fitted_classes[:, None], 1.0, -1.0)
        return fit.extended(self.design(added.features, group.centres), signs)


@dataclass(frozen=True, eq=False)
class MethodRun:
    """What one method achieved. The first three fields are by peer."""

    models: list[PeerModel]
    accuracies: NDArray[np.float64]
    rows_held: Numbers
    rows_sent: int
    n_messages: int


@dataclass(frozen=True, eq=False)
class Experiment:
    """One network with its rows, on which any of the methods can be run."""

    network: PeerNetwork
    encoding: Encoding
    trainer: Trainer
    ratio: float
    n_threads: int

    def run(self, method: str, report: ProgressCallback = silent) -> MethodRun:
        shards, n_peers = self.trainer.shards, self.network.snapshot.n_nodes
        self._require_memory()
        counter = ProgressCounter(report, f"{method}: exchanging", len(shards.owners))
        exchange = self.network.exchange(method, shards, self.ratio, self.n_threads, counter)
        counter = ProgressCounter(report, f"{method}: training", n_peers)
        trained = self.trainer.train(exchange.held, self.n_threads, counter)
        models, accuracies = [each.model for each in trained], np.array([each.accuracy for each in trained])
        rows_held = exchange.held.sum(axis=1, dtype=np.int64)
        return MethodRun(models, accuracies, rows_held, exchange.rows_sent, exchange.n_messages)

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
            "take a part of the graph, or lower " + option("centres", ...) + " or " + option("threads", ...),
        )
