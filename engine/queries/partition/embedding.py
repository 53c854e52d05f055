"""Partitioning by linear embedding (Aydin, Bateni and Mirrokni, 2016), and the names of its stages."""

from typing import Any, NamedTuple

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.snapshot import Snapshot
from coterie.queries.common.options import NAME, Kind
from coterie.queries.common.positions import Positions
from coterie.queries.partition.line import Line, Order, line_of_parts, split_line
from coterie.queries.partition.orders import initial_order
from coterie.queries.partition.problem import PartitionProblem, pack
from coterie.queries.partition.refinement import Refiner
from coterie.runtime.progress import ProgressCallback

ORDERS = ("random", "hilbert", "affinity", "distance")
REFINEMENTS = ("median", "swap", "scan", "mincut", "dp", "combination")


class Stages(NamedTuple):
    order: str
    refinements: tuple[str, ...]

    @property
    def needs_positions(self) -> bool:
        return self.order in ("hilbert", "distance")


def stages_of(method: str) -> Stages | None:
    """The stages that a `method` joins by "+", or None for "auto". The default order is "affinity"."""
    if method == "auto":
        return None
    words = [word.strip() for word in method.split("+")]
    order = words.pop(0) if words[0] in ORDERS else "affinity"
    for word in words:
        if word not in REFINEMENTS:
            raise ArgumentError(
                option("method") + f' must be "auto", or an order ({", ".join(ORDERS)}) and then refinements '
                f'({", ".join(REFINEMENTS)}) joined by +, such as "affinity+swap"; {word!r} is out of place'
            )
    return Stages(order, tuple(words))


def _check(value: Any, name: str) -> Any:
    stages_of(NAME.check(value, name))
    return value


METHOD = Kind(_check, NAME.parse, "METHOD", NAME.check)


def embed(
    snapshot: Snapshot,
    problem: PartitionProblem,
    stages: Stages,
    positions: Positions | None,
    seed: int,
    n_threads: int,
    report: ProgressCallback,
) -> Line:
    random = np.random.default_rng(seed)
    report(f"ordering: {stages.order}", 0, None)
    order = initial_order(stages.order, snapshot, problem, positions, random, n_threads)
    return Refiner(random, report, n_threads).refine(initial_line(problem, order), stages.refinements)


def initial_line(problem: PartitionProblem, order: Order) -> Line:
    return split_line(problem, order) or line_of_parts(problem, order, pack(problem))
