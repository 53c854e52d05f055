"""The refinements of linear embedding: medians, rank swap, windows and the dynamic program."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from coterie.cyext import partition as kernel
from coterie.queries.partition.line import Line, Order, count_tasks, inverse, sorted_by, split_line
from coterie.queries.partition.problem import Arcs, Int64s
from coterie.runtime.progress import ProgressCallback
from coterie.runtime.threads import map_ranges

WindowKernel: TypeAlias = Callable[[Arcs, Order, Order, Int64s], Int64s]

MOST_STEPS = 30
LEAST_PROGRESS = 0.002  # a step that gains less than this share is the last
ROUNDS_PER_SWEEP = 16  # of rank swap; in each round, a part swaps with at most one other
# What the dynamic program may spend on pairs of places for a part's two ends, and on reading nodes and arcs.
TABLE_STEPS = 50_000_000
READING_STEPS = 10_000_000


class Refiner:
    """Runs the stages on threads. `DistributedRefiner` overrides the steps that read edges."""

    def __init__(self, random: np.random.Generator, report: ProgressCallback, n_threads: int = 1) -> None:
        self._random, self._report, self._n_threads = random, report, n_threads

    def refine(self, line: Line, names: Sequence[str]) -> Line:
        stages: dict[str, Callable[[Line], Line]] = {
            "median": self._move_to_medians,
            "swap": self._swap_ranks,
            "scan": partial(self._refine_all_windows, refine=kernel.scan_windows),
            "mincut": partial(self._refine_all_windows, refine=kernel.cut_windows),
            "dp": self._optimise_splits,
            "combination": self._combine,
        }
        for name in names:
            self._begin_stage(name)
            line = stages[name](line)
        return line

    def _combine(self, line: Line) -> Line:
        """Repeats all stages until the cut stops falling. A round that loses is undone.

        Only the median can raise the cut, so it joins in once the others are stuck.
        """
        for names in ("swap", "dp", "mincut"), ("median", "swap", "dp", "mincut"):
            for _ in range(MOST_STEPS):
                cut, found = self._cut(line), self.refine(line, names)
                if self._cut(found) < cut:
                    line = found
                if self._cut(found) >= cut * (1 - LEAST_PROGRESS):
                    break
        return line

    def _move_to_medians(self, line: Line) -> Line:
        """Shortens the edges in total (minimum linear arrangement), and splits afresh. The cut may grow."""
        order = line.order
        length, proposal = self._median_step(line, order)
        for _ in range(MOST_STEPS):
            next_length, next_proposal = self._median_step(line, proposal)
            if next_length < length:
                order = proposal
            if next_length >= length * (1 - LEAST_PROGRESS):
                break
            length, proposal = next_length, next_proposal
        if order is line.order:
            return line
        return split_line(line.problem, order) or line

    def _refine_all_windows(self, line: Line, refine: WindowKernel) -> Line:
        """Refines every second split, and then the rest, so that no part changes at both ends at once."""
        for first in 1, 2:
            if len(which := np.arange(first, line.problem.n_parts, 2)):
                line = self._refine_windows(line, which, refine)
        return line

    def _optimise_splits(self, line: Line) -> Line:
        """Chooses all splits together by dynamic programming, among the borders of blocks of nodes."""
        problem, arcs = line.problem, self._arcs_for_splits(line)
        grids = _grids(line, len(arcs[1]))
        splits = kernel.best_splits(
            arcs, line.order, line.rank, line.prefix, grids, problem.low, problem.high
        )
        if (splits == line.splits).all():
            return line
        return min(line, Line(problem, line.order, splits), key=self._cut)

    def _begin_stage(self, name: str) -> None:
        self._report(f"refining: {name}", 0, None)

    def _cut(self, line: Line) -> float:
        return line.cut

    def _arcs_for_splits(self, line: Line) -> Arcs:
        return line.arcs

    def _median_step(self, line: Line, order: Order) -> tuple[float, Order]:
        """The edges' total length in this order, and the next order."""
        rank, median = inverse(order), np.empty_like(order)
        find = partial(kernel.find_medians, line.arcs, rank, median=median)
        lengths = map_ranges(find, len(rank), count_tasks(len(rank)), self._n_threads)
        return sum(lengths), sorted_by(order, median)

    def _refine_windows(self, line: Line, which: Int64s, refine: WindowKernel) -> Line:
        windows, rank = windows_of(line, which), line.rank
        order, splits = line.order.copy(), line.splits.copy()

        def refine_some(start: int, end: int) -> None:
            splits[which[start:end]] = refine(line.arcs, order, rank, windows[start:end])

        map_ranges(refine_some, len(which), count_tasks(len(order)), self._n_threads)
        return Line(line.problem, order, splits)

    def _swap_ranks(self, line: Line) -> Line:
        """Sweeps over the pairs of parts that have most to gain from swapping nodes."""
        cut = line.cut
        for _ in range(MOST_STEPS):
            pairs, gain = _promising_pairs(line, self._random, self._n_threads), 0.0
            rounds = kernel.schedule_pairs(pairs, line.problem.n_parts)
            for number in np.unique(rounds[rounds < ROUNDS_PER_SWEEP]):
                line, gained = _swap_in_pairs(line, pairs[rounds == number], self._n_threads)
                gain += gained
            if gain <= LEAST_PROGRESS * cut:
                break
            cut -= gain
        return line


