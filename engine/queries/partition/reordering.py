"""Refinements that move nodes far along the line: to their neighbours' median, or by swapping ranks."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.embedding import find_medians, find_wishes, schedule_pairs, swap_intervals
from coterie.queries.partition.batches import in_batches
from coterie.queries.partition.line import Line, Order, chop, inverse, sorted_by

MOST_STEPS = 30
LEAST_PROGRESS = 0.002  # a step that gains less than this share is the last
ROUNDS_PER_SWEEP = 16  # in each, a part trades with at most one other


def move_to_medians(line: Line, random: np.random.Generator, n_threads: int) -> Line:
    """Shortens the edges in total (minimum linear arrangement), and splits afresh. The cut may grow."""
    return follow_medians(line, partial(_median_step, line, n_threads=n_threads))


def follow_medians(line: Line, step: Callable[[Order], tuple[float, Order]]) -> Line:
    order = line.order
    length, proposal = step(order)
    for _ in range(MOST_STEPS):
        next_length, next_proposal = step(proposal)
        if next_length < length:
            order = proposal
        if next_length >= length * (1 - LEAST_PROGRESS):
            break
        length, proposal = next_length, next_proposal
    return line if order is line.order else chop(line.problem, order) or line


def _median_step(line: Line, order: Order, n_threads: int) -> tuple[float, Order]:
    """The edges' total length in this order, and the next order."""
    rank, median = inverse(order), np.empty_like(order)
    lengths = in_batches(
        partial(find_medians, line.arcs, rank, median=median), len(rank), len(rank), n_threads
    )
    return sum(lengths), sorted_by(order, median)


def swap_ranks(line: Line, random: np.random.Generator, n_threads: int) -> Line:
    """Sweeps over the pairs of parts that have most to gain from trading nodes."""
    cut = line.cut
    for _ in range(MOST_STEPS):
        pairs, gain = _promising_pairs(line, random, n_threads), 0.0
        rounds = schedule_pairs(pairs, line.problem.n_parts)
        for number in np.unique(rounds[rounds < ROUNDS_PER_SWEEP]):
            line, gained = _trade(line, pairs[rounds == number], n_threads)
            gain += gained
        if gain <= LEAST_PROGRESS * cut:
            break
        cut -= gain
    return line


def _promising_pairs(line: Line, random: np.random.Generator, n_threads: int) -> NDArray[np.int64]:
    """The pairs of parts between which some node wants to move, roughly the keenest first."""
    part, n_parts = line.part, line.problem.n_parts
    wish, gain = np.empty_like(part), np.empty(len(part))
    in_batches(
        partial(find_wishes, line.arcs, part, n_parts, wish=wish, gain=gain), len(part), len(part), n_threads
    )
    keen = np.flatnonzero(gain > 0)
    first, second = np.minimum(part[keen], wish[keen]), np.maximum(part[keen], wish[keen])
    pairs, which = np.unique(first.astype(np.int64) * n_parts + second, return_inverse=True)
    # By chance too, or pairs whose nodes find no partners would hold the first places for ever.
    promise = np.bincount(which, gain[keen]) * random.random(len(pairs))
    return np.column_stack(np.divmod(pairs[np.argsort(-promise, kind="stable")], n_parts))


def _trade(line: Line, pairs: NDArray[np.int64], n_threads: int) -> tuple[Line, float]:
    """The line after swaps within each pair, and what the cut lost. No part is in two pairs."""
    problem, splits, rank, order = line.problem, line.splits, line.rank, line.order.copy()
    left, right = np.diff(line.prefix[splits])[pairs.T]
    # A part is one interval: the more partners to choose from, the better the swaps.
    stretches = np.stack([splits[pairs], splits[pairs + 1]], axis=2).reshape(-1, 4)
    least_shift = np.maximum(problem.low - left, right - problem.high)
    most_shift = np.minimum(problem.high - left, right - problem.low)
    trades = np.column_stack([stretches, stretches, least_shift, most_shift])
    gains = in_batches(
        lambda start, end: swap_intervals(
            line.arcs, problem.level.node_weight, order, rank, trades[start:end]
        ),
        len(trades),
        int(np.diff(splits)[pairs].sum()),
        n_threads,
    )
    return Line(problem, order, splits), sum(gains)
