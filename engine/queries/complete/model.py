"""The model of `complete`, which has factors for each predicate, and its training."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import Cluster
from coterie.cyext.complete import Scorer, fill_normal, fit_by_sgd
from coterie.errors import ArgumentError
from coterie.loaders import Ids, literal, option
from coterie.queries.complete.triples import Links, Relation
from coterie.runtime.memory import require_memory
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.runtime.threads import map_in_threads

LARGEST_FACTOR = 1e15  # a score of larger ones could overflow
T = TypeVar("T")


class DivergedError(ArgumentError):
    """The learning rate was too high for the factors to converge."""


@dataclass(frozen=True)
class TrainingSettings:
    factors: int
    epochs: int
    rate: float
    regularization: float
    spread: float
    seed: int

    def reseeded(self, *labels: str | int) -> "TrainingSettings":
        return replace(self, seed=derived_seed(self.seed, *labels))


def derived_seed(seed: int, *labels: str | int) -> int:
    """A seed that follows from the labels, and so not from what else is trained."""
    return int.from_bytes(hashlib.blake2b(ascii((seed, *labels)).encode(), digest_size=7).digest())


@dataclass(frozen=True)
class Factors:
    """A pair scores `subjects[row] @ objects[column] + bias[column]`."""

    subjects: NDArray[np.float32]
    objects: NDArray[np.float32]
    bias: NDArray[np.float32]

    def scorer(self) -> Scorer:
        return Scorer(self.subjects, self.objects, self.bias)

    def is_bounded(self) -> bool:
        arrays = self.subjects, self.objects, self.bias
        return all(-LARGEST_FACTOR < each.min() <= each.max() < LARGEST_FACTOR for each in arrays)


def train(links: Links, n_objects: int, training: TrainingSettings, is_pointwise: bool = False) -> Factors:
    """Trains one predicate in O(epochs x links x factors) time, with the same bits on any machine."""
    width = training.factors
    subjects, objects = (np.empty((count, width), np.float32) for count in (links.n_rows, n_objects))
    factors = Factors(subjects, objects, np.empty(n_objects, np.float32))
    for place, values in enumerate((subjects, objects, factors.bias)):
        fill_normal(values.reshape(-1), training.spread, training.reseeded(place).seed)
    # No step reaches a subject that has all objects or none, so its initial values would stay as noise.
    subjects[np.diff(links.indptr) % n_objects == 0] = 0
    fit_by_sgd(
        subjects,
        objects,
        factors.bias,
        links.indptr,
        links.columns,
        epochs=training.epochs,
        rate=training.rate,
        regularization=training.regularization,
        seed=training.seed,
        is_pointwise=is_pointwise,
    )
    if not factors.is_bounded():
        raise DivergedError(option("rate") + f": training diverged at {training.rate:g}; choose a lower one")
    return factors


@dataclass(frozen=True)
class CompletionModel:
    """Predicates are in the order of their names. Without direction, each pair is there both ways round."""

    METHOD: ClassVar[str] = "bpr"

    ids: Ids
    directed: bool
    training: TrainingSettings
    relations: dict[str, Relation]
    factors: dict[str, Factors]

    def describe(self) -> str:
        return f"{self.training.factors} factors, {self.training.epochs:,} epochs"


@dataclass(frozen=True)
class PredicatePool:
    """Runs a task for each predicate on threads, and reports the progress."""

    n_threads: int
    report: ProgressCallback

    def each(self, stage: str, work: Callable[[str], T], relations: Mapping[str, Relation]) -> dict[str, T]:
        """The largest predicates go first, so that the threads end together."""
        sizes = {name: len(relation.links) for name, relation in relations.items()}
        names = sorted(sizes, key=lambda name: -sizes[name])
        counter = ProgressCounter(self.report, stage, sum(sizes.values()))

        def counted(name: str) -> T:
            done = work(name)
            counter.advance(sizes[name])
            return done

        results = dict(zip(names, map_in_threads(counted, names, self.n_threads), strict=True))
        return {name: results[name] for name in relations}


def train_all(
    relations: Mapping[str, Relation],
    training: TrainingSettings,
    pool: PredicatePool,
    cluster: Cluster | None = None,
) -> dict[str, Factors]:
    n_rows = sum(len(each.subjects) + len(each.objects) for each in relations.values())
    fix = "lower " + option("factors") + ", or name fewer predicates"
    require_memory(4 * n_rows * training.factors, "the models", fix)
    tasks = {
        name: (each.links, len(each.objects), training.reseeded(name)) for name, each in relations.items()
    }
    if cluster is None:
        return pool.each("training", lambda name: train(*tasks[name]), relations)
    trained, counter = {}, ProgressCounter(pool.report, "training", len(tasks))
    for name, factors in zip(tasks, cluster.map(_train_task, None, tasks.values()), strict=True):
        trained[name] = factors
        counter.advance(1)
    return trained


def _train_task(shared: None, task: tuple[Links, int, TrainingSettings]) -> Factors:
    return train(*task)


def check_predicate(name: object, known: Mapping[str, object], argument: str) -> str:
    if isinstance(name, str) and name in known:
        return name
    near = get_close_matches(str(name), list(known), 3) or list(known)[:3]
    problem = f" is not among the {len(known):,} predicates, such as {', '.join(map(repr, near))}"
    raise ArgumentError(option(argument) + ": " + literal(name) + problem)
