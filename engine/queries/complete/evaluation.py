"""How accurate a completion is, beside its baselines."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.errors import ArgumentError, DataWarning, MissingExtraError
from coterie.loaders import Column, option
from coterie.model.results import Result
from coterie.queries.complete.model import CompletionModel, PredicatePool
from coterie.queries.complete.plot import draw_accuracy
from coterie.queries.complete.ranking import MEASURES, METHODS, RankTotals, filtered, leave_one_out
from coterie.queries.complete.topology import STATISTICS, fit_line, topology_of
from coterie.queries.complete.triples import NO_PAIRS, EntityPairs, Relation, Triples, pack

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# Each name that is reported, with the one of MEASURES that it is.
LEAVE_ONE_OUT = {"hit_rate": "hit_rate", "arhr": "arhr", "auc": "auc"}
FILTERED = {"hits_at_10": "hit_rate", "mrr": "mrr"}

Records = list[dict[str, Any]]


class CompletionEvaluation(Result):
    """The accuracy of BPR and three baselines. The table has a row for each predicate and method.

    Attributes:
        overall: `overall[method][measure]`, the mean over all tests.
        n_tests: The triples that were ranked, in all repeats.
        n_unknown: Those of them that count as misses, because the model has no score for them.
        n_skipped: Test triples that were left out, because their predicate has no model.
    """

    def __init__(
        self,
        relations: Mapping[str, Relation],
        totals: Mapping[str, RankTotals],
        measures: Mapping[str, str],
        n_skipped: int = 0,
    ) -> None:
        self._relations, self._totals, self._measures = relations, totals, measures
        self.n_tests = sum(ranked.n_tests for ranked in totals.values())
        self.n_unknown = sum(ranked.n_unknown for ranked in totals.values())
        self.n_skipped = n_skipped
        sums = np.sum([ranked.totals for ranked in totals.values()], axis=0)
        whole = RankTotals(self.n_tests, self.n_unknown, sums)
        self.overall = {method: self._means(whole, method) for method in METHODS}

    def topology(self) -> "pd.DataFrame":
        """Each predicate's size, density, mean degree and clustering, with BPR's accuracy on it."""
        import pandas as pd

        return pd.DataFrame(self._topology)

    def regression(self) -> "pd.DataFrame":
        """The line of each measure on each of those three, and its r. Needs the `learn` extra."""
        import pandas as pd

        return pd.DataFrame(self._lines())

    def _means(self, ranked: RankTotals, method: str) -> dict[str, float]:
        totals = dict(zip(MEASURES, ranked.totals[METHODS.index(method)].tolist(), strict=True))
        return {name: totals[kind] / (ranked.n_tests or np.nan) for name, kind in self._measures.items()}

    @cached_property
    def _topology(self) -> Records:
        return [
            {"predicate": name, **topology_of(self._relations[name]), **self._means(ranked, "bpr")}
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
            for method in METHODS
        ]

    def _columns(self) -> dict[str, Column]:
        return _as_columns(self._records())

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        rows = [(method, *means.values()) for method, means in self.overall.items()]
        return ["method", *self._measures], rows[:n_rows], len(rows)

    def summary(self) -> dict[str, Any]:
        counts = {"n_tests": self.n_tests, "n_unknown": self.n_unknown, "n_skipped": self.n_skipped}
        return {**self.overall["bpr"], **counts}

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
            for name, value in self.overall["bpr"].items()
        )
        text = f"{kind} of {self.n_tests:,} triples: {means}"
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


def by_leaving_out(model: CompletionModel, repeats: int, pool: PredicatePool) -> CompletionEvaluation:
    def measure(name: str) -> RankTotals:
        return leave_one_out(model.relations[name], model.directed, model.training.reseeded(name), repeats)

    totals = pool.each("evaluating", measure, model.relations)
    if not any(ranked.n_tests for ranked in totals.values()):
        raise ArgumentError(
            "no triple can be left out: that takes a subject with two objects of a predicate, but not all "
            "of them; give " + option("test", ...) + " triples"
        )
    return CompletionEvaluation(model.relations, totals, LEAVE_ONE_OUT)


def on_test(
    model: CompletionModel, test: Triples, known: Triples | None, pool: PredicatePool
) -> CompletionEvaluation:
    asked = test.by_predicate(model.ids)
    others = {} if known is None else known.by_predicate(model.ids)
    relations = {name: relation for name, relation in model.relations.items() if name in asked}
    if not relations:
        example = next(iter(model.relations))
        problem = f": none of its {len(test):,} triples has a predicate of the model, such as {example!r}"
        raise ArgumentError(option("test") + problem)

    def measure(name: str) -> RankTotals:
        true = asked[name] + others.get(name, NO_PAIRS)
        true = true if model.directed else true + true.mirrored()
        return filtered(
            relations[name], model.factors[name], model.training.reseeded(name), asked[name], true
        )

    totals = pool.each("evaluating", measure, relations)
    _warn_if_trained_on(relations, asked)
    n_skipped = len(test) - sum(ranked.n_tests for ranked in totals.values())
    return CompletionEvaluation(relations, totals, FILTERED, n_skipped)


def _warn_if_trained_on(relations: Mapping[str, Relation], asked: Mapping[str, EntityPairs]) -> None:
    n_seen = 0
    for name, relation in relations.items():
        test, trained = asked[name], relation.pairs()
        is_seen = np.isin(pack(test.subjects, test.objects), pack(trained.subjects, trained.objects))
        n_seen += int(is_seen.sum())
    if n_seen:
        message = f"{n_seen:,} of the test triples were trained on, so the figures flatter the model"
        warnings.warn(message, DataWarning, stacklevel=4)
