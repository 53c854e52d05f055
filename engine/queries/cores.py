"""The query `cores`: the k-core decomposition of a graph."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.cores import core_numbers
from coterie.loaders import Ids
from coterie.model.results import AnyGraph, CypherType, NodeValues
from coterie.model.snapshot import Snapshot
from coterie.queries.common.declaration import Footprint, query
from coterie.queries.common.options import ProgressOption, whole
from coterie.queries.common.plot_style import BLUE, LIGHT_BLUE, style_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Cores(NodeValues):
    """`values` holds each node's core number, and `degeneracy` is the largest."""

    YIELDS: ClassVar[dict[str, CypherType]] = NodeValues.YIELDS | {"value": "INTEGER"}
    value_heading = "core"

    def __init__(self, snapshot: Snapshot, values: NDArray[np.int32], order: NDArray[np.int32]) -> None:
        super().__init__(snapshot, values)
        self._order = order
        self.degeneracy = int(values[order[-1]]) if len(order) else 0

    @cached_property
    def order(self) -> Ids:
        """The ids in a degeneracy order: no node has more later neighbours than its core number."""
        return self.ids[self._order]

    def core(self, k: int) -> AnyGraph:
        """The k-core: the largest subgraph in which every node has k neighbours or more."""
        return self._origin.subgraph(self.ids[self.values >= whole(0).check(k, "k")])

    def summary(self) -> dict[str, Any]:
        return {"degeneracy": self.degeneracy}

    def fields(self) -> dict[str, Any]:
        return {**super().fields(), "order": self.order.tolist()}

    def __repr__(self) -> str:
        innermost = np.count_nonzero(self.values == self.degeneracy)
        return (
            f"Cores of {len(self):,} nodes: degeneracy {self.degeneracy}, {innermost:,} in the innermost core"
        )

    def _draw(self, figure: "Figure") -> None:
        shells = np.bincount(self.values, minlength=1)
        levels = np.arange(len(shells))
        axes = figure.subplots()
        axes.bar(levels, shells, color=LIGHT_BLUE, label="core number exactly k")
        axes.step(levels, shells[::-1].cumsum()[::-1], where="mid", color=BLUE, label="in the k-core")
        axes.set(xlabel="k", ylabel="nodes", yscale="log" if len(self) else "linear")
        axes.set_title(f"Cores: degeneracy {self.degeneracy}")
        axes.locator_params(axis="x", integer=True)
        axes.legend()
        style_axes(axes)


@query(footprint=Footprint(per_node=12, per_edge=0))
def cores(snapshot: Snapshot, *, progress: ProgressOption = None) -> Cores:
    """The core number of each node, the degeneracy, and a degeneracy order.

    A node's core number is the largest k for which it lies in a subgraph where every node has at least k
    neighbours. Time and memory are linear in the graph.
    """
    if callable(progress):
        progress("peeling", 0, None)
    return Cores(snapshot, *core_numbers(snapshot.indptr, snapshot.indices))
