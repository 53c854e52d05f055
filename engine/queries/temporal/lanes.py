"""Counts of what is reached, from sweeps that each carry LANES pairs of a source and a start."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.temporal import CARRIED_WORDS, LANES, BitParallelReach, Timeline
from coterie.errors import ArgumentError
from coterie.loaders import Workers
from coterie.model.availability.intervals import Int64s
from coterie.queries.temporal.boarding import boarding_of
from coterie.queries.temporal.parts import part_finder
from coterie.queries.temporal.timeline import ALWAYS, NEVER, WalkRules
from coterie.runtime.progress import ProgressCallback, ProgressCounter

MOST_ROWS = 100_000_000
# Finding one arc of a part costs as much as sweeping so many arcs, or as setting up so many nodes.
ARCS_PER_FOUND_ARC, NODES_PER_FOUND_ARC = 48, 4
LEAST_SWEEPS_FOR_PARTS = 9  # fewer do not repay the index that parts need

NOTHING_CARRIED = np.empty((0, CARRIED_WORDS), np.int64)


class Grid(NamedTuple):
    sources: Int64s
    starts: Int64s
    waits: Int64s

    def checked(self) -> "Grid":
        if len(self.sources) * len(self.starts) * len(self.waits) > MOST_ROWS:
            raise ArgumentError(
                f"the table would have over {MOST_ROWS:,} rows; give fewer sources, starts or waits"
            )
        return self


class Sweep(NamedTuple):
    sources: Int64s
    starts: Int64s
    rules: WalkRules
    seeks_part: bool


class SweepPlan:
    """The sweeps for a grid, and the table that their counts go into."""

    def __init__(self, grid: Grid, departures: Int64s, rules: WalkRules) -> None:
        """`departures` has the start of each source's first event."""
        self._grid, self._rules = grid, rules
        self._source, self._start = (
            np.repeat(grid.sources, len(grid.starts)),
            np.tile(grid.starts, len(grid.sources)),
        )
        departure = departures.repeat(len(grid.starts))
        # Lanes that set out together share a sweep, which can then skip what comes before.
        lanes = np.lexsort((departure, self._start))
        lanes = lanes[departure[lanes] != NEVER]
        batches = [lanes[first : first + LANES] for first in range(0, len(lanes), LANES)]
        self._cells = [(batch, column) for column in range(len(grid.waits)) for batch in batches]

    def __iter__(self) -> Iterator[Sweep]:
        for lanes, column in self._cells:
            rules = self._rules._replace(wait=int(self._grid.waits[column]))
            yield Sweep(
                self._source[lanes], self._start[lanes], rules, len(self._cells) >= LEAST_SWEEPS_FOR_PARTS
            )

    def table(self, found: Iterator[Int64s], report: ProgressCallback) -> Int64s:
        """By source, start and wait."""
        counts = np.zeros((len(self._source), len(self._grid.waits)), np.int64)
        counter = ProgressCounter(report, "spreading", len(self._cells))
        for reached, cells in zip(found, self._cells, strict=True):
            counts[cells] = reached
            counter.advance(1)
        return counts.reshape([len(axis) for axis in self._grid])


def count_over_grid(
    timeline: Timeline,
    blocked: NDArray[np.uint8],
    grid: Grid,
    rules: WalkRules,
    workers: Workers,
    report: ProgressCallback,
) -> Int64s:
    boarding = boarding_of(timeline, rules)
    starts, waits = map(boarding.start, grid.starts.tolist()), map(boarding.wait, grid.waits.tolist())
    swept = Grid(grid.sources, np.fromiter(starts, np.int64), np.fromiter(waits, np.int64))
    plan = SweepPlan(swept, timeline.first_departures(grid.sources), rules)
    return plan.table(workers.map(_count, (boarding.timeline, boarding.roles(blocked)), plan), report)


def _count(shared: tuple[Timeline, NDArray[np.uint8]], sweep: Sweep) -> Int64s:
    return start_sweep(*shared, sweep)[0].run()


def start_sweep(
    timeline: Timeline,
    blocked: NDArray[np.uint8],
    sweep: Sweep,
    carried: Int64s = NOTHING_CARRIED,
    swept_through: int = ALWAYS,
) -> tuple[BitParallelReach, Int64s | None]:
    """The kernel, ready to run. If it is on a part of the timeline, also that part's nodes."""
    sources, nodes = sweep.sources, None
    if sweep.seeks_part:
        seeds = np.concatenate([
            [carried[:, 0], np.full(len(carried), ALWAYS), carried[:, 1]],
            [sources, sweep.starts, sweep.rules.sets_out_until(sweep.starts)],
        ], axis=1)  # fmt: skip
        most_arcs = timeline.n_arcs // ARCS_PER_FOUND_ARC + timeline.n_nodes // NODES_PER_FOUND_ARC
        with part_finder(timeline) as finder:
            found = finder.part_for(seeds[0], seeds[1], seeds[2], blocked, sweep.rules.wait, most_arcs)
        if found is not None:
            timeline, nodes = found
            blocked, sources = blocked[nodes], nodes.searchsorted(sources)
            carried = np.column_stack([nodes.searchsorted(carried[:, 0]), carried[:, 1:]])
    kernel = BitParallelReach(timeline, blocked, sources, sweep.starts, sweep.rules)
    kernel.resume(carried, swept_through)
    return kernel, nodes
