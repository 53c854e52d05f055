"""The answer to `classify_peers`."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from coterie.loaders import Column
from coterie.model.ids import Id, locate
from coterie.model.results import CypherType, NodeValues
from coterie.queries.peers.network import METHODS
from coterie.queries.peers.study import Outcome, Study
from coterie.queries.peers.tables import TableSource, Values, read_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class PeerClassifiers(NodeValues):
    """A classifier for each peer. `values[i]` is the accuracy of that of `ids[i]` on the test rows.

    Attributes:
        accuracy: The mean over the peers that stayed.
        by_level: That mean for each hubness level that has such peers, from 1, the hubs, to 5.
        rows_sent: Every row, each time that it was put on a link.
        messages: The offers, requests and models that were sent.
        method: How the models travelled.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {}

    def __init__(self, study: Study, method: str, outcomes: dict[str, Outcome]) -> None:
        self._study, self._outcomes, own = study, outcomes, outcomes[method]
        super().__init__(study.network.snapshot, own.accuracies)
        self.method, self.rows_sent, self.messages = method, own.rows_sent, own.n_messages
        self.accuracy, self.by_level = self._mean(own), self._by_level(own)

    def predict(self, peer: Id, features: TableSource) -> Values:
        """The label that this peer gives to each row of a matrix, a data frame or a file, or to one row."""
        model = self._outcomes[self.method].models[locate(self.ids, peer, "peer")]
        encoding, source = self._study.encoding, _as_rows(features)
        scaled = encoding.scaled(encoding.features(read_table(source, "features"), "features"))
        return encoding.classes[model.decide(self._study.trainer.design(scaled, model.centres))]

    def compare(self) -> "pd.DataFrame":
        """All five methods on the same rows, test and churn. Those that have not run yet run now."""
        import pandas as pd

        self._outcomes = {name: self._outcomes.get(name) or self._study.run(name) for name in METHODS}
        return pd.DataFrame(self._comparison()).set_index("method")

    def _mean(self, outcome: Outcome) -> float:
        return float(outcome.accuracies[self._study.network.stays].mean())

    def _by_level(self, outcome: Outcome) -> dict[int, float]:
        network = self._study.network
        levels, accuracies = network.levels[network.stays], outcome.accuracies[network.stays]
        return {int(level): float(accuracies[levels == level].mean()) for level in np.unique(levels)}

    def _comparison(self) -> list[dict[str, Any]]:
        return [
            {
                "method": name,
                "accuracy": self._mean(outcome),
                "rows_sent": outcome.rows_sent,
                "messages": outcome.n_messages,
                **{f"level_{level}": mean for level, mean in self._by_level(outcome).items()},
            }
            for name, outcome in self._outcomes.items()
        ]

    def _columns(self) -> dict[str, Column]:
        network, shards = self._study.network, self._study.trainer.shards
        own_rows = np.zeros(len(self.ids), np.int64)
        own_rows[shards.owners] = shards.sizes
        return {
            "id": self.ids,
            "value": self.values,
            "level": network.levels,
            "own_rows": own_rows,
            "rows": self._outcomes[self.method].rows_held,
            "left": ~network.stays,
            **{name: each.accuracies for name, each in self._outcomes.items() if name != self.method},
        }

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        if len(self._outcomes) == 1:
            return super().preview(n_rows)
        rows = self._comparison()
        shown = [tuple(round(v, 3) if isinstance(v, float) else v for v in row.values()) for row in rows]
        return list(rows[0]), shown[:n_rows], len(rows)

    def summary(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("method", "accuracy", "rows_sent", "messages")}

    def fields(self) -> dict[str, Any]:
        by_level = {str(level): mean for level, mean in self.by_level.items()}
        return {**super().fields(), "by_level": by_level, "methods": self._comparison()}

    def advice(self) -> str:
        n_empty = np.count_nonzero(self._outcomes[self.method].rows_held == 0)
        return (
            f"Peers that ended with no rows, and guess the commonest label: {n_empty:,}." if n_empty else ""
        )

    def __repr__(self) -> str:
        n_left = np.count_nonzero(~self._study.network.stays)
        return (
            f"Classifiers of {len(self):,} peers{f', of which {n_left:,} left' if n_left else ''} "
            f"({self.method}): mean accuracy {self.accuracy:.1%} on {len(self._study.trainer.test):,} test "
            f"rows, {self.rows_sent:,} rows sent"
        )

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.peers.plot import draw_costs, draw_levels, draw_spread

        figure.set_size_inches(10, 4.2)
        figure.suptitle(f"{self.method}: mean accuracy {self.accuracy:.1%}, {self.rows_sent:,} rows sent")
        left, right = figure.subplots(1, 2)
        draw_levels(left, {name: self._by_level(each) for name, each in self._outcomes.items()})
        if len(self._outcomes) == 1:
            draw_spread(right, self.values[self._study.network.stays], self.method)
        else:
            draw_costs(right, {name: each.rows_sent for name, each in self._outcomes.items()})
        for axes in left, right:
            axes.spines[["top", "right"]].set_visible(False)


def _as_rows(features: Any) -> Any:
    """One row becomes a table of one."""
    if hasattr(features, "to_frame"):
        return features.to_frame().T
    is_row = isinstance(features, list | tuple | np.ndarray) and len(features) and np.isscalar(features[0])
    return [features] if is_row else features
