"""The answer to a seating query."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

import numpy as np

from coterie.loaders import Column
from coterie.model.availability.intervals import Int64s
from coterie.model.dates import TimeFields
from coterie.model.results import CypherType, Field, NodeValues
from coterie.queries.seating.problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status: TypeAlias = Literal["optimal", "heuristic", "timeout"]


class Seating(NodeValues):
    """`ids` are the people who have a seat, and `values` their tables' numbers, from 0.

    Attributes:
        tables: The ids at each table.
        unseated: The ids of those who have no seat.
        acquainted: The number of edges inside tables.
        bound: No plan seats more people.
        status: "optimal" is proved. "timeout" means that the clock stopped the search before its work was
            done, so that the same seed may give another plan. Otherwise it is "heuristic".
    """

    YIELDS: ClassVar[dict[str, CypherType]] = NodeValues.YIELDS | {
        "value": "INTEGER",
        "start": "INTEGER",
        "end": "INTEGER",
    }
    TIMES: ClassVar[TimeFields] = {"start": "date", "end": "date"}
    value_heading = "table"

    def __init__(self, problem: Problem, table_of: Int64s, acquainted: int, status: Status) -> None:
        snapshot, seated = problem.snapshot, problem.candidates[table_of >= 0]
        # Tables are numbered by their first members.
        _, firsts, numbers = np.unique(table_of[table_of >= 0], return_index=True, return_inverse=True)
        super().__init__(snapshot, firsts.argsort().argsort()[numbers])
        self.ids, self._timing, self.time_unit = snapshot.ids[seated], problem.timing, snapshot.time_unit
        ends = np.bincount(self.values).cumsum()
        self._tables = np.split(seated[self.values.argsort(kind="stable")], ends)[:-1]
        self.tables: list[list[Any]] = [snapshot.ids[table].tolist() for table in self._tables]
        self.unseated: list[Any] = snapshot.ids[np.setdiff1d(problem.people, seated)].tolist()
        self.acquainted, self.status, self.bound = acquainted, status, problem.most_seated

    @cached_property
    def meetings(self) -> list[tuple[int, int]] | None:
        """With a `duration`, the start and end of each table's first stretch that is long enough."""
        if self._timing.duration is None:
            return None
        return [tuple(self._timing.free_together(table.tolist())[0].tolist()) for table in self._tables]

    def _columns(self) -> dict[str, Column]:
        if self.meetings is None:
            return super()._columns()
        start, end = np.array(self.meetings, np.int64).reshape(-1, 2)[self.values].T.copy()
        return {**super()._columns(), "start": start, "end": end}

    def _preview_order(self, n_rows: int) -> Column:
        return np.argsort(self.values, kind="stable")

    def yielded(self) -> dict[str, Field]:
        return {"start": [None] * len(self), "end": [None] * len(self), **super().yielded()}

    def summary(self) -> dict[str, Any]:
        counts = {"seated": len(self), "n_tables": len(self.tables), "n_unseated": len(self.unseated)}
        return {**counts, "acquainted": self.acquainted, "bound": self.bound, "status": self.status}

    def fields(self) -> dict[str, Any]:
        starts, ends = ([meeting[side] for meeting in self.meetings or ()] for side in (0, 1))
        return {
            **super().fields(),
            "tables": self.tables,
            "unseated": self.unseated,
            "start": starts,
            "end": ends,
        }

    def advice(self) -> str:
        if not self.unseated:
            return ""
        proof = "No plan seats more." if len(self) == self.bound else f"No plan seats over {self.bound:,}."
        return f"{proof} To seat more, allow more strangers, other sizes of table or fewer rules."

    def __repr__(self) -> str:
        n_pairs = sum(math.comb(len(table), 2) for table in self.tables)
        return (
            f"Seating of {len(self):,} of {len(self) + len(self.unseated):,} people at {len(self.tables):,} "
            f"tables ({self.status}): {self.acquainted:,} of {n_pairs:,} pairs know each other"
        )

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.seating.plot import draw_tables

        figure.suptitle(repr(self), wrap=True)
        draw_tables(figure, self._timing.snapshot, self._tables)
