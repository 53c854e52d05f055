"""The answer to a domination query."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.domination import MarkovChain
from coterie.loaders import Column
from coterie.model.ids import Id
from coterie.model.results import CypherType, Field, Result, WritePayload
from coterie.queries.common.plot_style import BLUE, ORANGE, style_axes
from coterie.queries.dominate.exact import gains_along
from coterie.queries.dominate.problem import Order, WalkGraph

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_MARKERS = 40


class Domination(Result):
    """The chosen nodes. The table has what each added, and the hitting time and reach up to it.

    Its columns are `id`, the `size` of the set so far, the `time_saved` off the sum of hitting times, the
    `reach_added`, `hitting_time` and `reach`.

    Attributes:
        nodes: Their ids, in the order chosen.
        hitting_time: The mean steps from any other node to one of them, where a miss counts as `length`.
        reach: The expected number of nodes whose walk meets one of them, with themselves.
        share: That, as a share of all nodes.
        method: The one that was used; `auto` gives "exact" or "exact+sampled".
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {
        "node": "NODE",
        "id": "ANY",
        "size": "INTEGER",
        "time_saved": "FLOAT",
        "reach_added": "FLOAT",
        "hitting_time": "FLOAT",
        "reach": "FLOAT",
    }

    def __init__(
        self,
        graph: WalkGraph,
        chain: MarkovChain,
        order: Order,
        method: str,
        known_gains: NDArray[np.float64],
        n_threads: int,
    ) -> None:
        snapshot = graph.snapshot
        self._graph, self._snapshot, self._order, self._length = graph, snapshot, order, chain.length
        self._gains, self._n_threads = known_gains, n_threads
        self.nodes: list[Id] = snapshot.ids[order].tolist()
        self.method = method
        total_time, self.reach = chain.evaluate(order)
        self.hitting_time = total_time / max(snapshot.n_nodes - len(order), 1)
        # Rounded, so that a share which was asked for and reached is not reported as just below it.
        self.share = round(self.reach / snapshot.n_nodes, 12) if snapshot.n_nodes else 1.0

    def _first_rows(self, count: int) -> dict[str, Column]:
        """The table's first rows. Gains that the method did not find are costly, so are computed here."""
        order, n_nodes = self._order[:count], self._snapshot.n_nodes
        if len(self._gains) < len(order):
            self._gains = gains_along(self._graph, self._length, order, self._n_threads)
        time_saved, reach_added = self._gains[: len(order)].T.copy()
        size = np.arange(1, len(order) + 1)
        hitting_time = (self._length * n_nodes - time_saved.cumsum()) / np.maximum(n_nodes - size, 1)
        reach = reach_added.cumsum()
        if len(order) == len(self._order):  # make the last row equal the fields exactly
            hitting_time[-1:], reach[-1:] = self.hitting_time, self.reach
        return {
            "id": self._snapshot.ids[order],
            "size": size,
            "time_saved": time_saved,
            "reach_added": reach_added,
            "hitting_time": hitting_time,
            "reach": reach,
        }

    def _columns(self) -> dict[str, Column]:
        return self._first_rows(len(self._order))

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        columns = self._first_rows(n_rows)
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return list(columns), list(rows), len(self._order)

    def yielded(self) -> dict[str, Field]:
        columns = self._columns()
        return {"node": columns["id"], **columns}

    def summary(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("hitting_time", "reach", "share", "method")}

    def fields(self) -> dict[str, Any]:
        return {"nodes": self.nodes, **self.summary()}

    def _write_payload(self) -> WritePayload:
        ids = self._snapshot.ids[np.sort(self._order)]
        return WritePayload(ids, np.ones(len(ids), bool), self._snapshot.generation)

    def __repr__(self) -> str:
        return (
            f"Domination by {len(self.nodes):,} of {self._snapshot.n_nodes:,} nodes ({self.method}): hitting "
            f"time {self.hitting_time:.3f} of {self._length}, reach {self.reach:,.1f} ({self.share:.1%})"
        )

    def _draw(self, figure: "Figure") -> None:
        """Draws hitting time and reach against the number of nodes chosen, from none."""
        figure.set_size_inches(10, 4.2)
        figure.suptitle(
            f"{self.share:.1%} of the walks of length {self._length} meet one of {len(self.nodes):,} nodes"
        )
        columns = self._columns()
        left, right = figure.subplots(1, 2)
        marker = "o" if len(self.nodes) <= MOST_MARKERS else ""
        left.plot(np.r_[self._length, columns["hitting_time"]], color=BLUE, marker=marker, markersize=4)
        left.set(title="hitting time", ylabel="mean steps from the other nodes")
        right.plot(np.r_[0, columns["reach"]], color=ORANGE, marker=marker, markersize=4)
        right.set(title="reach", ylabel=f"walks that hit, of {self._snapshot.n_nodes:,}")
        for axes in left, right:
            axes.set_xlabel("nodes chosen")
            axes.locator_params(axis="x", integer=True)
        style_axes(left, right, grid=True)
