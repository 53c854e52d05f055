"""Whether a degeneracy is surprising among all graphs with as many nodes and edges.

Given the edge count, the model with theta[1] = 0 is uniform on those graphs, so this tests that weight.
"""

import math
import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np

from coterie.cyext.adjacency import build_adjacency
from coterie.cyext.cores import core_numbers
from coterie.queries.common.options import whole
from coterie.queries.degeneracy.bounds import lower_bound_gnm, upper_bound_gnm
from coterie.queries.degeneracy.fit import MOST_EXACT_NODES, count_graphs
from coterie.queries.degeneracy.polygon import Statistic, count_pairs, edge_limits
from coterie.runtime.progress import ProgressCallback, ProgressCounter
from coterie.runtime.threads import map_in_threads

SAMPLES = whole(1, 10_000_000)
MOST_DRAWN = 10_000_000  # nodes and edges in all, by default
MOST_HELD = 8_000_000  # nodes and edges of the graphs that threads draw at one time
BATCH = 200_000  # nodes and edges that a thread draws before it looks for Ctrl-C
LEAST_FOR_THREADS = 20_000  # nodes and edges; drawing a smaller graph holds the GIL


@dataclass(frozen=True)
class Surprise:
    """How a graph's degeneracy compares with those of all graphs with as many nodes and edges.

    Attributes:
        p_value: The chance of a degeneracy at least as high. It is never rounded down to 0.
        log10_p_value: The same, however small.
        log10_bounds: Proved limits on the true value of that, from below and from above.
        method: exact; sampling; or bound, when the proved upper limit is less than sampling can resolve.
        resolution: The least value that sampling could have given, 1 / (samples + 1), or 0 with none.
        p_value_below: The chance of a degeneracy at most as high, exact or sampled.
        distribution: The share of those graphs, or of the samples, with each degeneracy.
    """

    p_value: float
    log10_p_value: float
    log10_bounds: tuple[float, float]
    method: str
    resolution: float
    p_value_below: float
    distribution: dict[int, float]

    def __str__(self) -> str:
        low, high = self.log10_bounds
        if self.method == "bound":
            return f"p = 10^{high:,.1f}" if high - low < 0.05 else f"p <= 10^{math.ceil(high * 10) / 10:,.1f}"
        if self.p_value == self.resolution:
            n_samples = round(1 / self.resolution) - 1
            return f"p <= {self.p_value:.3g}, the least that {n_samples:,} samples resolve"
        if self.p_value_below < 0.05:
            return f"p = {self.p_value:.3g}, but it is surprisingly low (p = {self.p_value_below:.3g})"
        return f"p = {self.p_value:.3g}"


def measure_surprise(
    point: Statistic, samples: int | None, seed: int, n_threads: int, report: ProgressCallback
) -> Surprise:
    n, edges, degeneracy = point
    if counts := _known_counts(point):
        above, below = _tails(counts, degeneracy, 0)
        log = math.log10(above)
        return Surprise(above, log, (log, log), "exact", 0.0, below, _shares(counts))
    samples = samples or min(max(MOST_DRAWN // (n + edges), 3), 999)
    counts = _sample_counts(point, samples, seed, n_threads, report)
    above, below = _tails(counts, degeneracy, 1)
    high = upper_bound_gnm(point) / math.log(10)
    low = min(lower_bound_gnm(point) / math.log(10), high)
    resolution = 1 / (samples + 1)
    if 10**high < resolution:
        p_value = max(10**high, sys.float_info.min)
        return Surprise(p_value, high, (low, high), "bound", resolution, below, _shares(counts))
    return Surprise(above, math.log10(above), (low, high), "sampling", resolution, below, _shares(counts))


def _known_counts(point: Statistic) -> dict[int, int]:
    n, edges, degeneracy = point
    if edge_limits(n, degeneracy - 1)[1] < edges < count_pairs(degeneracy + 2) or edges == 0:
        return {degeneracy: 1}  # no other is possible
    if n > MOST_EXACT_NODES:
        return {}
    return {level: count for level, count in enumerate(count_graphs(n)[edges].tolist()) if count}


def _tails(counts: dict[int, int], degeneracy: int, own: int) -> tuple[float, float]:
    """Among samples, the graph itself counts as one more, which keeps the test valid."""
    total = own + sum(counts.values())
    above = own + sum(count for level, count in counts.items() if level >= degeneracy)
    below = own + sum(count for level, count in counts.items() if level <= degeneracy)
    return above / total, below / total


def _shares(counts: dict[int, int]) -> dict[int, float]:
    return {level: counts[level] / sum(counts.values()) for level in sorted(counts)}


def _sample_counts(
    point: Statistic, samples: int, seed: int, n_threads: int, report: ProgressCallback
) -> Counter[int]:
    counter, size = ProgressCounter(report, "drawing random graphs", samples), point.n + point.edges
    n_threads = min(n_threads, max(MOST_HELD // size, 1)) if size > LEAST_FOR_THREADS else 1
    batch = 1 + BATCH // size

    def draw(first: int) -> Counter[int]:
        rng, counts = np.random.default_rng([seed, first]), Counter[int]()
        for _ in range(min(batch, samples - first)):
            counts[_random_degeneracy(point.n, point.edges, rng)] += 1
        counter.advance(counts.total())
        return counts

    return sum(map_in_threads(draw, range(0, samples, batch), n_threads), Counter[int]())


def _random_degeneracy(n: int, edges: int, rng: np.random.Generator) -> int:
    """Pair number C(v, 2) + u joins u to a larger v."""
    chosen = rng.choice(count_pairs(n), edges, replace=False, shuffle=False)
    larger = (0.5 + np.sqrt(0.25 + 2 * chosen)).astype(np.int64)
    larger -= count_pairs(larger) > chosen  # the root can round either way
    larger += count_pairs(larger + 1) <= chosen
    adjacency = build_adjacency(n, (chosen - count_pairs(larger)).astype(np.int32), larger.astype(np.int32))
    return int(core_numbers(*adjacency)[0].max())
