"""Scores of given triples, and the best triples that are missing."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.bpr import logistic
from coterie.loaders import Column
from coterie.queries.complete.model import Model
from coterie.queries.complete.relation import NO_PAIRS, Pairs, pack, places_in
from coterie.queries.complete.shortlist import promising
from coterie.queries.complete.triples import Triples, rows_by_name


def table_of(triples: Triples, scores: NDArray[np.float64]) -> dict[str, Column]:
    return {
        "subject": triples.subjects,
        "predicate": triples.predicates,
        "object": triples.objects,
        "score": scores,
        "confidence": logistic(scores),
    }


def score_triples(model: Model, triples: Triples) -> dict[str, Column]:
    pairs, scores = triples.positions(model.ids), np.full(len(triples), np.nan)
    for name, rows in rows_by_name(triples.predicates).items():
        if name in model.relations:
            scores[rows] = _score_pairs(model, name, pairs.take(rows))
    return table_of(triples, scores)


def _score_pairs(model: Model, name: str, pairs: Pairs) -> NDArray[np.float64]:
    relation = model.relations[name]
    rows, columns = places_in(relation.subjects, pairs.subjects), places_in(relation.objects, pairs.objects)
    scores = model.factors[name].scorer().scores(rows, np.maximum(columns, 0))
    return np.where((pairs.subjects >= 0) & (columns >= 0), scores, np.nan)


def best_missing(
    model: Model,
    subject: int | None,
    predicate: str | None,
    top: int,
    present: Mapping[str, Pairs],
    n_threads: int,
) -> dict[str, Column]:
    """The best first. `present` are triples to leave out, beside those that the model was trained on."""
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
    return table_of(
        Triples(model.ids[subjects[order]], names[order], model.ids[objects[order]]), scores[order]
    )


def _best_of(model: Model, name: str, subject: int | None, top: int, present: Pairs, n_threads: int) -> Pairs:
    relation = model.relations[name]
    subjects = relation.subjects if subject is None else np.array([subject], np.int32)
    taken = relation.pairs() + present
    if not (taken.subjects == taken.objects).any():
        taken += Pairs(subjects, subjects)
    has_mirrors = not model.directed and subject is None
    n_wanted, factors = top * (2 if has_mirrors else 1), model.factors[name]
    if subject is None:
        subjects = subjects[promising(factors, relation.links_from(subjects, taken), n_wanted, n_threads)]
    links, rows = relation.links_from(subjects, taken), places_in(relation.subjects, subjects)
    places, columns = factors.scorer().best(rows, links.first, links.columns, n_wanted)
    best = Pairs(subjects[places], relation.objects[columns])
    if not has_mirrors:
        return best
    edges = pack(np.minimum(best.subjects, best.objects), np.maximum(best.subjects, best.objects))
    return best.take(np.sort(np.unique(edges, return_index=True)[1]))
