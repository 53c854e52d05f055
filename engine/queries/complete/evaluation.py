"""How accurate a completion is, beside its baselines."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.errors import ArgumentError, DataWarning, MissingExtraError
from coterie.loaders import Column
from coterie.model.results import Result
from coterie.queries.complete.model import Model, Workers
from coterie.queries.complete.ranking import MEASURES, METHODS, Outcome, filtered, leave_one_out
from coterie.queries.complete.relation import NO_PAIRS, Pairs, Relation, pack
from coterie.queries.complete.topology import SHAPES, fit_line, shape_of
from coterie.queries.complete.triples import Triples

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
        outcomes: Mapping[str, Outcome],
        measures: Mapping[str, str],
        n_skipped: int = 0,
    ) -> None:
        self._relations, self._outcomes, self._measures = relations, outcomes, measures
        self.n_tests = sum(outcome.n_tests for outcome in outcomes.values())
        self.n_unknown = sum(outcome.n_unknown for outcome in outcomes.values())
        self.n_skipped = n_skipped
        totals = np.sum([outcome.totals for outcome in outcomes.values()], axis=0)
        whole = Outcome(self.n_tests, self.n_unknown, totals)
        self.overall = {method: self._means(whole, method) for method in METHODS}

    def topology(self) -> "pd.DataFrame":
        """Each predicate's size, density, mean degree and clustering, with BPR's accuracy on it."""
        import pandas as pd

        return pd.DataFrame(self._topology)

    def regression(self) -> "pd.DataFrame":
        """The line of each measure on each of those three, and its r. Needs the `learn` extra."""
        import pandas as pd

        return pd.DataFrame(self._lines())

    def _means(self, outcome: Outcome, method: str) -> dict[str, float]:
        totals = dict(zip(MEASURES, outcome.totals[METHODS.index(method)].tolist(), strict=True))
        return {name: totals[kind] / (outcome.n_tests or np.nan) for name, kind in self._measures.items()}

    @cached_property
    def _topology(self) -> Records:
        return [
            {"predicate": name, **shape_of(self._relations[name]), **self._means(outcome, "bpr")}
            for name, outcome in self._outcomes.items()
        ]

    def _lines(self) -> Records:
        columns = _as_columns(self._topology)
        return [
            {"topology": shape, "measure": measure, **fit_line(columns[shape], columns[measure])}
            for shape in SHAPES
            for measure in self._measures
        ]

    def _lines_if_possible(self) -> Records | None:
        with suppress(MissingExtraError):
            return self._lines()
        return None

    def _records(self) -> Records:
        return [
            {"predicate": name, "method": method, "tests": outcome.n_tests, **self._means(outcome, method)}
            for name, outcome in self._outcomes.items()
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
        unknown = f"; {self.n_unknown:,} with an unknown entity count as misses" * bool(self.n_unknown)
        skipped = f"; {self.n_skipped:,} more have no model, and were left out" * bool(self.n_skipped)
        return f"{kind} of {self.n_tests:,} triples: {means}{unknown}{skipped}"

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.complete.plot import draw_accuracy

        draw_accuracy(figure, self.overall, _as_columns(self._topology), self._lines_if_possible() or [])


def _as_columns(records: Records) -> dict[str, Column]:
    return {
        name: np.array([record[name] for record in records], object if isinstance(first, str) else None)
        for name, first in records[0].items()
    }


def by_leaving_out(model: Model, repeats: int, workers: Workers) -> CompletionEvaluation:
    def measure(name: str) -> Outcome:
        return leave_one_out(model.relations[name], model.directed, model.training.branch(name), repeats)

    outcomes = workers.each("evaluating", measure, model.relations)
    if not any(outcome.n_tests for outcome in outcomes.values()):
        raise ArgumentError(
            "no triple can be left out: that takes a subject with two objects of a predicate, but not all "
            "of them; give test= triples"
        )
    return CompletionEvaluation(model.relations, outcomes, LEAVE_ONE_OUT)


def on_test(model: Model, test: Triples, known: Triples | None, workers: Workers) -> CompletionEvaluation:
    asked = test.by_predicate(model.ids)
    others = {} if known is None else known.by_predicate(model.ids)
    relations = {name: relation for name, relation in model.relations.items() if name in asked}
    if not relations:
        raise ArgumentError(
            f"test: none of its {len(test):,} triples has a predicate of the model, "
            f"such as {next(iter(model.relations))!r}"
        )

    def measure(name: str) -> Outcome:
        true = asked[name] + others.get(name, NO_PAIRS)
        true = true if model.directed else true + true.mirrored()
        return filtered(relations[name], model.factors[name], model.training.branch(name), asked[name], true)

    outcomes = workers.each("evaluating", measure, relations)
    _warn_if_trained_on(relations, asked)
    n_skipped = len(test) - sum(outcome.n_tests for outcome in outcomes.values())
    return CompletionEvaluation(relations, outcomes, FILTERED, n_skipped)


def _warn_if_trained_on(relations: Mapping[str, Relation], asked: Mapping[str, Pairs]) -> None:
    n_seen = 0
    for name, relation in relations.items():
        test, trained = asked[name], relation.pairs()
        n_seen += int(
            np.isin(pack(test.subjects, test.objects), pack(trained.subjects, trained.objects)).sum()
        )
    if n_seen:
        message = f"{n_seen:,} of the test triples were trained on, so the figures flatter the model"
        warnings.warn(message, DataWarning, stacklevel=4)
