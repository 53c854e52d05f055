"""Filtered ranking among all entities, of objects or of both ends: the protocol of published figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coterie.queries.complete.model import CompletionModel, Factors, PredicatePool
from coterie.queries.complete.ranking import RankedPairs, RankTotals, by_popularity, sum_measures
from coterie.queries.complete.rules.model import RuleModel
from coterie.queries.complete.triples import EntityPairs, Links, Relation, places_in

Ranks = tuple[NDArray[np.int64], NDArray[np.int64]]  # for each test: the rivals above it, and those tied


@dataclass(frozen=True)
class _Side:
    """The tests of one predicate in one direction, sorted. `true` includes them and the relation."""

    n_entities: int
    relation: Relation
    tests: EntityPairs
    true: EntityPairs

    @cached_property
    def n_rivals(self) -> NDArray[np.int64]:
        true = Links.of(self.true.subjects, self.true.objects, self.n_entities)
        return np.asarray(self.n_entities - np.diff(true.indptr)[self.tests.subjects])

    def ranks(self, factors: Factors) -> Ranks:
        """Entities that are no objects of the relation have no factors, and tie for the last places."""
        relation = self.relation
        subjects, rows = np.unique(self.tests.subjects, return_inverse=True)
        true, columns = (
            relation.links_from(subjects, self.true),
            places_in(relation.objects, self.tests.objects),
        )
        above = len(relation.objects) - np.diff(true.indptr)[rows]
        tied, scored = self.n_rivals - above, np.flatnonzero(columns >= 0)
        pairs = RankedPairs(
            places_in(relation.subjects, subjects), true, rows[scored].astype(np.int32), columns[scored]
        )
        above[scored], tied[scored] = pairs.ranks(factors)
        return above, tied

    def totals(self, method: str, own: Ranks) -> dict[str, NDArray[np.float64]]:
        popular = self.ranks(by_popularity(self.relation.links, len(self.relation.objects)))
        ranks = {method: own, "popular": popular, "random": (0 * self.n_rivals, self.n_rivals)}
        return {name: sum_measures(*each, self.n_rivals) for name, each in ranks.items()}


def among_all(
    model: CompletionModel | RuleModel,
    tests: Mapping[str, EntityPairs],
    true: Mapping[str, EntityPairs],
    both_sides: bool,
    pool: PredicatePool,
) -> dict[str, RankTotals]:
    """`true` has the tests, and what else must not count against them beside the model's own triples."""
    known = model.graph.with_more(true).arcs if isinstance(model, RuleModel) else None

    def rank_side(name: str, is_reversed: bool) -> RankTotals:
        relation, asked = model.relations[name], tests[name].known()
        filtered = relation.pairs() + true[name].known()
        if is_reversed:
            relation, asked, filtered = (
                Relation.of(relation.pairs().mirrored()),
                asked.mirrored(),
                filtered.mirrored(),
            )
        asked = asked.take(np.lexsort((asked.objects, asked.subjects)))
        side = _Side(len(model.ids), relation, asked, filtered)
        if isinstance(model, RuleModel):
            assert known is not None
            own = model.reasoner(model.graph.label(name, is_reversed), known).ranks(
                asked.subjects, asked.objects
            )
        else:
            own = side.ranks(_transposed(model.factors[name]) if is_reversed else model.factors[name])
        return RankTotals(len(tests[name]), len(tests[name]) - len(asked), side.totals(model.METHOD, own))

    def rank(name: str) -> RankTotals:
        return rank_side(name, False) + rank_side(name, True) if both_sides else rank_side(name, False)

    return pool.each("evaluating", rank, {name: model.relations[name] for name in tests})


def _transposed(factors: Factors) -> Factors:
    """An object's bias is the same for all its subjects, so it plays no part in ranking them."""
    return Factors(factors.objects, factors.subjects, np.zeros(len(factors.subjects), np.float32))
