"""The triples that rules propose, and their scores for given ones."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.rules import LabelledGraph
from coterie.loaders import Column
from coterie.queries.complete.proposals import table_of
from coterie.queries.complete.rules.model import RuleModel
from coterie.queries.complete.triples import Int32s, Triples, rows_by_name
from coterie.runtime.threads import map_in_threads

SUBJECTS_IN_TASK = 4096
MOST_TASKS = 64  # for one predicate, because each sets up arrays as long as the list of entities
LEAST_CONFIDENCE = 1e-30  # in the place of 0, whose log-odds JSON could not hold

Found = tuple[Int32s, Int32s, NDArray[np.float64], Column]  # subjects, objects, confidences and predicates


def _log_odds(confidences: NDArray[np.float64]) -> NDArray[np.float64]:
    bounded = confidences.clip(LEAST_CONFIDENCE, 1 - 1e-9)
    return np.asarray(np.log(bounded / (1 - bounded)))


def score_by_rules(model: RuleModel, known: LabelledGraph, triples: Triples) -> dict[str, Column]:
    pairs, confidences = triples.positions(model.ids), np.full(len(triples), np.nan)
    for name, rows in rows_by_name(triples.predicates).items():
        if name in model.relations:
            rows = rows[(pairs.subjects[rows] >= 0) & (pairs.objects[rows] >= 0)]
            rows = rows[np.argsort(pairs.subjects[rows], kind="stable")]
            reasoner = model.reasoner(model.graph.label(name), known)
            confidences[rows] = reasoner.confidences(pairs.subjects[rows], pairs.objects[rows])
    return table_of(triples, _log_odds(confidences))


def best_by_rules(
    model: RuleModel,
    known: LabelledGraph,
    subject: int | None,
    predicate: str | None,
    top: int,
    n_threads: int,
) -> dict[str, Column]:
    """Subjects that have the predicate go first, since their proposals rule out most others unasked."""
    names = list(model.relations) if predicate is None else [predicate]
    has_mirrors = not model.directed and subject is None
    search = partial(_search, model, known, top * (2 if has_mirrors else 1), n_threads)
    if subject is None:
        best = search({name: model.relations[name].subjects for name in names}, None)
        everyone = np.arange(len(model.ids), dtype=np.int32)
        for name in names:
            best = search({name: np.delete(everyone, model.relations[name].subjects)}, best)
    else:
        best = search(dict.fromkeys(names, np.array([subject], np.int32)), None)
    kept = _without_mirrors(best) if has_mirrors else np.arange(len(best[0]))
    subjects, objects, confidences, predicates = best
    kept = kept[:top]
    return table_of(
        Triples(model.ids[subjects[kept]], predicates[kept], model.ids[objects[kept]]),
        _log_odds(confidences[kept]),
    )


def _without_mirrors(found: Found) -> NDArray[np.intp]:
    """The first row of each undirected edge."""
    subjects, objects, _, predicates = found
    numbers = np.unique(predicates, return_inverse=True)[1]
    edges = np.column_stack([np.minimum(subjects, objects), np.maximum(subjects, objects), numbers])
    return np.sort(np.unique(edges, axis=0, return_index=True)[1])


def _search(
    model: RuleModel,
    known: LabelledGraph,
    top: int,
    n_threads: int,
    subjects_of: Mapping[str, Int32s],
    earlier: Found | None,
) -> Found:
    # The best confidences so far. A lost update between threads only makes the pruning weaker.
    leading = np.empty(0) if earlier is None else earlier[2]

    def best_of(task: tuple[str, Int32s]) -> Found:
        nonlocal leading
        (name, subjects), so_far = task, leading  # read once, since another thread may replace it
        least = float(so_far[-1]) if len(so_far) == top else 0.0
        found = model.reasoner(model.graph.label(name), known).best_missing(subjects, top, least)
        leading = -np.sort(-np.r_[leading, found[2]])[:top]
        return *found, np.full(len(found[0]), name, object)

    tasks = [
        (name, piece)
        for name, subjects in subjects_of.items()
        for piece in np.array_split(subjects, min(1 + len(subjects) // SUBJECTS_IN_TASK, MOST_TASKS))
    ]
    parts = map_in_threads(best_of, tasks, n_threads) + ([] if earlier is None else [earlier])
    subjects, objects, confidences, predicates = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((objects, subjects, -confidences))[:top]
    return subjects[order], objects[order], confidences[order], predicates[order]
