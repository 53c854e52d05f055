"""Temporal betweenness from all sources or from a sample, and the static one to set beside it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import temporal as kernel
from coterie.cyext.temporal import Timeline
from coterie.parallel import map_in_threads
from coterie.progress import Report, silent
from coterie.queries.temporal.reaching import count_over_grid
from coterie.queries.temporal.sampling import draw_sample
from coterie.queries.temporal.timeline import Rules, find_senders, roles_of
from coterie.results import CypherType, NodeValues
from coterie.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Floats: TypeAlias = NDArray[np.float64]

# Fixed, so that sums are taken in the same order on any number of threads.
SOURCES_IN_BATCH = 16
BATCHES_PER_THREAD = 8
# The reach of so many sources costs about what the betweenness of a few does.
MOST_SOURCES_PER_SAMPLE = 1000


class TemporalBetweenness(NodeValues):
    """How many of the earliest, and then shortest, walks between other nodes pass through each.

    Attributes:
        error: 0 if exact. For a sample, an estimate of the most that any value is off by.
        samples: The number of sources that were used.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {**NodeValues.YIELDS, "value": "FLOAT", "error": "FLOAT"}

    def __init__(
        self,
        snapshot: Snapshot,
        timeline: Timeline,
        rules: Rules,
        samples: int | None,
        seed: int,
        n_threads: int,
        report: Report,
    ) -> None:
        everyone = np.arange(snapshot.n_nodes)
        senders = everyone[find_senders(timeline, everyone, rules)]
        weights = np.full(len(senders), max(snapshot.n_nodes - 2, 1))
        if samples is not None and samples < len(senders) <= MOST_SOURCES_PER_SAMPLE * samples:
            grid, nobody = (
                (senders, np.array([rules.start]), np.array([rules.wait])),
                roles_of(snapshot, None, None),
            )
            # A source adds to a node about one at most for each further node that it reaches.
            weights = count_over_grid(timeline, nobody, grid, rules.renews, n_threads, report).ravel() - 1
        sample = draw_sample(weights, samples, seed)
        sources = senders[sample.places]

        def sums(batch: slice) -> Floats:
            tally = kernel.Tally(timeline, rules.start, rules.wait, rules.renews)
            return tally.sums(sources[batch], sample.chances[batch])

        totals = _summed(sums, np.zeros((3, snapshot.n_nodes)), len(sources), n_threads, report)
        super().__init__(snapshot, totals[0].copy())
        self.samples, self.error = len(sources), sample.error(*totals[1:])
        self._timeline, self._sampling, self._n_threads = timeline, (samples, seed), n_threads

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

        def sums(batch: slice) -> Floats:
            return kernel.static_betweenness(indptr, indices, sources[batch])

        total = _summed(sums, np.zeros(n_nodes), len(sources), self._n_threads, silent)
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


def _summed(
    compute: Callable[[slice], Floats], total: Floats, n_sources: int, n_threads: int, report: Report
) -> Floats:
    """Adds the batches in order, a round at a time, so that few are held at once."""
    batches = [slice(first, first + SOURCES_IN_BATCH) for first in range(0, n_sources, SOURCES_IN_BATCH)]
    in_round = BATCHES_PER_THREAD * n_threads
    for first in range(0, len(batches), in_round):
        report("counting walks", batches[first].start, n_sources)
        for part in map_in_threads(compute, batches[first : first + in_round], n_threads):
            total += part
    return total
