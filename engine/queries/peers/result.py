"""The result of `classify_peers`, and its plots of accuracy and traffic."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from coterie.loaders import Column
from coterie.model.ids import Id, locate
from coterie.model.results import CypherType, NodeValues
from coterie.queries.common.plot_style import BLUE, GREEN, GREY, LIGHT_BLUE, ORANGE, style_axes
from coterie.queries.peers.network import LEAST_DEGREES, METHODS
from coterie.queries.peers.tables import TableSource, Values, read_table
from coterie.queries.peers.training import Experiment, MethodRun

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = dict(zip(METHODS, (GREY, GREEN, BLUE, LIGHT_BLUE, ORANGE), strict=True))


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

    def __init__(self, experiment: Experiment, method: str, runs: dict[str, MethodRun]) -> None:
        self._experiment, self._runs, own = experiment, runs, runs[method]
        super().__init__(experiment.network.snapshot, own.accuracies)
        self.method, self.rows_sent, self.messages = method, own.rows_sent, own.n_messages
        self.accuracy, self.by_level = self._mean(own), self._by_level(own)

    def predict(self, peer: Id, features: TableSource) -> Values:
        """The label that this peer gives to each row of a matrix, a data frame or a file, or to one row."""
        model = self._runs[self.method].models[locate(self.ids, peer, "peer")]
        encoding, source = self._experiment.encoding, _as_rows(features)
        scaled = encoding.scaled(encoding.features(read_table(source, "features"), "features"))
        return encoding.classes[model.decide(self._experiment.trainer.design(scaled, model.centres))]

    def compare(self) -> "pd.DataFrame":
        """All five methods on the same rows, test and churn. Those that have not run yet run now."""
        import pandas as pd

        self._runs = {name: self._runs.get(name) or self._experiment.run(name) for name in METHODS}
        return pd.DataFrame(self._comparison()).set_index("method")

    def _mean(self, run: MethodRun) -> float:
        return float(run.accuracies[self._experiment.network.stays].mean())

    def _by_level(self, run: MethodRun) -> dict[int, float]:
        network = self._experiment.network
        levels, accuracies = network.levels[network.stays], run.accuracies[network.stays]
        return {int(level): float(accuracies[levels == level].mean()) for level in np.unique(levels)}

    def _comparison(self) -> list[dict[str, Any]]:
        return [
            {
                "method": name,
                "accuracy": self._mean(run),
                "rows_sent": run.rows_sent,
                "messages": run.n_messages,
                **{f"level_{level}": mean for level, mean in self._by_level(run).items()},
            }
            for name, run in self._runs.items()
        ]

    def _columns(self) -> dict[str, Column]:
        network, shards = self._experiment.network, self._experiment.trainer.shards
        own_rows = np.zeros(len(self.ids), np.int64)
        own_rows[shards.owners] = shards.sizes
        return {
            "id": self.ids,
            "value": self.values,
            "level": network.levels,
            "own_rows": own_rows,
            "rows": self._runs[self.method].rows_held,
            "left": ~network.stays,
            **{name: each.accuracies for name, each in self._runs.items() if name != self.method},
        }

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        if len(self._runs) == 1:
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
        n_empty = np.count_nonzero(self._runs[self.method].rows_held == 0)
        if not n_empty:
            return ""
        return f"Peers that ended with no rows, and guess the commonest label: {n_empty:,}."

    def __repr__(self) -> str:
        n_left = np.count_nonzero(~self._experiment.network.stays)
        left = f", of which {n_left:,} left" if n_left else ""
        return (
            f"Classifiers of {len(self):,} peers{left} ({self.method}): mean accuracy {self.accuracy:.1%} "
            f"on {len(self._experiment.trainer.test):,} test rows, {self.rows_sent:,} rows sent"
        )

    def _draw(self, figure: "Figure") -> None:
        figure.set_size_inches(10, 4.2)
        figure.suptitle(f"{self.method}: mean accuracy {self.accuracy:.1%}, {self.rows_sent:,} rows sent")
        left, right = figure.subplots(1, 2)
        _draw_levels(left, {name: self._by_level(each) for name, each in self._runs.items()})
        if len(self._runs) == 1:
            _draw_histogram(right, self.values[self._experiment.network.stays], self.method)
        else:
            _draw_costs(right, {name: each.rows_sent for name, each in self._runs.items()})
        style_axes(left, right)


def _as_rows(features: Any) -> Any:
    """One row becomes a table of one."""
    if hasattr(features, "to_frame"):
        return features.to_frame().T
    is_row = isinstance(features, list | tuple | np.ndarray) and len(features) and np.isscalar(features[0])
    return [features] if is_row else features


def _draw_levels(axes: "Axes", by_method: dict[str, dict[int, float]]) -> None:
    width = 0.8 / len(by_method)
    for place, (method, means) in enumerate(by_method.items()):
        middles = np.array(list(means)) - 0.4 + (place + 0.5) * width
        axes.bar(middles, list(means.values()), width, color=COLOURS[method])
    axes.set_xticks(range(1, 6), [f"{level}\n{least}+" for level, least in enumerate(LEAST_DEGREES, 1)])
    axes.set(xlabel="hubness level, and its neighbours", ylabel="mean accuracy", xlim=(0.5, 5.5), ylim=(0, 1))


def _draw_histogram(axes: "Axes", accuracies: Column, method: str) -> None:
    axes.hist(accuracies, bins=50, range=(0, 1), color=COLOURS[method])
    axes.set(xlabel="accuracy", ylabel="peers")


def _draw_costs(axes: "Axes", rows_sent: dict[str, int]) -> None:
    """The bars also serve as the legend of the colours."""
    bars = axes.barh(list(rows_sent), list(rows_sent.values()), color=[COLOURS[name] for name in rows_sent])
    axes.bar_label(bars, [f"{count:,}" for count in rows_sent.values()], padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.25)
    axes.set_xlabel("rows sent")
