"""The scores of given triples, and the search for the best triples that are missing."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.complete import logistic
from coterie.loaders import Column
from coterie.queries.complete.model import CompletionModel, Factors
from coterie.queries.complete.triples import (
    NO_PAIRS,
    EntityPairs,
    Int32s,
    Links,
    Triples,
    pack,
    places_in,
    rows_by_name,
)
from coterie.runtime.threads import check_cancelled, map_in_threads, one_blas_thread

SUBJECTS_IN_TILE, OBJECTS_IN_TILE = 256, 1024  # a tile of scores stays in the cache
LEAST_PAIRS = 10**6  # with fewer, the kernel alone is fast enough


def table_of(triples: Triples, scores: NDArray[np.float64]) -> dict[str, Column]:
    return {
        "subject": triples.subjects,
        "predicate": triples.predicates,
        "object": triples.objects,
        "score": scores,
        "confidence": logistic(scores),
    }


def score_triples(model: CompletionModel, triples: Triples) -> dict[str, Column]:
    pairs, scores = triples.positions(model.ids), np.full(len(triples), np.nan)
    for name, rows in rows_by_name(triples.predicates).items():
        if name in model.relations:
            scores[rows] = _score_pairs(model, name, pairs.take(rows))
    return table_of(triples, scores)


def _score_pairs(model: CompletionModel, name: str, pairs: EntityPairs) -> NDArray[np.float64]:
    relation = model.relations[name]
    rows, columns = places_in(relation.subjects, pairs.subjects), places_in(relation.objects, pairs.objects)
    scores = model.factors[name].scorer().scores(rows, np.maximum(columns, 0))
    return np.where((pairs.subjects >= 0) & (columns >= 0), scores, np.nan)


def best_missing(
    model: CompletionModel,
    subject: int | None,
    predicate: str | None,
    top: int,
    present: Mapping[str, EntityPairs],
    n_threads: int,
) -> dict[str, Column]:
    """The best missing triples, in order. Those in `present` are left out, as are those trained on."""
    relations = model.relations if predicate is None else {predicate: model.relations[predicate]}
    if subject is not None and predicate is None:
        # Nothing says that the other predicates apply to this kind of subject.
        relations = {name: each for name, each in relations.items() if subject in each.subjects}
    found = {
        name: _best_of(model, name, subject, top, present.get(name, NO_PAIRS), n_threads)
        for name in relations
    }
    subjects = np.concatenate([NO_PAIRS.subjects, *(pairs.subjects for pairs in found.values())])
    objects = np.concatenate([NO_PAIRS.objects, *(pairs.objects for pairs in found.values())])
    names = np.repeat(np.array(list(found), object), [len(pairs) for pairs in found.values()])
    scores = np.concatenate([np.empty(0), *(_score_pairs(model, *each) for each in found.items())])
    order = np.argsort(-scores, kind="stable")[:top]
    best = Triples(model.ids[subjects[order]], names[order], model.ids[objects[order]])
    return table_of(best, scores[order])


def _best_of(
    model: CompletionModel, name: str, subject: int | None, top: int, present: EntityPairs, n_threads: int
) -> EntityPairs:
    relation = model.relations[name]
    subjects = relation.subjects if subject is None else np.array([subject], np.int32)
    taken = relation.pairs() + present
    if not (taken.subjects == taken.objects).any():
        taken += EntityPairs(subjects, subjects)
    has_mirrors = not model.directed and subject is None
    n_wanted, factors = top * (2 if has_mirrors else 1), model.factors[name]
    if subject is None:
        subjects = subjects[
            candidate_subjects(factors, relation.links_from(subjects, taken), n_wanted, n_threads)
        ]
    links, rows = relation.links_from(subjects, taken), places_in(relation.subjects, subjects)
    places, columns = factors.scorer().best(rows, links.indptr, links.columns, n_wanted)
    best = EntityPairs(subjects[places], relation.objects[columns])
    if not has_mirrors:
        return best
    edges = pack(np.minimum(best.subjects, best.objects), np.maximum(best.subjects, best.objects))
    return best.take(np.sort(np.unique(edges, return_index=True)[1]))


def candidate_subjects(factors: Factors, links: Links, top: int, n_threads: int) -> Int32s:
    """The rows of `factors.subjects` that can have one of the `top` best pairs outside `links`, in order.

    BLAS is many times faster than the kernel's sums of fixed order, but its rounding differs between
    machines. So it only rules subjects out, by more than rounding can explain, and the kernel does the rest.
    """
    n_subjects, width = factors.subjects.shape
    if top >= n_subjects or n_subjects * len(factors.objects) < LEAST_PAIRS:
        return np.arange(n_subjects, dtype=np.int32)
    subjects = np.column_stack([factors.subjects, np.ones(n_subjects, np.float32)])
    objects = np.column_stack([factors.objects, factors.bias])
    firsts = range(0, n_subjects, SUBJECTS_IN_TILE)
    with one_blas_thread():
        found = map_in_threads(partial(_best_scores, subjects, objects, links), firsts, n_threads)
    best = np.concatenate(found).astype(np.float64)
    longest = np.linalg.norm(objects.astype(np.float64), axis=1).max()
    rounding = 2 * (width + 2) * 2.0**-23 * longest * np.linalg.norm(subjects.astype(np.float64), axis=1)
    least = np.partition(best - rounding, -top)[-top]
    return np.flatnonzero(best + rounding >= least).astype(np.int32)


def _best_scores(
    subjects: NDArray[np.float32], objects: NDArray[np.float32], links: Links, first: int
) -> NDArray[np.float32]:
    """For one tile's subjects, the best score of an object that each lacks."""
    own = subjects[first : first + SUBJECTS_IN_TILE]
    indptr = links.indptr[first : first + SUBJECTS_IN_TILE + 1]
    order = np.argsort(links.columns[indptr[0] : indptr[-1]])
    rows, columns = np.arange(len(own)).repeat(np.diff(indptr))[order], links.columns[indptr[0] + order]
    best = np.full(len(own), -np.inf, np.float32)
    for start in range(0, len(objects), OBJECTS_IN_TILE):
        check_cancelled()
        scores = objects[start : start + OBJECTS_IN_TILE] @ own.T
        linked = slice(*columns.searchsorted([start, start + OBJECTS_IN_TILE]))
        scores[columns[linked] - start, rows[linked]] = -np.inf
        np.maximum(best, scores.max(axis=0), out=best)
    return best
