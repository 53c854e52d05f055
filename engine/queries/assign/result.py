"""The answer to an assign query."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import Column, Ids
from coterie.model.columns import number_text
from coterie.model.ids import Id
from coterie.model.results import CypherType, NodeValues
from coterie.model.snapshot import Snapshot
from coterie.queries.assign.classes import Classes
from coterie.queries.assign.criteria import MapData
from coterie.queries.assign.problem import Labelling, Labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LOCAL_OPTIMUM = "local optimum"


class ClassAssignment(NodeValues):
    """`values` holds the id of each node's class.

    Attributes:
        objective: alpha * normalization * assignment_cost + (1 - alpha) * cut.
        assignment_cost: The sum of `costs`.
        cut: The weight of the edges between classes, or their number if the graph has no weights.
        normalization: The factor cN.
        loads: The number of nodes in each class, by its id, in the order of the table.
        costs: Each node's raw cost for its class, aligned with `ids`.
        moves: How many nodes left a class that the warm start gave them; 0 with none.
        goal: What was sought: "optimum", "equilibrium", or on a cluster "local optimum", where no single
            node's move lowers the objective.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = NodeValues.YIELDS | {"cost": "FLOAT"}
    value_heading = "class"

    def __init__(
        self,
        snapshot: Snapshot,
        classes: Classes,
        labelling: Labelling,
        goal: str,
        seats: NDArray[np.int64] | None,
        earlier: Labels | None,
        places: MapData | None,
        unit: str,
    ) -> None:
        labels, self._has_cost, self._unit = labelling.labels, labelling.has_cost, unit
        super().__init__(snapshot, classes.ids[labels])
        self._classes, self._labels, self._seats, self._places = classes, labels, seats, places
        self.goal, self._is_nearest, self.costs = goal, labelling.is_nearest, labelling.costs
        self.assignment_cost, self.cut = float(self.costs.sum()), labelling.cut
        self.objective, self.normalization = labelling.objective, labelling.factor
        loads = np.bincount(labels, minlength=len(classes))
        self.loads: dict[Any, int] = dict(zip(classes.ids.tolist(), loads.tolist(), strict=True))
        self.moves = 0 if earlier is None else int(np.count_nonzero((earlier >= 0) & (earlier != labels)))

    def members(self, class_id: Id) -> Ids:
        """The ids in a class, which `g.where(nodes=...)` takes."""
        (label,) = self._classes.find(np.array([class_id], object))
        if label < 0:
            raise ArgumentError(f"there is no class with id {class_id!r:.80}")
        members: Ids = self.ids[self._labels == label]
        return members

    def _columns(self) -> dict[str, Column]:
        return {**super()._columns(), "cost": self.costs}

    def _preview_order(self, n_rows: int) -> Column:
        return np.argsort(self._labels, kind="stable")

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        """The fullest classes say more than any few nodes would. A mean is of those who have a cost."""
        totals = np.bincount(self._labels, self.costs, len(self.loads)).tolist()
        counts = np.bincount(self._labels[self._has_cost], minlength=len(self.loads)).tolist()
        rows = [
            (id, load, total / count if count else None)
            for (id, load), total, count in zip(self.loads.items(), totals, counts, strict=True)
        ]
        rows = sorted(rows, key=lambda row: -row[1])[:n_rows]
        return ["class", "nodes", f"mean cost ({self._unit})"], list(rows), len(self.loads)

    def summary(self) -> dict[str, Any]:
        names = "objective", "assignment_cost", "cut", "normalization", "moves"
        return {name: getattr(self, name) for name in names}

    def fields(self) -> dict[str, Any]:
        return {**super().fields(), "costs": self.costs.tolist(), "loads": self.loads, "goal": self.goal}

    def __repr__(self) -> str:
        note = f" (a {self.goal})" if self.goal == LOCAL_OPTIMUM else ""
        return f"Assignment of {self._headline()}: objective {number_text(self.objective)}{note}, " + (
            f"cost {number_text(self.assignment_cost)}, cut {number_text(self.cut)}"
        )

    def _headline(self) -> str:
        n_used = sum(load > 0 for load in self.loads.values())
        return f"{len(self):,} nodes to {n_used:,} of {len(self.loads):,} classes"

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.assign.plot import draw_assignment

        figure.suptitle(self._headline())
        draw_assignment(
            figure, self._classes.ids, self._labels, self._is_nearest, self.costs, self._seats, self._places
        )
