"""The answer to `reach`: how many nodes each source reaches, over a grid of starts and waits."""

import math
from collections.abc import Iterable
from types import EllipsisType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column, option
from coterie.model.availability.intervals import Int64s
from coterie.model.dates import TimeFields
from coterie.model.ids import Id, locate
from coterie.model.results import CypherType, Field, Result
from coterie.model.snapshot import Needs, Snapshot, StreamedGraph
from coterie.model.times import Interval, Span, instant_text, span_text
from coterie.queries.temporal import spread
from coterie.queries.temporal.journey import Journey, journey_of
from coterie.queries.temporal.lanes import Grid
from coterie.queries.temporal.timeline import (
    ALWAYS,
    NEVER,
    TIMES,
    WalkRules,
    roles_of,
    timeline_of,
    wait_ticks,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reach(Result):
    """How many other nodes are reached. The table has a row for each source, start and wait.

    Attributes:
        reached: The counts, as an array by source, start and wait.
        sources: Their ids.
        starts: In the graph's `time_unit`; None is whenever the source likes.
        waits: Likewise; None is no limit.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {
        "source": "NODE",
        "source_id": "ANY",
        "start": "INTEGER",
        "wait": "INTEGER",
        "reached": "INTEGER",
    }
    TIMES: ClassVar[TimeFields] = {"start": "date", "wait": "duration"}

    def __init__(
        self,
        snapshot: Snapshot,
        grid: Grid,
        reached: Int64s,
        rules: WalkRules,
        between: Interval | None,
        blocked: Iterable[Id] | None,
    ) -> None:
        self._snapshot, self._rules, self._between, self._blocked = snapshot, rules, between, blocked
        self.reached, self.sources, self.time_unit = reached, snapshot.ids[grid[0]], snapshot.time_unit
        self.starts: list[int | None] = [None if start == ALWAYS else start for start in grid[1].tolist()]
        self.waits: list[int | None] = [None if wait == NEVER else wait for wait in grid[2].tolist()]

    def fastest(self, source: Id, target: Id, wait: Span | EllipsisType | None = ...) -> Journey | None:
        """The journey that takes least time, if there is one. Its `start` says when to set out.

        It may set out at any time. `wait` is by default this result's, if that has only one.
        """
        if not self._rules.renews:
            raise ArgumentError("the fastest journey needs the exact method")
        if isinstance(wait, EllipsisType):
            if len(self.waits) > 1:
                raise ArgumentError("this result has several waits; say which with " + option("wait", ...))
            wait = self.waits[0]
        snapshot = self._snapshot
        if isinstance(snapshot, StreamedGraph):  # the events were on a cluster
            snapshot = self._origin.snapshot(Needs(roles=TIMES, between=self._between), math.inf)
        origin, goal = locate(snapshot.ids, source, "source"), locate(snapshot.ids, target, "target")
        timeline, roles = (
            timeline_of(snapshot, self._between),
            roles_of(snapshot, np.array([origin]), self._blocked),
        )
        rules = self._rules._replace(wait=wait_ticks(snapshot, wait))
        if (start := spread.fastest_start(timeline, roles, goal, rules)) is None:
            return None
        found = spread.forward(timeline, np.array([origin]), roles, rules._replace(start=start))
        return journey_of(snapshot, found, int(found.reached.searchsorted(goal)))

    def _columns(self) -> dict[str, Column]:
        source, start, wait = np.indices(self.reached.shape).reshape(3, -1)
        starts, waits = (
            np.array(each, object if None in each else np.int64) for each in (self.starts, self.waits)
        )
        columns = self.sources[source], starts[start], waits[wait], self.reached.ravel()
        return dict(zip(("source", "start", "wait", "reached"), columns, strict=True))

    def _preview_order(self, n_rows: int) -> Column:
        return (
            np.argsort(-self.reached.ravel(), kind="stable") if len(self.sources) > 1 else np.arange(n_rows)
        )

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        names, rows, total = super().preview(n_rows)
        return names, [(id, self._start_text(s), self._wait_text(w), n) for id, s, w, n in rows], total

    def _start_text(self, start: int | None) -> str:
        return "any" if start is None else instant_text(start, self.time_unit)

    def _wait_text(self, wait: int | None) -> str:
        return "unlimited" if wait is None else span_text(wait, self.time_unit)

    def fields(self) -> dict[str, Any]:
        return {
            "time_unit": self.time_unit,
            **{name: cells.tolist() for name, cells in self._columns().items()},
        }

    def yielded(self) -> dict[str, Field]:
        columns = self._columns()
        return {**columns, "source_id": columns["source"]}

    def __repr__(self) -> str:
        size = " x ".join(f"{count:,}" for count in self.reached.shape)
        most, others = self.reached.max(initial=0), max(self._snapshot.n_nodes - 1, 0)
        return f"Reach over {size} sources, starts and waits: at most {most:,} of {others:,}"

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.temporal.plot import draw_reach

        whose = f"from {self.sources[0]}" if len(self.sources) == 1 else f"from {len(self.sources):,} sources"
        figure.suptitle(f"Reach {whose}", parse_math=False)
        draw_reach(figure, self.reached, self.starts, list(map(self._wait_text, self.waits)), self.time_unit)
