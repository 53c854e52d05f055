"""The result of `predict_links`."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column, option
from coterie.model.results import NEW_RELATIONSHIPS, CypherType, Field, NewRelationships, Result
from coterie.model.snapshot import Snapshot
from coterie.queries.links.evaluation import PRECISION_AT, HeldOutScores, draw_evaluation
from coterie.queries.links.features import FEATURES, Floats, NodePairs, pair_features
from coterie.queries.links.model import LinkModel
from coterie.queries.links.reasons import Reason, reasons_for
from coterie.queries.links.regression import CLASSIC
from coterie.queries.links.split import GivenPairs, locate_pairs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class LinkPrediction(Result):
    """Proposed links, the best first. None is an edge already.

    Attributes:
        edges: A row of two ids for each.
        scores: From 0 to 1. They rank pairs, and are no probabilities.
        auc: The probability that a held-out edge scores above a random unlinked pair; None without a test.
        two_hop_auc: The same among pairs with a common neighbour, which is the harder test.
        precision: The share of held-out edges among the best 100 two-hop candidates.
        split: How the held-out edges were chosen: "time", "random" or "given".
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {
        "source": "NODE",
        "target": "NODE",
        "source_id": "ANY",
        "target_id": "ANY",
        "score": "FLOAT",
        "common_neighbours": "INTEGER",
        "via": "LIST<ANY>",
        "reason": "STRING",
    }
    WRITES_TO = NEW_RELATIONSHIPS

    def __init__(
        self,
        snapshot: Snapshot,
        pairs: NodePairs,
        scores: Floats,
        model: LinkModel,
        evaluation: HeldOutScores,
        n_threads: int,
    ) -> None:
        self._snapshot, self._model, self._evaluation = snapshot, model, evaluation
        self._ensemble, self._pairs, self._n_threads = model.ensemble, pairs, n_threads
        self.edges, self.scores, self.split = snapshot.ids[pairs], scores, evaluation.split
        self.auc = evaluation.test.auc(evaluation.ensemble)
        self.two_hop_auc = evaluation.test.two_hop_auc(evaluation.ensemble)
        self.precision = evaluation.test.precision(evaluation.ensemble)

    def score(self, pairs: GivenPairs) -> Floats:
        """The scores of any pairs of ids, by the latest graph."""
        return self._model.score(self._located(pairs), self._n_threads)

    def explain(self, pairs: "GivenPairs | None" = None) -> "pd.DataFrame":
        """The proposals, or any pairs of ids, each with its number of `common_neighbours` and a `reason`.

        `via` lists the five common neighbours that have the fewest links, since those say the most.
        """
        import pandas as pd

        located = self._pairs if pairs is None else self._located(pairs)
        table = pd.DataFrame(self._snapshot.ids[located], columns=["source", "target"])
        table["score"] = self.scores if pairs is None else self._model.score(located, self._n_threads)
        return table.join(pd.DataFrame(reasons_for(self._snapshot, located), columns=Reason._fields))

    @cached_property
    def _reasons(self) -> dict[str, list[Any]]:
        reasons = reasons_for(self._snapshot, self._pairs)
        return {name: [each[place] for each in reasons] for place, name in enumerate(Reason._fields)}

    @property
    def reasons(self) -> list[str]:
        """A sentence for each proposal."""
        return self._reasons["reason"]

    def features(self, pairs: GivenPairs) -> "pd.DataFrame":
        """The features of any pairs of ids, on the latest graph with all its edges."""
        import pandas as pd

        located, ensemble = self._located(pairs), self._ensemble
        features = pair_features(ensemble.latest, located, ensemble.length, self._n_threads, is_exact=True)
        table = pd.DataFrame(features, columns=FEATURES[: features.shape[1]])
        ends = pd.DataFrame(self._snapshot.ids[located], columns=["source", "target"])
        return pd.concat([ends, table], axis=1)

    def _located(self, pairs: GivenPairs) -> NodePairs:
        located = locate_pairs(self._snapshot, pairs, "pairs")
        if len(loops := np.flatnonzero(located[:, 0] == located[:, 1])):
            node = self._snapshot.ids.item(located[loops[0], 0])
            raise ArgumentError(f"pairs: {node!r} is paired with itself")
        return located

    def evaluation(self) -> "pd.DataFrame":
        """The test's figures for the whole model, for each member, and for the classic indices."""
        import pandas as pd

        return pd.DataFrame(self._evaluation_rows()).set_index("model")

    def _evaluation_rows(self) -> list[dict[str, Any]]:
        found, members = self._evaluation, self._ensemble.members
        models: list[tuple[str, Floats, dict[str, Any]]] = [
            ("ensemble", found.ensemble, {}),
            ("adamic_adar", found.others["adamic_adar"], {}),
        ]
        for place, member in enumerate(members):
            about = {
                "sparsifier": member.sparsifier,
                "weight": float(self._ensemble.weights[place]),
                "features": [FEATURES[feature] for feature in member.features],
            }
            models.append((f"member {place + 1}", found.members[place], about))
        models += [(name, scores, {}) for name, scores in found.others.items() if name != "adamic_adar"]
        test = found.test
        return [
            {
                "model": name,
                "auc": test.auc(scores),
                "precision": test.precision(scores),
                "two_hop_auc": test.two_hop_auc(scores),
                **about,
            }
            for name, scores, about in models
        ]

    def __len__(self) -> int:
        return len(self.scores)

    def _columns(self) -> dict[str, Column]:
        return {"source": self.edges[:, 0], "target": self.edges[:, 1], "score": self.scores}

    def readable_table(self) -> "pd.DataFrame":
        return super().readable_table().assign(reason=self.reasons)

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        names, rows, count = super().preview(n_rows)
        reasons = reasons_for(self._snapshot, self._pairs[: len(rows)])
        return (
            [*names, "reason"],
            [(*row, each.reason) for row, each in zip(rows, reasons, strict=True)],
            count,
        )

    def yielded(self) -> dict[str, Field]:
        columns = {name: np.ascontiguousarray(column) for name, column in self._columns().items()}
        return {**columns, "source_id": columns["source"], "target_id": columns["target"], **self._reasons}

    def summary(self) -> dict[str, Any]:
        return {
            "auc": self.auc,
            "precision": self.precision,
            "two_hop_auc": self.two_hop_auc,
            "split": self.split,
        }

    def fields(self) -> dict[str, Any]:
        proposed = {"edges": self.edges.tolist(), "scores": self.scores.tolist(), "reasons": self.reasons}
        return {**proposed, **self.summary(), "evaluation": self._evaluation_rows()}

    def _write_payload(self) -> NewRelationships:
        return NewRelationships(
            self.edges[:, 0],
            self.scores,
            self._snapshot.generation,
            self.edges[:, 1],
            {"reason": np.array(self.reasons, object)},
        )

    def advice(self) -> str:
        found = self._evaluation
        best = max(found.test.precision(found.others[name]) or 0 for name in CLASSIC)
        if self.stats["settings"]["method"] != "deds" or self.precision is None or best <= self.precision:
            return ""
        text = f"A classic index alone, on all edges, has a precision of {best:.2f}. "
        return text + option("method", '"auto"') + " usually closes the gap."

    def __repr__(self) -> str:
        text = f"Proposed links: {len(self):,}"
        if self.auc is None or self.precision is None:
            return f"{text}; no held-out edges to test on"
        quality = f"AUC {self.auc:.3f} and precision {self.precision:.2f} at {PRECISION_AT}"
        return f"{text}; {quality} ({self.split} split)"

    def _draw(self, figure: "Figure") -> None:
        figure.suptitle(repr(self))
        if self.auc is not None:
            draw_evaluation(figure, self._evaluation)
