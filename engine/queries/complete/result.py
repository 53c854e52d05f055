"""The result of `complete`."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from coterie.cyext.rules import LabelledGraph
from coterie.errors import ArgumentError
from coterie.loaders import Column, option
from coterie.model.ids import Id, locate
from coterie.model.results import NEW_RELATIONSHIPS, CypherType, Field, NewRelationships, Result
from coterie.queries.common.options import one_of, whole
from coterie.queries.complete.evaluation import CompletionEvaluation, by_leaving_out, on_test
from coterie.queries.complete.files import load_model, save_model
from coterie.queries.complete.model import CompletionModel, PredicatePool, check_predicate
from coterie.queries.complete.plot import draw_proposals
from coterie.queries.complete.proposals import best_missing, score_triples
from coterie.queries.complete.rules.explanation import Explainer, Explanation, as_text
from coterie.queries.complete.rules.model import RuleModel
from coterie.queries.complete.rules.proposals import best_by_rules, score_by_rules
from coterie.queries.complete.triples import EntityPairs, Triples, TripleSource, read_triples
from coterie.runtime.progress import Progress, reporting
from coterie.runtime.threads import count_threads

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

TOP = whole(1, 10**8)
DEFAULT_TOP = 100
SIDES = one_of("object", "both")

MOST_REPEATS = 10_000  # each trains every predicate again


@dataclass(frozen=True)
class ProposalFilter:
    """Which proposals make the result's table."""

    subject: Id | None = None
    predicate: str | None = None
    top: int = DEFAULT_TOP


def check_test_options(test: object, known: object, sides: str) -> None:
    if test is None and sides == "both":
        fix = "give " + option("test", ...) + " too"
        raise ArgumentError(option("sides", '"both"') + " ranks both ends of test triples, so " + fix)
    if test is None and known is not None:
        fix = "give " + option("test", ...) + " too"
        raise ArgumentError(option("known") + " filters the ranking of test triples, so " + fix)


