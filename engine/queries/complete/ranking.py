"""How high each method ranks triples that it was not trained on.

Ties are broken at random, and the measures are their expected values, so a method gains nothing by tying.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coterie.queries.complete.relation import Int32s, Links, Pairs, Relation, pack, places_in
from coterie.queries.complete.training import DivergedError, Factors, Training, train

METHODS = ("bpr", "pointwise", "popular", "random")
MEASURES = ("hit_rate", "arhr", "auc", "mrr")
CUT = 10


@dataclass(frozen=True)
class Questions:
    """Each asks where its answer stands among the objects that are not in its asker's row of `true`."""

    rows: Int32s  # by asker: its row of the factors, or -1
    true: Links
    askers: Int32s
    answers: Int32s

    def totals(self, factors: Factors) -> NDArray[np.float64]:
        """The sum of each of MEASURES."""
        above, tied = factors.scorer().standings(
            self.rows, self.true.first, self.true.columns, self.askers, self.answers
        )
        n_rivals = len(factors.bias) - np.diff(self.true.first)[self.askers]
        harmonic = np.r_[0, (1 / np.arange(1, len(factors.bias) + 1)).cumsum()]
        last, n_places = above + tied + 1, tied + 1
        cut_above, cut_last = np.minimum(above, CUT), np.minimum(last, CUT)
        values = [
            (cut_last - cut_above) / n_places,
            (harmonic[cut_last] - harmonic[cut_above]) / n_places,
            1 - (above + tied / 2) / np.maximum(n_rivals, 1),
            (harmonic[last] - harmonic[above]) / n_places,
        ]
        return np.array([each.sum() for each in values])


@dataclass(frozen=True)
class Outcome:
    """Of one predicate."""

    n_tests: int
    n_unknown: int
    totals: NDArray[np.float64]  # METHODS x MEASURES


def hold_out(relation: Relation, directed: bool, seed: int) -> tuple[Links, Questions]:
    """Takes one object from each subject that has another, and that lacks one to compare it with."""
    links, counts = relation.links, np.diff(relation.links.first)
    askers = np.flatnonzero((counts > 1) & (counts < len(relation.objects))).astype(np.int32)
    # Raw bits, since NumPy may change how its generators make integers of them.
    offsets = (np.random.PCG64(seed).random_raw(len(askers)) >> np.uint64(1)).astype(np.int64) % counts[
        askers
    ]
    answers = links.columns[links.first[askers] + offsets]
    held = pack(askers, answers) if directed else np.r_[pack(askers, answers), pack(answers, askers)]
    is_kept = ~np.isin(pack(links.rows, links.columns), held)
    kept = Links.of(links.rows[is_kept], links.columns[is_kept], links.n_rows)
    return kept, Questions(np.arange(links.n_rows, dtype=np.int32), links, askers, answers)


def leave_one_out(relation: Relation, directed: bool, training: Training, repeats: int) -> Outcome:
    totals, n_tests, n_objects = np.zeros((len(METHODS), len(MEASURES))), 0, len(relation.objects)
    for repeat in range(repeats):
        kept, questions = hold_out(relation, directed, training.branch("split", repeat).seed)
        if len(questions.askers):
            own = training.branch("repeat", repeat)
            totals += _totals(questions, train(kept, n_objects, own), kept, own)
            n_tests += len(questions.askers)
    return Outcome(n_tests, 0, totals)


def filtered(relation: Relation, factors: Factors, training: Training, test: Pairs, true: Pairs) -> Outcome:
    """No triple of the relation, or of `true`, which includes `test`, counts against an answer."""
    answers = places_in(relation.objects, test.objects)
    usable = np.flatnonzero((test.subjects >= 0) & (answers >= 0))
    usable = usable[np.lexsort((answers[usable], test.subjects[usable]))]
    totals = np.zeros((len(METHODS), len(MEASURES)))
    if len(usable):
        subjects, askers = np.unique(test.subjects[usable], return_inverse=True)
        links = relation.links_from(subjects, relation.pairs() + true)
        rows = places_in(relation.subjects, subjects)
        questions = Questions(rows, links, askers.astype(np.int32), answers[usable])
        totals = _totals(questions, factors, relation.links, training)
    return Outcome(len(test), len(test) - len(usable), totals)


def _totals(questions: Questions, factors: Factors, links: Links, training: Training) -> NDArray[np.float64]:
    contenders = factors, *_baselines(links, len(factors.bias), training)
    return np.array([questions.totals(each) for each in contenders])


def _pointwise(links: Links, n_objects: int, training: Training) -> Factors:
    """With BPR's settings, but squared error diverges sooner, and then gets half the rate."""
    try:
        return train(links, n_objects, training, is_pointwise=True)
    except DivergedError:
        return _pointwise(links, n_objects, replace(training, rate=training.rate / 2))


def _baselines(links: Links, n_objects: int, training: Training) -> Iterable[Factors]:
    yield _pointwise(links, n_objects, training)
    no_factors = np.empty((links.n_rows, 0), np.float32), np.empty((n_objects, 0), np.float32)
    yield Factors(*no_factors, np.bincount(links.columns, minlength=n_objects).astype(np.float32))
    yield Factors(*no_factors, np.zeros(n_objects, np.float32))
