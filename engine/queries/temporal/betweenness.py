"""Temporal betweenness from all sources or from a sample, and the static one to set beside it."""

from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import temporal as kernel
from coterie.cyext.temporal import Timeline
from coterie.loaders import Workers
from coterie.model.availability.intervals import Int64s
from coterie.model.results import CypherType, NodeValues
from coterie.model.snapshot import Snapshot
from coterie.queries.temporal.boarding import boarding_of
from coterie.queries.temporal.lanes import Grid, count_over_grid
from coterie.queries.temporal.parts import part_finder
from coterie.queries.temporal.sampling import draw_sample
from coterie.queries.temporal.timeline import WalkRules, find_senders, roles_of
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.runtime.threads import Threads, count_threads

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Floats: TypeAlias = NDArray[np.float64]

# Batches depend on the sources alone, so that sums are taken in the same order on any workers.
LEAST_IN_BATCH = 16
MOST_BATCHES = 1024
# The reach of so many sources costs about what the betweenness of a few does.
MOST_SOURCES_PER_SAMPLE = 1000
# Finding one arc of a part costs as much as sweeping so many arcs, or as resetting so many nodes.
ARCS_PER_FOUND_ARC, NODES_PER_FOUND_ARC = 96, 16


class TemporalBetweenness(NodeValues):
    """How many of the earliest, and then shortest, walks between other nodes pass through each.

    Attributes:
        error: 0 if exact. For a sample, an estimate of the most that any value is off by.
        samples: The number of sources that were used.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {**NodeValues.YIELDS, "value": "FLOAT", "error": "FLOAT"}
    value_heading = "betweenness"

    def __init__(
        self,
        snapshot: Snapshot,
        timeline: Timeline,
        rules: WalkRules,
        samples: int | None,
        seed: int,
        workers: Workers,
        report: ProgressCallback,
    ) -> None:
        everyone = np.arange(snapshot.n_nodes)
        senders = everyone[find_senders(timeline, everyone, rules)]
        weights = np.full(len(senders), max(snapshot.n_nodes - 2, 1))
        if samples is not None and samples < len(senders) <= MOST_SOURCES_PER_SAMPLE * samples:
            grid = Grid(senders, np.array([rules.start]), np.array([rules.wait]))
            nobody = roles_of(snapshot, None, None)
            # What a source adds to a node's score is bounded by about the number of nodes that it reaches.
            weights = count_over_grid(timeline, nobody, grid, rules, workers, report).ravel() - 1
        sample = draw_sample(weights, samples, seed)
        sources = senders[sample.places]

        tasks = [(sources[batch], sample.probabilities[batch]) for batch in _batches(len(sources))]
        boarding, totals = boarding_of(timeline, rules), np.zeros((3, snapshot.n_nodes))
        shared = boarding.timeline, np.zeros(boarding.timeline.n_nodes, np.uint8), boarding.rules(rules)
        counter = ProgressCounter(report, "counting walks", len(tasks))
        for nodes, sums in workers.map(_count_walks, shared, tasks):
            for total, column in zip(totals, sums.T, strict=False):
                np.add.at(total, nodes, column)
            counter.advance(1)
        super().__init__(snapshot, totals[0].copy())
        self.samples, self.error = len(sources), sample.error(*totals[1:])
        self._timeline, self._sampling = timeline, (samples, seed)

    def static(self) -> Floats:
        """Betweenness over the same ordered pairs if times are ignored, from as many sources."""
        timeline, n_nodes = self._timeline, self._timeline.n_nodes
        ends = (
            timeline.nodes if timeline.is_directed else np.vstack([timeline.nodes, timeline.nodes[:, ::-1]])
        )
        tail, head = np.divmod(np.unique(ends[:, 0].astype(np.int64) * n_nodes + ends[:, 1]), max(n_nodes, 1))
        indptr, indices = tail.searchsorted(np.arange(n_nodes + 1)), head.astype(np.int32)
        senders = np.flatnonzero(np.diff(indptr))
        sources = senders[draw_sample(np.ones(len(senders), np.int64), *self._sampling).places]

        parts = Threads(count_threads(self.stats["settings"]["threads"])).map(
            lambda lists, batch: kernel.static_betweenness(*lists, sources[batch]),
            (indptr, indices),
            _batches(len(sources)),
        )
        total = sum(parts, np.zeros(n_nodes))
        return total * (len(senders) / max(len(sources), 1))

    def summary(self) -> dict[str, Any]:
        return {"error": self.error, "samples": self.samples}

    def yielded(self) -> dict[str, Any]:
        return {**super().yielded(), "error": np.full(len(self), self.error)}

    def __repr__(self) -> str:
        text = f"Temporal betweenness of {len(self):,} nodes, at most {self.values.max(initial=0):,.1f}"
        return (
            f"{text}; from {self.samples:,} sources, within about {self.error:,.1f}" if self.error else text
        )

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.temporal.plot import draw_against_static

        draw_against_static(figure, self.ids, self.values, self.static())


def _batches(n_sources: int) -> list[slice]:
    size = max(LEAST_IN_BATCH, n_sources // MOST_BATCHES)
    return [slice(first, first + size) for first in range(0, n_sources, size)]


def _count_walks(
    shared: tuple[Timeline, NDArray[np.uint8], WalkRules], task: tuple[Int64s, Floats]
) -> tuple[Int64s, Floats]:
    (timeline, no_roles, rules), (sources, probabilities) = shared, task
    most_arcs = timeline.n_arcs // ARCS_PER_FOUND_ARC + timeline.n_nodes // NODES_PER_FOUND_ARC
    with part_finder(timeline) as finder:
        nodes, sums = kernel.sum_visits(timeline, finder, no_roles, rules, sources, probabilities, most_arcs)
    return nodes, sums if probabilities.min() < 1 else sums[
        :, :1
    ].copy()  # the others are for a sample's error
