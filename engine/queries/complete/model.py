"""A model for each predicate of a graph."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeVar

from coterie.cluster import Cluster
from coterie.errors import ArgumentError
from coterie.loaders import Ids
from coterie.queries.complete.relation import Relation
from coterie.queries.complete.training import Factors, Training, train
from coterie.runtime.memory import require_memory
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.runtime.threads import map_in_threads

T = TypeVar("T")


@dataclass(frozen=True)
class Model:
    """Predicates are in the order of their names. Without direction, each pair is there both ways round."""

    ids: Ids
    directed: bool
    training: Training
    relations: dict[str, Relation]
    factors: dict[str, Factors]


@dataclass(frozen=True)
class Workers:
    n_threads: int
    report: ProgressCallback

    def each(self, stage: str, work: Callable[[str], T], relations: Mapping[str, Relation]) -> dict[str, T]:
        """Works on predicates side by side, the largest first so that the threads end together."""
        sizes = {name: len(relation.links) for name, relation in relations.items()}
        names = sorted(sizes, key=lambda name: -sizes[name])
        tally = ProgressCounter(self.report, stage, sum(sizes.values()))

        def counted(name: str) -> T:
            done = work(name)
            tally.advance(sizes[name])
            return done

        results = dict(zip(names, map_in_threads(counted, names, self.n_threads), strict=True))
        return {name: results[name] for name in relations}


def train_all(
    relations: Mapping[str, Relation], training: Training, workers: Workers, cluster: Cluster | None = None
) -> dict[str, Factors]:
    n_rows = sum(len(each.subjects) + len(each.objects) for each in relations.values())
    require_memory(4 * n_rows * training.factors, "the models", "lower factors, or name fewer predicates")
    tasks = {name: (each.links, len(each.objects), training.branch(name)) for name, each in relations.items()}
    if cluster is None:
        return workers.each("training", lambda name: train(*tasks[name]), relations)
    trained, tally = {}, ProgressCounter(workers.report, "training", len(tasks))
    for name, factors in zip(tasks, cluster.map(_train_task, None, tasks.values()), strict=True):
        trained[name] = factors
        tally.advance(1)
    return trained


def _train_task(shared: None, task: tuple[Any, int, Training]) -> Factors:
    return train(*task)


def check_predicate(name: object, known: Mapping[str, object], argument: str) -> str:
    if isinstance(name, str) and name in known:
        return name
    near = get_close_matches(str(name), list(known), 3) or list(known)[:3]
    raise ArgumentError(
        f"{argument}: {name!r:.80} is not among the {len(known):,} predicates, "
        f"such as {', '.join(map(repr, near))}"
    )