def _promising_pairs(line: Line, random: np.random.Generator, n_threads: int) -> Int64s:
    """The pairs of parts between which a move would gain, roughly by falling gain."""
    part, n_parts = line.part, line.problem.n_parts
    target, gain = np.empty_like(part), np.empty(len(part))
    find = partial(kernel.find_best_moves, line.arcs, part, n_parts, target=target, gain=gain)
    map_ranges(find, len(part), count_tasks(len(part)), n_threads)
    movers = np.flatnonzero(gain > 0)
    first, second = np.minimum(part[movers], target[movers]), np.maximum(part[movers], target[movers])
    pairs, which = np.unique(first.astype(np.int64) * n_parts + second, return_inverse=True)
    # Randomised, or pairs whose nodes find no partners would hold the first places for ever.
    priority = np.bincount(which, gain[movers]) * random.random(len(pairs))
    return np.column_stack(np.divmod(pairs[np.argsort(-priority, kind="stable")], n_parts))


def _swap_in_pairs(line: Line, pairs: Int64s, n_threads: int) -> tuple[Line, float]:
    """The line after swaps within each pair, and what the cut lost. No part is in two pairs."""
    problem, splits, rank, order = line.problem, line.splits, line.rank, line.order.copy()
    left, right = np.diff(line.prefix[splits])[pairs.T]
    # A part is one interval: the more partners to choose from, the better the swaps.
    ranges = np.stack([splits[pairs], splits[pairs + 1]], axis=2).reshape(-1, 4)
    least_transfer = np.maximum(problem.low - left, right - problem.high)
    most_transfer = np.minimum(problem.high - left, right - problem.low)
    intervals = np.column_stack([ranges, ranges, least_transfer, most_transfer])
    swap = partial(kernel.swap_intervals, line.arcs, problem.level.node_weight, order, rank)
    n_tasks = count_tasks(int(np.diff(splits)[pairs].sum()))
    gains = map_ranges(lambda start, end: swap(intervals[start:end]), len(pairs), n_tasks, n_threads)
    return Line(problem, order, splits), sum(gains)


def windows_of(line: Line, which: Int64s) -> Int64s:
    """The kernel's Window for some splits: the range in which each may lie while its neighbours stay."""
    prefix, low, high = line.prefix, line.problem.low, line.problem.high
    start, end = line.splits[which - 1], line.splits[which + 1]
    before, after = prefix[start], prefix[end]
    first = prefix.searchsorted(np.maximum(before + low, after - high))
    last = prefix.searchsorted(np.minimum(before + high, after - low), "right") - 1
    even = prefix.searchsorted((before + after) // 2)
    return np.column_stack([start, end, np.maximum(first, start + 1), np.minimum(last, end - 1), even])


def _grids(line: Line, n_arcs: int) -> Int64s:
    """For each split, evenly spaced places that include its own: the first, the stride and the count."""
    problem, splits, prefix = line.problem, line.splits, line.prefix
    n_before = np.arange(problem.n_parts + 1)
    n_after, total = n_before[::-1], float(prefix[-1])
    # In floats, which cannot overflow. The kernel holds the limits exactly.
    least = np.maximum(n_before * float(problem.low), total - n_after * float(problem.high))
    most = np.minimum(n_before * float(problem.high), total - n_after * float(problem.low))
    reach = max(READING_STEPS // (2 * (len(line.order) + n_arcs)), 1)  # in parts
    first = np.clip(prefix.searchsorted(least), splits[np.maximum(n_before - reach, 0)], splits)
    last = np.clip(
        prefix.searchsorted(most, "right") - 1, splits, splits[np.minimum(n_before + reach, problem.n_parts)]
    )
    first[[0, -1]] = last[[0, -1]] = splits[[0, -1]]
    stride = (last - first) // max(math.isqrt(TABLE_STEPS // problem.n_parts), 4) + 1
    first += (splits - first) % stride
    return np.column_stack([first, stride, (last - first) // stride + 1])
