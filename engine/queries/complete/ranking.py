"""How high each method ranks triples that it was not trained on.

Ties are broken at random, and the measures are their expected values, so a method gains nothing by tying.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coterie.queries.complete.model import DivergedError, Factors, TrainingSettings, train
from coterie.queries.complete.triples import EntityPairs, Int32s, Links, Relation, pack, places_in

METHODS = ("bpr", "pointwise", "popular", "random")
MEASURES = ("hit_rate", "arhr", "auc", "mrr")
CUTOFF = 10


@dataclass(frozen=True)
class RankedPairs:
    """Each test object is ranked among the objects that are not in its test row of `true`."""

    rows: Int32s  # for each row of `true`: its subject's row of the factors, or -1
    true: Links
    test_rows: Int32s
    test_objects: Int32s

    def ranks(self, factors: Factors) -> NDArray[np.int64]:
        """For each test, how many rivals score higher, and how many as much."""
        true = self.true
        return factors.scorer().ranks(self.rows, true.indptr, true.columns, self.test_rows, self.test_objects)

    def totals(self, factors: Factors) -> NDArray[np.float64]:
        above, tied = self.ranks(factors)
        return sum_measures(above, tied, len(factors.bias) - np.diff(self.true.indptr)[self.test_rows])


def sum_measures(
    above: NDArray[np.int64], tied: NDArray[np.int64], n_rivals: NDArray[np.int64]
) -> NDArray[np.float64]:
    """The sum of each of MEASURES over the tests."""
    last, n_places = above + tied + 1, tied + 1
    harmonic = np.r_[0, (1 / np.arange(1, last.max(initial=0) + 1)).cumsum()]
    cut_above, cut_last = np.minimum(above, CUTOFF), np.minimum(last, CUTOFF)
    values = [
        (cut_last - cut_above) / n_places,
        (harmonic[cut_last] - harmonic[cut_above]) / n_places,
        1 - (above + tied / 2) / np.maximum(n_rivals, 1),
        (harmonic[last] - harmonic[above]) / n_places,
    ]
    return np.array([each.sum() for each in values])


@dataclass(frozen=True)
class RankTotals:
    """The sums of the measures over one predicate's tests."""

    n_tests: int
    n_unknown: int
    totals: dict[str, NDArray[np.float64]]  # MEASURES for each method, the model's own first

    def __add__(self, other: "RankTotals") -> "RankTotals":
        totals = {method: own + other.totals[method] for method, own in self.totals.items()}
        return RankTotals(self.n_tests + other.n_tests, self.n_unknown + other.n_unknown, totals)


def _no_totals() -> dict[str, NDArray[np.float64]]:
    return dict.fromkeys(METHODS, np.zeros(len(MEASURES)))


def hold_out(relation: Relation, directed: bool, seed: int) -> tuple[Links, RankedPairs]:
    """Takes one object from each subject that has another, and that lacks one to compare it with."""
    links, counts = relation.links, np.diff(relation.links.indptr)
    test_rows = np.flatnonzero((counts > 1) & (counts < len(relation.objects))).astype(np.int32)
    # Raw bits, since NumPy may change how its generators make integers of them.
    bits = np.random.PCG64(seed).random_raw(len(test_rows))
    offsets = (bits >> np.uint64(1)).astype(np.int64) % counts[test_rows]
    test_objects = links.columns[links.indptr[test_rows] + offsets]
    held = pack(test_rows, test_objects)
    if not directed:
        held = np.r_[held, pack(test_objects, test_rows)]
    is_kept = ~np.isin(pack(links.rows, links.columns), held)
    kept = Links.of(links.rows[is_kept], links.columns[is_kept], links.n_rows)
    return kept, RankedPairs(np.arange(links.n_rows, dtype=np.int32), links, test_rows, test_objects)


def leave_one_out(relation: Relation, directed: bool, training: TrainingSettings, repeats: int) -> RankTotals:
    ranked, n_objects = RankTotals(0, 0, _no_totals()), len(relation.objects)
    for repeat in range(repeats):
        kept, tests = hold_out(relation, directed, training.reseeded("split", repeat).seed)
        if len(tests.test_rows):
            own = training.reseeded("repeat", repeat)
            ranked += RankTotals(
                len(tests.test_rows), 0, _totals(tests, train(kept, n_objects, own), kept, own)
            )
    return ranked


def filtered(
    relation: Relation, factors: Factors, training: TrainingSettings, test: EntityPairs, true: EntityPairs
) -> RankTotals:
    """Filtered ranking: no triple of the relation or of `true`, which includes `test`, counts against one."""
    test_objects = places_in(relation.objects, test.objects)
    usable = np.flatnonzero((test.subjects >= 0) & (test_objects >= 0))
    usable = usable[np.lexsort((test_objects[usable], test.subjects[usable]))]
    totals = _no_totals()
    if len(usable):
        subjects, test_rows = np.unique(test.subjects[usable], return_inverse=True)
        links = relation.links_from(subjects, relation.pairs() + true)
        rows = places_in(relation.subjects, subjects)
        tests = RankedPairs(rows, links, test_rows.astype(np.int32), test_objects[usable])
        totals = _totals(tests, factors, relation.links, training)
    return RankTotals(len(test), len(test) - len(usable), totals)


def _totals(
    tests: RankedPairs, factors: Factors, links: Links, training: TrainingSettings
) -> dict[str, NDArray[np.float64]]:
    n_objects = len(factors.bias)
    popular = by_popularity(links, n_objects)
    random = replace(popular, bias=np.zeros(n_objects, np.float32))
    models = factors, _pointwise(links, n_objects, training), popular, random
    return {method: tests.totals(each) for method, each in zip(METHODS, models, strict=True)}


def by_popularity(links: Links, n_objects: int) -> Factors:
    no_factors = np.empty((links.n_rows, 0), np.float32), np.empty((n_objects, 0), np.float32)
    return Factors(*no_factors, np.bincount(links.columns, minlength=n_objects).astype(np.float32))


def _pointwise(links: Links, n_objects: int, training: TrainingSettings) -> Factors:
    """Trains on squared error with BPR's settings. That diverges sooner, and then the rate is halved."""
    try:
        return train(links, n_objects, training, is_pointwise=True)
    except DivergedError:
        return _pointwise(links, n_objects, replace(training, rate=training.rate / 2))
