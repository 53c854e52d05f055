"""The answer to `contain`."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from coterie.loaders import Column
from coterie.model.columns import as_column
from coterie.model.results import CypherType, Field, Result, WritePayload
from coterie.model.snapshot import Snapshot
from coterie.queries.temporal.blocking import Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NODES_SHOWN = 12


class Containment(Result):
    """The nodes to block. The table has the best set for each budget from 0 up to the given one.

    Attributes:
        nodes: Their ids, sorted. There are fewer than the budget if more would save nobody.
        reached: How many nodes other than the sources are still reached. A blocked node can be.
        before: How many are reached with none blocked.
        status: "optimal" if it is proved that no set leaves fewer, and otherwise "heuristic".
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {
        "budget": "INTEGER",
        "ids": "LIST<ANY>",
        "nodes": "LIST<NODE>",
        "reached": "INTEGER",
        "status": "STRING",
    }

    def __init__(self, snapshot: Snapshot, plans: list[Plan]) -> None:
        self._table: dict[str, list[Any]] = {
            "budget": list(range(len(plans))),
            "nodes": [snapshot.ids[plan.nodes].tolist() for plan in plans],
            "reached": [plan.reached for plan in plans],
            "status": ["optimal" if plan.is_optimal else "heuristic" for plan in plans],
        }
        self.nodes: list[Any] = self._table["nodes"][-1]
        self.reached, self.before = plans[-1].reached, plans[0].reached
        self.status: str = self._table["status"][-1]
        self._ids, self._generation = snapshot.ids[plans[-1].nodes], snapshot.generation

    def _columns(self) -> dict[str, Column]:
        return {name: as_column(values) for name, values in self._table.items()}

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        names, rows, total = super().preview(n_rows)
        return names, [(budget, _listed(nodes), *rest) for budget, nodes, *rest in rows], total

    def yielded(self) -> dict[str, Field]:
        return {**self._table, "ids": self._table["nodes"]}

    def summary(self) -> dict[str, Any]:
        return {"nodes": self.nodes, "reached": self.reached, "before": self.before, "status": self.status}

    def fields(self) -> dict[str, Any]:
        rows = zip(*self._table.values(), strict=True)
        return {**self.summary(), "rows": [dict(zip(self._table, row, strict=True)) for row in rows]}

    def __repr__(self) -> str:
        blocked = _listed(self.nodes) or "nothing"
        return f"Blocking {blocked} leaves {self.reached:,} of {self.before:,} reached ({self.status})"

    def _write_payload(self) -> WritePayload:
        return WritePayload(self._ids, np.ones(len(self._ids), bool), self._generation)

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.temporal.plot import draw_savings

        figure.suptitle(repr(self), parse_math=False, wrap=True)
        draw_savings(figure, self._table["reached"])


def _listed(ids: list[Any]) -> str:
    return ", ".join(map(str, ids[:MOST_NODES_SHOWN])) + (", ..." if len(ids) > MOST_NODES_SHOWN else "")
