"""The answer to a partition query."""

from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.partition import cut_of_parts
from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids
from coterie.model.columns import as_values
from coterie.model.edge_values import edge_weights
from coterie.model.results import CypherType, Field, NodeValues
from coterie.model.snapshot import Snapshot
from coterie.queries.common.options import whole
from coterie.queries.partition.line import inverse, sorted_by
from coterie.queries.partition.problem import Parts

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MOST_CELLS = 200  # along a side of the matrix
ARCS_AT_ONCE = 1 << 20


class EdgeCounts(NamedTuple):
    """What a result tells about the edges. The counts of a graph's shards add up to the graph's."""

    cuts: NDArray[np.float64]  # the weight that leaves each part
    total: float
    by_rank: NDArray[np.int64] | None  # None if the snapshot has the edges, to count when they are drawn
    degrees: NDArray[np.integer[Any]]


class Partition(NodeValues):
    """`values` holds each node's part, counted from 0 unless the parts came with names.

    Attributes:
        cut: The weight of the edges between parts, or their number if the graph has no weights.
        cut_share: That, as a share of all edges' weight.
        imbalance: The furthest that a part's weight is from the mean, as a share of it, over all the weights.
        edge_imbalance: The same for the parts' edge ends.
        moves: How many nodes of the warm start are now in another part; 0 with none.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = NodeValues.YIELDS | {"value": "INTEGER", "rank": "INTEGER"}
    value_heading = "part"

    def __init__(
        self,
        snapshot: Snapshot,
        values: Parts,
        n_parts: int,
        node_weights: list[NDArray[np.float64]],
        order: NDArray[np.int32] | None,
        earlier: Parts | None,
        counts: EdgeCounts | None = None,
        names: Column | None = None,
    ) -> None:
        """`counts` must be given if the snapshot's edges are on a cluster."""
        super().__init__(snapshot, values if names is None else names[values])
        self._numbers, self._names = values, np.arange(n_parts) if names is None else names
        self._snapshot, self._order = snapshot, order
        self._sizes = np.bincount(values, minlength=n_parts)
        self._weights = [np.bincount(values, each, n_parts).astype(np.float64) for each in node_weights]
        self._cuts, total, self._by_rank, degrees = counts or _count_edges(snapshot, values, n_parts)
        self._edge_ends = np.bincount(values, degrees, n_parts).astype(np.int64)
        self._cut_of = "weight" if "weight" in snapshot.roles else "edges"
        self.cut = float(self._cuts.sum() / 2)
        self.cut_share = self.cut / (total or 1)
        self.imbalance = max(map(_imbalance, self._weights))
        self.edge_imbalance = _imbalance(self._edge_ends)
        self.moves = 0 if earlier is None else int(np.count_nonzero((earlier >= 0) & (earlier != values)))

    @cached_property
    def rank(self) -> NDArray[np.int32]:
        """Each node's place on a line on which the parts follow each other, aligned with `ids`."""
        if self._order is not None:
            return inverse(self._order)
        return inverse(sorted_by(np.arange(len(self), dtype=np.int32), self._numbers))

    @property
    def splits(self) -> NDArray[np.int64]:
        """The first rank of each part after 0, so that a part is `splits.searchsorted(rank, "right")`."""
        return self._sizes.cumsum()[:-1]

    @property
    def parts(self) -> "pd.DataFrame":
        """A row for each part: its `nodes`, `weight`, `cut`, `first_rank` and `edge_ends`.

        Further weights are `weight_2`, `weight_3` and so on.
        """
        import pandas as pd

        return pd.DataFrame(self._part_columns())

    def members(self, part: int | str) -> Ids:
        """The ids in a part, which `g.where(nodes=...)` takes."""
        if self._numbers is self.values:
            whole(0, len(self._sizes) - 1).check(part, "part")
        elif part not in self._names.tolist():
            raise ArgumentError(f"there is no part {part!r:.80}")
        members: Ids = self.ids[self._numbers == as_values(self._names).index(part)]
        return members

    def _part_columns(self) -> dict[str, Column]:
        return {
            "part": self._names,
            "nodes": self._sizes,
            "weight": self._weights[0],
            "cut": self._cuts,
            "first_rank": self._sizes.cumsum() - self._sizes,
            "edge_ends": self._edge_ends,
            **{f"weight_{number}": each for number, each in enumerate(self._weights[1:], 2)},
        }

    def _columns(self) -> dict[str, Column]:
        return {**super()._columns(), "rank": self.rank}

    def _preview_order(self, n_rows: int) -> Column:
        return np.argsort(self._numbers, kind="stable")

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        """Shows the parts, which say more than the first few nodes would."""
        columns = self._part_columns()
        rows = zip(*(column[:n_rows].tolist() for column in columns.values()), strict=True)
        return list(columns), list(rows), len(self._sizes)

    def summary(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("cut", "cut_share", "imbalance", "edge_imbalance", "moves")
        }

    def fields(self) -> dict[str, Any]:
        columns = {name: column.tolist() for name, column in self._part_columns().items()}
        parts = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return {
            **super().fields(),
            "rank": self.rank.tolist(),
            "splits": self.splits.tolist(),
            "parts": parts,
        }

    def __repr__(self) -> str:
        fullest = self._edge_ends.max() / (self._edge_ends.mean() or 1)
        moved = f", {self.moves:,} moved" if self.moves else ""
        return (
            f"Partition of {len(self):,} nodes into {len(self._sizes):,} parts: cut {self.cut:,.10g} "
            f"({self.cut_share:.2%} of the {self._cut_of}), imbalance {self.imbalance:.2%}{moved}; "
            f"the fullest part has {fullest:.3g} times the mean of edge ends"
        )

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.partition.plot import draw_partition

        figure.suptitle(f"{len(self._sizes):,} parts cut {self.cut_share:.2%} of the {self._cut_of}")
        snapshot, by_rank = self._snapshot, self._by_rank
        if by_rank is None:
            by_rank = count_by_rank(snapshot.indptr, snapshot.indices, self.rank)
        draw_partition(figure, snapshot, self._numbers, by_rank, max(self._weights, key=_imbalance))


