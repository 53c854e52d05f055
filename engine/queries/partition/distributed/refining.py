"""The refinements of a line whose edges are on the workers."""

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import WorkerGroup
from coterie.cyext.embedding import cut_windows, scan_windows
from coterie.queries.partition.boundaries import WindowKernel, programmed, windows_of
from coterie.queries.partition.distributed.cells import Cells, Int64s, room_in_cell, solve_cells
from coterie.queries.partition.distributed.share import Share, woven
from coterie.queries.partition.distributed.trades import Survey, plan_trades, swap_in_cells
from coterie.queries.partition.line import Line, Order, inverse, sorted_by
from coterie.queries.partition.problem import Arcs
from coterie.queries.partition.reordering import LEAST_PROGRESS, follow_medians

MOST_SWEEPS = 60
PATIENCE = 3  # sweeps differ by chance, so progress is judged over this many


class Refiner:
    """The lines' own level has no edges, so a line's cut is `cut(line)`, and never `line.cut`."""

    def __init__(
        self, worker_group: WorkerGroup, degree: NDArray[np.int32], random: np.random.Generator
    ) -> None:
        self._workers, self._degree, self._random = worker_group, degree, random
        self._cuts: WeakKeyDictionary[Line, float] = WeakKeyDictionary()
        self.stages: dict[str, Callable[[Line], Line]] = {
            "median": partial(follow_medians, step=self._median_step),
            "swap": self._swap,
            "scan": partial(self._in_all_windows, kernel=scan_windows),
            "mincut": partial(self._in_all_windows, kernel=cut_windows),
            "dp": self._program,
        }

    def cut(self, line: Line) -> float:
        if line not in self._cuts:
            self._cuts[line] = sum(self._workers.call(Share.cut, line.part, line.problem.n_parts)) / 2
        return self._cuts[line]

    def _median_step(self, order: Order) -> tuple[float, Order]:
        medians, lengths = zip(*self._workers.call(Share.medians, inverse(order)), strict=True)
        return sum(lengths), sorted_by(order, woven(medians))

    def _swap(self, line: Line) -> Line:
        """Neighbours in different cells move at once, so a sweep may lose. The best line is kept."""
        best, least = line, []
        for sweep in range(MOST_SWEEPS + 1):
            survey = self._survey(line)
            best = min(best, line, key=self.cut)
            least.append(self.cut(best))
            is_stuck = sweep >= PATIENCE and least[-1] >= least[-1 - PATIENCE] * (1 - LEAST_PROGRESS)
            if is_stuck or sweep == MOST_SWEEPS:
                break
            if (cells := plan_trades(line, survey, self._degree, self._random)) is None:
                break
            del survey
            order = line.order.copy()
            order[line.rank[cells.nodes]], _ = solve_cells(
                self._workers, cells, line.part, self._degree, swap_in_cells
            )
            line = Line(line.problem, order, line.splits)
        return best

    def _survey(self, line: Line) -> Survey:
        rival, gain, hold, cuts = zip(
            *self._workers.call(Share.rivals, line.part, line.problem.n_parts), strict=True
        )
        self._cuts[line] = sum(cuts) / 2
        return Survey(woven(rival), woven(gain), woven(hold))

    def _in_all_windows(self, line: Line, kernel: WindowKernel) -> Line:
        for first in range(1, min(3, line.problem.n_parts)):
            line = self._in_windows(line, np.arange(first, line.problem.n_parts, 2), kernel)
        return line

    def _in_windows(self, line: Line, which: Int64s, kernel: WindowKernel) -> Line:
        """A window with too many edges for a cell is narrowed around its split."""
        _, _, start, end, even = windows_of(line, which).T
        arcs_before = np.append(0, self._degree[line.order].cumsum(dtype=np.int64))
        middle, reach = arcs_before[line.splits[which]], room_in_cell(self._degree) // 2
        start = np.maximum(start, arcs_before.searchsorted(middle - reach))
        end = np.minimum(end, arcs_before.searchsorted(middle + reach, "right") - 1)
        if not (sizes := end - start).any():
            return line
        ranks = np.repeat(end - sizes.cumsum(), sizes) + np.arange(sizes.sum())
        cells = Cells(line.order[ranks], sizes, np.column_stack([which - 1, which]), even - start)
        order, splits, solver = line.order.copy(), line.splits.copy(), partial(_split_cells, kernel)
        order[ranks], offsets = solve_cells(self._workers, cells, line.part, self._degree, solver)
        splits[which] = start + offsets
        return Line(line.problem, order, splits)

    def _program(self, line: Line) -> Line:
        """On a path whose links weigh what a split there cuts.

        An edge that is longer than a part is cut wherever the splits are, and a shorter one by just one of
        them. Only for the few of about a part's length is that not exact.
        """
        n_nodes, span = len(line.order), int(line.prefix[-1]) // line.problem.n_parts
        crossing = woven(self._workers.call(Share.openings, line.rank, span))[line.order].cumsum()
        following = line.order[np.minimum(line.rank + 1, n_nodes - 1)]
        found = programmed(line, (np.arange(n_nodes + 1), following, crossing.astype(np.float32)[line.rank]))
        return line if (found.splits == line.splits).all() else min(line, found, key=self.cut)


def _split_cells(
    kernel: WindowKernel, arcs: Arcs, node_weight: Int64s, order: Order, borders: Int64s, even: Int64s
) -> Int64s:
    """How many of each cell's nodes go left."""
    start, end = borders[:-1] + 1, borders[1:]
    return (
        kernel(arcs, order, order.copy(), np.column_stack([start - 1, end, start, end, start + even])) - start
    )
