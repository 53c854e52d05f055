"""Temporal betweenness from all sources or from a sample, and the static one to set beside it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.availability import Int64s
from coterie.cyext import temporal as kernel
from coterie.cyext.temporal import Timeline
from coterie.parallel import map_in_threads
from coterie.progress import Report, silent
from coterie.queries.temporal.timeline import Rules, find_senders
from coterie.results import CypherType, NodeValues
from coterie.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Floats: TypeAlias = NDArray[np.float64]

# Fixed, so that sums are taken in the same order on any number of threads.
SOURCES_IN_BATCH = 16
BATCHES_PER_THREAD = 8
STANDARD_ERRORS = 3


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
        sources = _sample(senders, samples, seed)

        def sums(batch: Int64s) -> Floats:
            return kernel.Tally(timeline, rules.start, rules.wait, rules.renews).sums(batch)

        totals = np.zeros((3, snapshot.n_nodes))

        def gather(part: Floats) -> None:
            totals[:2] += part[:2]
            np.maximum(totals[2], part[2], out=totals[2])

        _in_batches(sums, gather, sources, n_threads, report)
        super().__init__(snapshot, totals[0] * (len(senders) / max(len(sources), 1)))
        self.samples, self.error = len(sources), _sampling_error(totals, len(sources), len(senders))
        self._timeline, self._sampling, self._n_threads = timeline, (samples, seed), n_threads

    def static(self) -> Floats:
        """Betweenness over the same ordered pairs if times are ignored, sampled as `values` is."""
        timeline, n_nodes = self._timeline, self._timeline.n_nodes
        ends = (
            timeline.nodes if timeline.is_directed else np.vstack([timeline.nodes, timeline.nodes[:, ::-1]])
        )
        tail, head = np.divmod(np.unique(ends[:, 0].astype(np.int64) * n_nodes + ends[:, 1]), max(n_nodes, 1))
        indptr, indices = tail.searchsorted(np.arange(n_nodes + 1)), head.astype(np.int32)
        senders = np.flatnonzero(np.diff(indptr))
        sources, total = _sample(senders, *self._sampling), np.zeros(n_nodes)
        _in_batches(
            lambda batch: kernel.static_betweenness(indptr, indices, batch),
            total.__iadd__,
            sources,
            self._n_threads,
            silent,
        )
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


def _sample(senders: Int64s, size: int | None, seed: int) -> Int64s:
    if size is None or size >= len(senders):
        return senders
    return np.sort(np.random.default_rng(seed).choice(senders, size, replace=False))


def _in_batches(
    compute: Callable[[Int64s], Floats],
    gather: Callable[[Floats], object],
    sources: Int64s,
    n_threads: int,
    report: Report,
) -> None:
    """Gathers the batches in order, a round at a time, so that few are held at once."""
    batches = [
        sources[first : first + SOURCES_IN_BATCH] for first in range(0, len(sources), SOURCES_IN_BATCH)
    ]
    in_round = BATCHES_PER_THREAD * n_threads
    for first in range(0, len(batches), in_round):
        report("counting walks", first * SOURCES_IN_BATCH, len(sources))
        for part in map_in_threads(compute, batches[first : first + in_round], n_threads):
            gather(part)


def _sampling_error(totals: Floats, n_sampled: int, n_all: int) -> float:
    """Three standard errors of the least certain node, and room for one weighty source that was missed."""
    if n_sampled == n_all:
        return 0.0
    total, squares, largest = totals
    variance = np.maximum(squares - total**2 / n_sampled, 0) / max(n_sampled - 1, 1)
    unsampled = 1 - n_sampled / n_all
    standard_error = n_all * np.sqrt(variance.max() * unsampled / n_sampled)
    return float(STANDARD_ERRORS * standard_error + max(largest.max(), 1) * unsampled * n_all / n_sampled)