class ScoredPartition(Partition):
    """A `Partition` that the user gave. Its parts keep their names."""

    YIELDS: ClassVar[dict[str, CypherType]] = Partition.YIELDS | {"value": "ANY", "summary": "MAP"}

    def yielded(self) -> dict[str, Field]:
        """The figures are what was asked for, and a reading procedure has no other place for them."""
        return {**super().yielded(), "summary": [self.summary(), *[None] * (len(self) - 1)]}


def _count_edges(snapshot: Snapshot, part: Parts, n_parts: int) -> EdgeCounts:
    weights = edge_weights(snapshot)
    cuts = cut_of_parts(snapshot.indptr, snapshot.indices, weights, part, n_parts)
    total = snapshot.n_edges if weights is None else float(weights.sum()) / 2
    return EdgeCounts(cuts, total, None, np.diff(snapshot.indptr))


def _imbalance(loads: NDArray[Any]) -> float:
    return float(np.abs(loads / loads.mean() - 1).max()) if loads.any() else 0.0


def count_by_rank(
    indptr: NDArray[np.int64], indices: NDArray[np.int32], rank: NDArray[np.int32]
) -> NDArray[np.int64]:
    """The adjacency matrix in the order of the ranks, shrunk to a picture."""
    n_cells = min(len(rank), MOST_CELLS)
    cell = (rank.astype(np.int64) * n_cells // len(rank)).astype(np.int32)
    counts = np.zeros(n_cells**2, np.int64)
    for first, end in pairwise([*indptr.searchsorted(np.arange(0, len(indices), ARCS_AT_ONCE)), len(rank)]):
        rows = np.repeat(cell[first:end] * n_cells, np.diff(indptr[first : end + 1]))
        counts += np.bincount(rows + cell[indices[indptr[first] : indptr[end]]], minlength=n_cells**2)
    return counts.reshape(n_cells, n_cells)
