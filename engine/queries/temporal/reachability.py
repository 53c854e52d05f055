"""The answer to `reach`: how many nodes each source reaches, over a grid of starts and waits."""

from itertools import product
from types import EllipsisType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.temporal import LANES, Role, Timeline, count_reached, fastest_start
from coterie.errors import ArgumentError
from coterie.loaders import Column, Workers, option
from coterie.model.availability.intervals import Int64s
from coterie.model.dates import TimeFields
from coterie.model.ids import Id, locate
from coterie.model.results import CypherType, Field, Result
from coterie.model.snapshot import Snapshot
from coterie.model.times import Span, instant_text, span_text
from coterie.queries.temporal import spread
from coterie.queries.temporal.journey import Journey, journey_of
from coterie.queries.temporal.timeline import ALWAYS, NEVER, WalkRules, wait_ticks
from coterie.runtime.progress import ProgressCallback, ProgressCounter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 100_000_000


def count_over_grid(
    timeline: Timeline,
    blocked: NDArray[np.uint8],
    grid: tuple[Int64s, Int64s, Int64s],
    renews: bool,
    workers: Workers,
    report: ProgressCallback,
) -> Int64s:
    """By source, start and wait. Each sweep carries LANES pairs of a source and a start."""
    sources, starts, waits = grid
    if len(sources) * len(starts) * len(waits) > MOST_ROWS:
        raise ArgumentError(
            f"the table would have over {MOST_ROWS:,} rows; give fewer sources, starts or waits"
        )
    source, start = np.repeat(sources, len(starts)), np.tile(starts, len(sources))
    departure = timeline.first_departures(source)
    # Lanes that set out together share a sweep, which can then skip what comes before.
    lanes = np.lexsort((departure, start))
    lanes = lanes[departure[lanes] != NEVER]
    sweeps = list(product(range(len(waits)), range(0, len(lanes), LANES)))
    counts = np.zeros((len(source), len(waits)), np.int64)
    counter = ProgressCounter(report, "spreading", len(sweeps))

    chosen = [lanes[first : first + LANES] for _, first in sweeps]
    tasks = (
        (source[some], start[some], int(waits[column]))
        for (column, _), some in zip(sweeps, chosen, strict=True)
    )
    found = workers.map(_sweep, (timeline, blocked, renews), tasks)
    for reached, (column, _), some in zip(found, sweeps, chosen, strict=True):
        counts[some, column] = reached
        counter.advance(1)
    return counts.reshape(len(sources), len(starts), len(waits))


def _sweep(shared: tuple[Timeline, NDArray[np.uint8], bool], task: tuple[Int64s, Int64s, int]) -> Int64s:
    timeline, blocked, renews = shared
    return count_reached(timeline, blocked, *task, renews)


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
        timeline: Timeline,
        blocked: NDArray[np.uint8],
        grid: tuple[Int64s, Int64s, Int64s],
        reached: Int64s,
        method: str,
    ) -> None:
        self._method = method
        self._snapshot, self._timeline, self._blocked = snapshot, timeline, blocked
        self.reached, self.sources, self.time_unit = reached, snapshot.ids[grid[0]], snapshot.time_unit
        self.starts: list[int | None] = [None if start == ALWAYS else start for start in grid[1].tolist()]
        self.waits: list[int | None] = [None if wait == NEVER else wait for wait in grid[2].tolist()]

    def fastest(self, source: Id, target: Id, wait: Span | EllipsisType | None = ...) -> Journey | None:
        """The journey that takes least time, if there is one. Its `start` says when to set out.

        It may set out at any time. `wait` is by default this result's, if that has only one.
        """
        if self._method != "exact":
            raise ArgumentError("the fastest journey needs the exact method")
        if isinstance(wait, EllipsisType):
            if len(self.waits) > 1:
                raise ArgumentError("this result has several waits; say which with " + option("wait", ...))
            wait = self.waits[0]
        snapshot, roles = self._snapshot, self._blocked.copy()
        origin, goal = locate(snapshot.ids, source, "source"), locate(snapshot.ids, target, "target")
        roles[origin] |= Role.SOURCE
        limit = wait_ticks(snapshot, wait)
        if (start := find_fastest_start(self._timeline, roles, goal, limit)) is None:
            return None
        found = spread.forward(self._timeline, np.array([origin]), roles, WalkRules(start, limit, True))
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


def find_fastest_start(timeline: Timeline, roles: NDArray[np.uint8], target: int, wait: int) -> int | None:
    if roles[target] & Role.SOURCE:
        raise ArgumentError("the target of a fastest journey must not be a source")
    return fastest_start(timeline, roles, target, wait)
