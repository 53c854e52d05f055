"""Training one predicate: a pure function of arrays, which can be sent to another process."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.bpr import Scorer, descend, fill_normal
from coterie.errors import ArgumentError
from coterie.queries.complete.relation import Links

LARGEST_FACTOR = 1e15  # a score of larger ones could overflow


class DivergedError(ArgumentError):
    """The steps were too long for the factors to settle."""


@dataclass(frozen=True)
class Training:
    factors: int
    epochs: int
    rate: float
    regularization: float
    spread: float
    seed: int

    def branch(self, *labels: str | int) -> "Training":
        """With a seed that follows from the labels, and so not from what else is trained."""
        digest = hashlib.blake2b(ascii((self.seed, *labels)).encode(), digest_size=7).digest()
        return replace(self, seed=int.from_bytes(digest))


@dataclass(frozen=True)
class Factors:
    """A pair scores `subjects[row] @ objects[column] + bias[column]`."""

    subjects: NDArray[np.float32]
    objects: NDArray[np.float32]
    bias: NDArray[np.float32]

    def scorer(self) -> Scorer:
        return Scorer(self.subjects, self.objects, self.bias)

    def is_sound(self) -> bool:
        arrays = self.subjects, self.objects, self.bias
        return all(-LARGEST_FACTOR < each.min() <= each.max() < LARGEST_FACTOR for each in arrays)


def train(links: Links, n_objects: int, training: Training, is_pointwise: bool = False) -> Factors:
    """Takes O(epochs x links x factors) time. The same arguments give the same bits anywhere."""
    width = training.factors
    subjects, objects = (np.empty((count, width), np.float32) for count in (links.n_rows, n_objects))
    factors = Factors(subjects, objects, np.empty(n_objects, np.float32))
    for place, values in enumerate((subjects, objects, factors.bias)):
        fill_normal(values.reshape(-1), training.spread, training.branch(place).seed)
    # No step reaches a subject that has all objects or none, so its start would stay as noise.
    subjects[np.diff(links.first) % n_objects == 0] = 0
    descend(
        subjects,
        objects,
        factors.bias,
        links.first,
        links.columns,
        epochs=training.epochs,
        rate=training.rate,
        regularization=training.regularization,
        seed=training.seed,
        is_pointwise=is_pointwise,
    )
    if not factors.is_sound():
        raise DivergedError(f"rate: training diverged at {training.rate:g}; choose a lower one")
    return factors
