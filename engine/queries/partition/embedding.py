"""The stages of linear embedding (Aydin, Bateni and Mirrokni, 2016)."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from coterie.model.snapshot import Snapshot
from coterie.queries.common.positions import Positions
from coterie.queries.partition.balance import pack
from coterie.queries.partition.boundaries import cut_minimally, program, scan
from coterie.queries.partition.line import Line, chop, line_up
from coterie.queries.partition.method import Stages
from coterie.queries.partition.orders import first_order
from coterie.queries.partition.problem import Parts, Problem
from coterie.queries.partition.reordering import LEAST_PROGRESS, MOST_STEPS, move_to_medians, swap_ranks
from coterie.runtime.progress import ProgressCallback

REFINERS: dict[str, Callable[[Line, np.random.Generator, int], Line]] = {
    "median": move_to_medians,
    "swap": swap_ranks,
    "scan": scan,
    "mincut": cut_minimally,
    "dp": program,
}


def embed(
    snapshot: Snapshot,
    problem: Problem,
    stages: Stages,
    positions: Positions | None,
    seed: int,
    n_threads: int,
    report: ProgressCallback,
) -> tuple[NDArray[np.int32], Parts]:
    """The nodes in their order on the line, and each node's part. Parts follow each other along the line."""
    random = np.random.default_rng(seed)

    def refine(line: Line, *names: str) -> Line:
        for name in names:
            report(f"refining: {name}", 0, None)
            line = (
                combine(line, refine, attrgetter("cut"))
                if name == "combination"
                else REFINERS[name](line, random, n_threads)
            )
        return line

    report(f"ordering: {stages.order}", 0, None)
    order = first_order(stages.order, snapshot, problem, positions, random, n_threads)
    line = refine(chop(problem, order) or line_up(problem, order, pack(problem)), *stages.refinements)
    return line.order, line.part


def combine(line: Line, refine: Callable[..., Line], cut_of: Callable[[Line], float]) -> Line:
    """Rounds of all stages until the cut stops falling.

    Only the median can raise the cut, so it joins in once the others are stuck. A round that loses is undone.
    """
    for names in ("swap", "dp", "mincut"), ("median", "swap", "dp", "mincut"):
        for _ in range(MOST_STEPS):
            cut, found = cut_of(line), refine(line, *names)
            if cut_of(found) < cut:
                line = found
            if cut_of(found) >= cut * (1 - LEAST_PROGRESS):
                break
    return line
