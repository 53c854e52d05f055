"""How accurate a completion is, beside its baselines."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.errors import ArgumentError, MissingExtraError
from coterie.loaders import Column, option
from coterie.model.results import Result
from coterie.queries.complete.all_entities import among_all
from coterie.queries.complete.model import CompletionModel, PredicatePool, derived_seed
from coterie.queries.complete.plot import draw_accuracy
from coterie.queries.complete.ranking import MEASURES, RankTotals, filtered, hold_out, leave_one_out
from coterie.queries.complete.rules.learning import learn_rules
from coterie.queries.complete.rules.model import KnowledgeGraph, RuleModel
from coterie.queries.complete.topology import STATISTICS, fit_line, topology_of
from coterie.queries.complete.triples import NO_PAIRS, EntityPairs, Relation, Triples, pack
from coterie.runtime.data_warnings import warn

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# Each name that is reported, with the one of MEASURES that it is.
LEAVE_ONE_OUT = {"hit_rate": "hit_rate", "arhr": "arhr", "auc": "auc"}
FILTERED = {"hits_at_10": "hit_rate", "mrr": "mrr"}

Records = list[dict[str, Any]]


class CompletionEvaluation(Result):
    """The accuracy of a model and its baselines. The table has a row for each predicate and method.

    Attributes:
        overall: `overall[method][measure]`, the mean over all tests.
        n_tests: The triples that were ranked, in all repeats. One whose two ends were ranked counts twice.
        n_unknown: Those of them that count as misses, because the model has no score for them.
        n_skipped: Test triples that were left out, because their predicate has no model.
    """

    def __init__(
        self,
        relations: Mapping[str, Relation],
        totals: Mapping[str, RankTotals],
        measures: Mapping[str, str],
        n_skipped: int = 0,
        unit: str = "triples",
    ) -> None:
        self._unit = unit
        self._relations, self._totals, self._measures = relations, totals, measures
        whole = reduce(add, totals.values())
        self.n_tests, self.n_unknown, self.n_skipped = whole.n_tests, whole.n_unknown, n_skipped
        self.overall = {method: self._means(whole, method) for method in whole.totals}
        self._method = next(iter(self.overall))

    def topology(self) -> "pd.DataFrame":
        """Each predicate's size, density, mean degree and clustering, with the model's accuracy on it."""
        import pandas as pd

        return pd.DataFrame(self._topology)

    def regression(self) -> "pd.DataFrame":
        """The line of each measure on each of those three, and its r. Needs the `learn` extra."""
        import pandas as pd

        return pd.DataFrame(self._lines())

    def _means(self, ranked: RankTotals, method: str) -> dict[str, float]:
        totals = dict(zip(MEASURES, ranked.totals[method].tolist(), strict=True))
        return {name: totals[kind] / (ranked.n_tests or np.nan) for name, kind in self._measures.items()}

    @cached_property
    def _topology(self) -> Records:
        return [
            {"predicate": name, **topology_of(self._relations[name]), **self._means(ranked, self._method)}
            for name, ranked in self._totals.items()
        ]

    def _lines(self) -> Records:
        columns = _as_columns(self._topology)
        return [
            {"topology": statistic, "measure": measure, **fit_line(columns[statistic], columns[measure])}
            for statistic in STATISTICS
            for measure in self._measures
        ]

    def _lines_if_possible(self) -> Records | None:
        with suppress(MissingExtraError):
            return self._lines()
        return None

    def _records(self) -> Records:
        return [
            {"predicate": name, "method": method, "tests": ranked.n_tests, **self._means(ranked, method)}
            for name, ranked in self._totals.items()
            for method in self.overall
        ]

    def _columns(self) -> dict[str, Column]:
        return _as_columns(self._records())

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        rows = [(method, *means.values()) for method, means in self.overall.items()]
        return ["method", *self._measures], rows[:n_rows], len(rows)

    def summary(self) -> dict[str, Any]:
        counts = {"n_tests": self.n_tests, "n_unknown": self.n_unknown, "n_skipped": self.n_skipped}
        return {**self.overall[self._method], **counts}

    def fields(self) -> dict[str, Any]:
        return {
            **self.summary(),
            "overall": self.overall,
            "predicates": self._records(),
            "topology": self._topology,
            "regression": self._lines_if_possible(),
        }

    def __repr__(self) -> str:
        kind = "Filtered ranking" if self._measures == FILTERED else "Leave-one-out"
        means = ", ".join(
            f"{name} {value:.3f} (popular {self.overall['popular'][name]:.3f})"
            for name, value in self.overall[self._method].items()
        )
        text = f"{kind} of {self.n_tests:,} {self._unit}: {means}"
        if self.n_unknown:
            text += f"; {self.n_unknown:,} with an unknown entity count as misses"
        if self.n_skipped:
            text += f"; {self.n_skipped:,} more have no model, and were left out"
        return text

    def _draw(self, figure: "Figure") -> None:
        draw_accuracy(figure, self.overall, _as_columns(self._topology), self._lines_if_possible() or [])


def _as_columns(records: Records) -> dict[str, Column]:
    return {
        name: np.array([record[name] for record in records], object if isinstance(first, str) else None)
        for name, first in records[0].items()
    }


def by_leaving_out(
    model: CompletionModel | RuleModel, repeats: int, pool: PredicatePool
) -> CompletionEvaluation:
    if isinstance(model, RuleModel):
        runs = [_rules_leaving_out(model, repeat, pool) for repeat in range(repeats)]
        totals = {name: reduce(add, (run[name] for run in runs)) for name in model.relations}
    else:
        totals = pool.each(
            "evaluating",
            lambda name: leave_one_out(
                model.relations[name], model.directed, model.training.reseeded(name), repeats
            ),
            model.relations,
        )
    if not any(ranked.n_tests for ranked in totals.values()):
        raise ArgumentError(
            "no triple can be left out: that takes a subject with two objects of a predicate, but not all "
            "of them; give " + option("test", ...) + " triples"
        )
    return CompletionEvaluation(model.relations, totals, LEAVE_ONE_OUT)


def _rules_leaving_out(model: RuleModel, repeat: int, pool: PredicatePool) -> dict[str, RankTotals]:
    """Predicates inform each other here, so all lose their triples at once."""
    rest, tests = dict(model.graph.pairs), {}
    for name, relation in model.relations.items():
        kept, held = hold_out(relation, model.directed, derived_seed(model.seed, name, repeat))
        rest[name] = Relation(relation.subjects, relation.objects, kept).pairs()
        tests[name] = EntityPairs(relation.subjects[held.test_rows], relation.objects[held.test_objects])
    learnt = learn_rules(
        model.ids, KnowledgeGraph(len(model.ids), model.directed, rest), model.relations, model.seed, pool
    )
    # The baselines must not see the left-out triples either. A predicate that has no others keeps them.
    seen = {
        name: Relation.of(rest[name]) if len(rest[name]) else own for name, own in model.relations.items()
    }
    return among_all(replace(learnt, relations=seen), tests, model.graph.pairs, False, pool)


def on_test(
    model: CompletionModel | RuleModel, test: Triples, known: Triples | None, sides: str, pool: PredicatePool
) -> CompletionEvaluation:
    asked = test.by_predicate(model.ids)
    others = {} if known is None else known.by_predicate(model.ids)
    relations = {name: relation for name, relation in model.relations.items() if name in asked}
    if not relations:
        example = next(iter(model.relations))
        problem = f": none of its {len(test):,} triples has a predicate of the model, such as {example!r}"
        raise ArgumentError(option("test") + problem)

    tests = {name: asked[name] for name in relations}
    true = {name: pairs + others.get(name, NO_PAIRS) for name, pairs in tests.items()}
    if not model.directed:
        true = {name: pairs + pairs.mirrored() for name, pairs in true.items()}
    if isinstance(model, RuleModel) or sides == "both":
        totals = among_all(model, tests, true, sides == "both", pool)
    else:
        factors, training = model.factors, model.training
        totals = pool.each(
            "evaluating",
            lambda name: filtered(
                relations[name], factors[name], training.reseeded(name), tests[name], true[name]
            ),
            relations,
        )
    _warn_if_trained_on(relations, asked)
    n_skipped = len(test) - sum(map(len, tests.values()))
    return CompletionEvaluation(
        relations, totals, FILTERED, n_skipped, "ends of triples" if sides == "both" else "triples"
    )


def _warn_if_trained_on(relations: Mapping[str, Relation], asked: Mapping[str, EntityPairs]) -> None:
    n_seen = 0
    for name, relation in relations.items():
        test, trained = asked[name], relation.pairs()
        is_seen = np.isin(pack(test.subjects, test.objects), pack(trained.subjects, trained.objects))
        n_seen += int(is_seen.sum())
    if n_seen:
        message = f"{n_seen:,} of the test triples were trained on, so the figures flatter the model"
        warn(message)
