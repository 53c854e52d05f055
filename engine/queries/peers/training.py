"""Each peer's final model, from the rows that it ends with.

Peers with the same rows share a model. Those with the same centres and classes are a family: the optimum for
the rows that all of them hold is found once, and each goes on from there with the few that it has besides.
"""

from collections import defaultdict
from dataclasses import dataclass
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from coterie.queries.peers.examples import Labelled, Matrix, Numbers, Shards
from coterie.queries.peers.svm import Fit, design_of
from coterie.runtime.extras import require
from coterie.runtime.progress import ProgressCounter
from coterie.runtime.threads import map_in_threads, one_blas_thread

Held = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Model:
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
class Trained:
    model: Model
    accuracy: float


@dataclass(frozen=True, eq=False)
class Family:
    centres: Numbers
    classes: Numbers
    peers: list[int]

    @property
    def opposed(self) -> Numbers:
        """The classes that need a model against the rest."""
        return self.classes if len(self.classes) > 2 else self.classes[1:]


@dataclass(frozen=True, eq=False)
class Trainer:
    shards: Shards
    test: Labelled
    n_centres: int
    gamma: float
    penalty: float

    def design(self, features: Matrix, centres: Numbers) -> Matrix:
        return design_of(features, self.shards.rows.features[centres], self.gamma)

    def train(self, held: Held, n_threads: int, tally: ProgressCounter) -> list[Trained]:
        """By peer."""
        first_with: dict[bytes, int] = {}
        twins = [first_with.setdefault(blake2b(row.data).digest(), peer) for peer, row in enumerate(held)]
        families, n_twins = self._families(held, list(first_with.values())), np.bincount(twins)
        trained: dict[int, Trained] = {}

        def train_family(family: Family, n_threads: int = 1) -> None:
            common = held[family.peers[0]].copy()
            for peer in family.peers:
                np.minimum(common, held[peer], out=common)
            nothing = Fit.of_nothing(len(family.opposed), len(family.centres), self.penalty)
            start = self._extended(nothing, family, self.shards.between(0, common))
            test_design = self.design(self.test.features, family.centres)

            def train_peer(peer: int) -> None:
                fit = self._extended(start, family, self.shards.between(common, held[peer]))
                trained[peer] = self._tested(Model(family.centres, family.classes, fit.weights), test_design)
                tally.advance(int(n_twins[peer]))

            map_in_threads(train_peer, family.peers, n_threads)

        # On one thread of BLAS, sums have one order, whatever the machine's cores.
        with one_blas_thread():
            map_in_threads(train_family, [each for each in families if len(each.peers) <= 8], n_threads)
            for family in families:
                if len(family.peers) > 8:
                    train_family(family, n_threads)
        return [trained[twin] for twin in twins]

    def _families(self, held: Held, peers: list[int]) -> list[Family]:
        codes = self.shards.rows.codes
        members: dict[tuple[bytes, bytes], list[int]] = defaultdict(list)
        for peer in peers:
            rows = self.shards.between(0, held[peer])
            # With no rows, a peer makes the best guess that needs none.
            classes = np.flatnonzero(np.bincount(codes[rows])) if len(rows) else np.bincount(codes).argmax()
            centres = self.shards.draw(rows, self.n_centres) if classes.size > 1 else rows[:0]
            members[centres.tobytes(), classes.tobytes()].append(peer)
        return [
            Family(np.frombuffer(centres, np.int64), np.frombuffer(classes, np.int64), peers)
            for (centres, classes), peers in members.items()
        ]

    def _extended(self, fit: Fit, family: Family, rows: Numbers) -> Fit:
        if not len(rows):
            return fit
        added = self.shards.rows.take(rows)
        signs = np.where(added.codes == family.opposed[:, None], 1.0, -1.0)
        return fit.extended(self.design(added.features, family.centres), signs)

    def _tested(self, model: Model, design: Matrix) -> Trained:
        score = require("sklearn.metrics", "learn").accuracy_score
        return Trained(model, float(score(self.test.codes, model.decide(design))))
