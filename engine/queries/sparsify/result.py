"""The result of `sparsify`, and its plot of the degrees before and after."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.sparsify import edge_ends
from coterie.loaders import Column, Ids
from coterie.model.columns import number_text
from coterie.model.ids import NodePairs
from coterie.model.results import AnyGraph, CypherType, Field, Result, WritePayload
from coterie.model.snapshot import Snapshot
from coterie.queries.common.plot_style import BLUE, LIGHT_BLUE, ORANGE, style_axes
from coterie.queries.sparsify.methods import FILTERS, EdgeSelection
from coterie.queries.sparsify.quality import quality

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sparsified(Result):
    """The edges to keep.

    Attributes:
        edges: A row of two ids for each, sorted.
        scores: For each of `edges`, its profit for a unit of cost; or under a filter, the alpha above
            which it is kept; or under `auto`, a number that is higher for the edges that matter more.
        profit, cost: The totals of what was chosen. None under a filter or `auto`, which have neither.
        bound: No choice within the budget, or of as many edges, has more profit.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {
        "source": "NODE",
        "target": "NODE",
        "source_id": "ANY",
        "target_id": "ANY",
        "score": "FLOAT",
    }
    WRITES_TO = "relationships"

    def __init__(self, snapshot: Snapshot, method: str, selection: EdgeSelection, n_threads: int) -> None:
        self._snapshot, self._method, self._n_threads = snapshot, method, n_threads
        kept = np.flatnonzero(selection.is_kept)
        self._ends = edge_ends(snapshot.indptr, snapshot.indices).take(kept, axis=0)
        self.edges: Ids = snapshot.ids.take(self._ends)
        self.scores = selection.score.take(kept)
        self._drops_best_edges = selection.drops_best_edges
        self.profit, self.cost, self.bound = selection.profit, selection.cost, selection.bound

    def advice(self) -> str:
        if self._drops_best_edges:
            return (
                "That is too few for each node's best edge, so some nodes keep none. Keep more to avoid it."
            )
        return ""

    def __len__(self) -> int:
        return len(self.edges)

    @cached_property
    def graph(self) -> AnyGraph:
        """Every node, and the rows of the kept pairs. It takes any query."""
        return self._origin.subgraph(pairs=NodePairs(self._snapshot.ids, self._ends))

    def quality(self) -> dict[str, float]:
        """How much of the graph's structure survived.

        `degree_correlation` is Spearman's, of the degrees before and after. `pagerank_overlap` is the share
        of the top tenth by PageRank that stays there. `clustering_change` is that of the mean coefficient.
        """
        return quality(self._snapshot, self._ends, self._n_threads)

    def _columns(self) -> dict[str, Column]:
        return {"source": self.edges[:, 0], "target": self.edges[:, 1], "score": self.scores}

    def _preview_order(self, n_rows: int) -> Column:
        return np.argsort(self.scores if self._method in FILTERS else -self.scores, kind="stable")

    def yielded(self) -> dict[str, Field]:
        return {**self._columns(), "source_id": self.edges[:, 0], "target_id": self.edges[:, 1]}

    def summary(self) -> dict[str, Any]:
        return {"kept": len(self), "profit": self.profit, "cost": self.cost, "bound": self.bound}

    def fields(self) -> dict[str, Any]:
        return {**self.summary(), "edges": self.edges.tolist(), "scores": self.scores.tolist()}

    def _write_payload(self) -> WritePayload:
        chosen = np.ones(len(self), bool)
        return WritePayload(self.edges[:, 0], chosen, self._snapshot.generation, self.edges[:, 1])

    def __repr__(self) -> str:
        total = self._snapshot.n_edges
        text = f"Kept {len(self):,} of {total:,} edges ({len(self) / max(total, 1):.1%}) by {self._method}"
        if self.profit is None or self.bound is None or self.cost is None:
            return text
        profit, bound, cost = map(number_text, (self.profit, self.bound, self.cost))
        return f"{text}: profit {profit} (bound {bound}) at cost {cost}"

    def _draw(self, figure: "Figure") -> None:
        after: NDArray[np.int64] = np.bincount(self._ends.ravel(), minlength=self._snapshot.n_nodes)
        figure.suptitle(repr(self).partition(":")[0])
        _draw_degrees(figure, np.diff(self._snapshot.indptr), after)


def _draw_degrees(figure: "Figure", before: NDArray[np.int64], after: NDArray[np.int64]) -> None:
    figure.set_size_inches(10, 4.2)
    tails, shares = figure.subplots(1, 2)
    for degrees, label, colour in (before, "all edges", LIGHT_BLUE), (after, "kept edges", BLUE):
        values, counts = np.unique(degrees[degrees > 0], return_counts=True)
        tails.plot(values, counts[::-1].cumsum()[::-1], ".-", color=colour, label=label, markersize=3)
    tails.set(xlabel="degree", ylabel="nodes with that or more", title="degrees")
    tails.legend()

    values, places = np.unique(before[before > 0], return_inverse=True)
    shares.scatter(values, np.bincount(places, after[before > 0]) / np.bincount(places) / values, 10, BLUE)
    shares.axhline(after.sum() / max(before.sum(), 1), color=ORANGE, linewidth=1, label="the whole graph")
    n_isolated = np.count_nonzero((before > 0) & (after == 0))
    shares.set(xlabel="degree before", ylabel="share of edges kept", ylim=(-0.02, 1.02))
    shares.set_title(f"who keeps them; {n_isolated:,} nodes keep none")
    shares.legend()
    if len(values):
        tails.set(xscale="log", yscale="log")
        shares.set(xscale="log")
    style_axes(tails, shares)