class Completion(Result):
    """A trained model for each predicate. The table has the best triples that the graph lacks.

    Attributes:
        method: "rules" or "bpr".
        predicates: Those that have a model.
        evaluation: What the options `evaluate` or `test` asked for, or None.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {
        "subject": "NODE",
        "predicate": "STRING",
        "object": "NODE",
        "subject_id": "ANY",
        "object_id": "ANY",
        "score": "FLOAT",
        "confidence": "FLOAT",
        "rule": "STRING",
        "path": "STRING",
    }
    WRITES_TO = NEW_RELATIONSHIPS

    def __init__(
        self,
        model: CompletionModel | RuleModel,
        wanted: ProposalFilter,
        present: Mapping[str, EntityPairs],
        generation: str | None,
        n_threads: int,
    ) -> None:
        self._model, self._wanted, self._present = model, wanted, present
        self._generation, self._n_threads = generation, n_threads
        self.method, self.predicates = model.METHOD, list(model.relations)
        self.evaluation: CompletionEvaluation | None = None

    def propose(
        self, subject: Id | None = None, predicate: str | None = None, top: int = 10
    ) -> "pd.DataFrame":
        """The best triples that the graph lacks, of one subject or any, and of one predicate or any."""
        import pandas as pd

        return pd.DataFrame(
            self._explained(self._best(ProposalFilter(subject, predicate, TOP.check(top, "top"))))
        )

    def score(self, triples: TripleSource) -> "pd.DataFrame":
        """The score and confidence of each (subject, predicate, object), from a file, a frame or a list.

        They are NaN for an unknown entity or predicate, and under BPR for an object that it never had.
        """
        import pandas as pd

        model, given = self._model, read_triples(triples, "triples")
        table = (
            score_by_rules(model, self._known, given)
            if isinstance(model, RuleModel)
            else score_triples(model, given)
        )
        return pd.DataFrame(table).infer_objects()

    def explain(self, subject: Id, predicate: str, object: Id, top: int = 5) -> "pd.DataFrame":
        """The most confident rules that predict a triple, each with the `path` of triples that fires it.

        A rule's body held in so many `cases`, and in `support` of them the graph has its head too.
        """
        import pandas as pd

        model = self._model
        if not isinstance(model, RuleModel):
            raise ArgumentError("factors give no reasons; train with " + option("method", '"rules"'))
        triple = (
            locate(model.ids, subject, "subject"),
            check_predicate(predicate, model.relations, "predicate"),
            locate(model.ids, object, "object"),
        )
        return pd.DataFrame(
            Explainer(model).explain(*triple, TOP.check(top, "top")), columns=Explanation._fields
        )

    def evaluate(
        self,
        test: "TripleSource | None" = None,
        *,
        known: "TripleSource | None" = None,
        sides: str = "object",
        repeats: int = 5,
        progress: Progress = None,
    ) -> CompletionEvaluation:
        """Ranks triples that were not trained on, beside baselines. This model does not change.

        Args:
            test: Triples whose objects this model ranks. Without them, one triple of each subject is left
                out, and new models are trained on the rest.
            known: With `test`, more true triples that must not count against it, such as a validation set.
            sides: With `test`, "both" ranks subjects too, and among all entities, as published figures do.
            repeats: Without `test`, how many times to leave out and train.
        """
        repeats = whole(1, MOST_REPEATS).check(repeats, "repeats")
        check_test_options(test, known, SIDES.check(sides, "sides"))
        started = perf_counter()
        with reporting(progress) as report:
            pool = PredicatePool(self._n_threads, report)
            if test is None:
                evaluation = by_leaving_out(self._model, repeats, pool)
            else:
                others = None if known is None else read_triples(known, "known")
                evaluation = on_test(self._model, read_triples(test, "test"), others, sides, pool)
        settings = {"test": test, "known": known, "sides": sides, "repeats": repeats}
        evaluation.record(settings, perf_counter() - started)
        return evaluation

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the models, with the triples that they were trained on, as a .npz file."""
        save_model(self._model, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """What `save` wrote. It needs no graph, except to `write`: for that, use `g.complete(load=path)`."""
        model = load_model(path)
        loaded = cls(model, ProposalFilter(), {}, None, count_threads(None))
        settings = {"seed": model.seed} if isinstance(model, RuleModel) else asdict(model.training)
        loaded.record({"method": model.METHOD, **settings}, 0)
        return loaded

    def write(
        self, property: str, *, overwrite: bool = False, dates: bool = False, progress: Progress = None
    ) -> int:
        """Stores the table as relationships of that type, with `predicate`, `score` and any `rule`."""
        if not hasattr(self, "_origin"):
            raise ArgumentError("a loaded model has no graph to write to; load it with g.complete(load=path)")
        return super().write(property, overwrite=overwrite, dates=dates, progress=progress)

    def _best(self, wanted: ProposalFilter) -> dict[str, Column]:
        model = self._model
        subject = None if wanted.subject is None else locate(model.ids, wanted.subject, "subject")
        if wanted.predicate is not None:
            check_predicate(wanted.predicate, model.relations, "predicate")
        if isinstance(model, RuleModel):
            return best_by_rules(model, self._known, subject, wanted.predicate, wanted.top, self._n_threads)
        return best_missing(model, subject, wanted.predicate, wanted.top, self._present, self._n_threads)

    def __getstate__(self) -> dict[str, Any]:
        """The kernel's arcs cannot be pickled, and are built again when they are needed."""
        return {name: value for name, value in vars(self).items() if name != "_known"}

    @cached_property
    def _known(self) -> LabelledGraph:
        """The triples that rules must not propose."""
        assert isinstance(self._model, RuleModel)
        return self._model.graph.with_more(self._present).arcs

    def _explained(self, table: dict[str, Column]) -> dict[str, Column]:
        """Under rules, each proposal gains its most confident `rule`, and the `path` that fires it."""
        model = self._model
        if not isinstance(model, RuleModel):
            return table
        pairs = Triples(table["subject"], table["predicate"], table["object"]).positions(model.ids)
        reasons = Explainer(model).strongest(pairs, table["predicate"])
        rules, paths = [each.rule for each in reasons], [as_text(each.path) for each in reasons]
        return {**table, "rule": np.array(rules, object), "path": np.array(paths, object)}

    @cached_property
    def _table(self) -> dict[str, Column]:
        """It is computed on first use, because that looks at all pairs."""
        return self._explained(self._best(self._wanted))

    def _columns(self) -> dict[str, Column]:
        return dict(self._table)

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        return super().preview(n_rows) if self.evaluation is None else self.evaluation.preview(n_rows)

    def advice(self) -> str:
        if self.evaluation is not None or len(self._table["score"]):
            return ""
        if isinstance(self._model, RuleModel):
            return "No rule predicts a missing triple. A rule needs two examples in the graph."
        if self._wanted.subject is not None and self._wanted.predicate is None:
            return "Nothing is missing under the predicates that this subject has; name another."
        return "Nothing is missing: only what is already an object of a predicate is proposed for it."

    def yielded(self) -> dict[str, Field]:
        table = self._table
        no_reasons: dict[str, Field] = dict.fromkeys(("rule", "path"), [None] * len(table["score"]))
        return {**no_reasons, **table, "subject_id": table["subject"], "object_id": table["object"]}

    def summary(self) -> dict[str, Any]:
        n_triples = sum(len(relation.links) for relation in self._model.relations.values())
        accuracy = {} if self.evaluation is None else self.evaluation.summary()
        return {"predicates": self.predicates, "triples": n_triples, **accuracy}

    def fields(self) -> dict[str, Any]:
        rows = zip(*(column.tolist() for column in self._table.values()), strict=True)
        return {
            **self.summary(),
            "proposals": [dict(zip(self._table, row, strict=True)) for row in rows],
            "evaluation": None if self.evaluation is None else self.evaluation.fields(),
        }

    def _write_payload(self) -> NewRelationships:
        table = self._table
        return NewRelationships(
            ids=table["subject"],
            values=table["score"],
            generation=self._generation,
            partners=table["object"],
            properties={name: table[name] for name in ("predicate", "rule") if name in table},
        )

    def __repr__(self) -> str:
        count = len(self.predicates)
        text = (
            f"Completion of {count:,} {'predicate' if count == 1 else 'predicates'} from "
            f"{self.summary()['triples']:,} triples ({self._model.describe()})"
        )
        return text if self.evaluation is None else f"{text}. {self.evaluation!r}"

    def _draw(self, figure: "Figure") -> None:
        if self.evaluation is None:
            draw_proposals(figure, self._table)
        else:
            self.evaluation._draw(figure)
