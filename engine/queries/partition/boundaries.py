"""Refinements that spend the allowed imbalance on better splits."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.embedding import best_splits, cut_windows, scan_windows
from coterie.queries.partition.batches import in_batches
from coterie.queries.partition.line import Line, Order
from coterie.queries.partition.problem import Arcs

WindowKernel: TypeAlias = Callable[[Arcs, Order, Order, NDArray[np.int64]], NDArray[np.int64]]

# What the dynamic program may spend on pairs of places for a part's two ends, and on reading nodes and arcs.
TABLE_STEPS = 50_000_000
READING_STEPS = 10_000_000


def scan(line: Line, random: np.random.Generator, n_threads: int) -> Line:
    """Moves each split to the best place in its window."""
    return _in_all_windows(line, scan_windows, n_threads)


def cut_minimally(line: Line, random: np.random.Generator, n_threads: int) -> Line:
    """Shares each window's nodes between its two parts by a minimum cut."""
    return _in_all_windows(line, cut_windows, n_threads)


def _in_all_windows(line: Line, kernel: WindowKernel, n_threads: int) -> Line:
    """Every second split, and then the rest, so that no part changes at both ends at once."""
    for first in 1, 2:
        line = _in_windows(line, np.arange(first, line.problem.n_parts, 2), kernel, n_threads)
    return line


def _in_windows(line: Line, which: NDArray[np.int64], kernel: WindowKernel, n_threads: int) -> Line:
    windows, rank, order, splits = windows_of(line, which), line.rank, line.order.copy(), line.splits.copy()
    found = in_batches(
        lambda start, end: kernel(line.arcs, order, rank, windows[start:end]),
        len(which),
        len(order),
        n_threads,
    )
    splits[which] = np.concatenate(found)
    return Line(line.problem, order, splits)


def windows_of(line: Line, which: NDArray[np.int64]) -> NDArray[np.int64]:
    """For some splits, as the kernels take them: all the room that each has while its neighbours stay."""
    prefix, low, high = line.prefix, line.problem.low, line.problem.high
    start, end = line.splits[which - 1], line.splits[which + 1]
    before, after = prefix[start], prefix[end]
    first = prefix.searchsorted(np.maximum(before + low, after - high))
    last = prefix.searchsorted(np.minimum(before + high, after - low), "right") - 1
    even = prefix.searchsorted((before + after) // 2)
    return np.column_stack([start, end, np.maximum(first, start + 1), np.minimum(last, end - 1), even])


def program(line: Line, random: np.random.Generator, n_threads: int) -> Line:
    """Chooses all splits together, among the borders of blocks of nodes."""
    found = programmed(line, line.arcs)
    return found if found.cut < line.cut else line


def programmed(line: Line, arcs: Arcs) -> Line:
    """The same order, with the splits that cut least of these arcs."""
    problem, grids = line.problem, _grids(line, len(arcs[1]))
    splits = best_splits(arcs, line.order, line.rank, line.prefix, grids, problem.low, problem.high)
    return Line(problem, line.order, splits)


def _grids(line: Line, n_arcs: int) -> NDArray[np.int64]:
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
