"""The public functions of the edge-degeneracy model of Kim, Wilburne, Petrović and Rinaldo.

It gives a graph on n nodes a probability in proportion to
exp(theta[0] * edges / C(n, 2) + theta[1] * degeneracy / (n - 1)). A point is `n, edges, degeneracy`, as
counts. `Graph.degeneracy_model` is `statistic`, `fit` and `surprise` in one call.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from coterie.converters import from_tables
from coterie.cyext.cores import core_numbers
from coterie.cyext.degeneracy import MetropolisChain
from coterie.cyext.sparsify import edge_ends
from coterie.errors import ArgumentError
from coterie.graph import Graph
from coterie.loaders import GraphTables, Ids, Report, option
from coterie.queries.common.options import whole
from coterie.queries.degeneracy.fit import Fit, count_graphs
from coterie.queries.degeneracy.polygon import (
    Regime,
    Statistic,
    as_pair,
    count_boundary_points,
    count_pairs,
    count_points,
    edge_range,
    is_interior,
    is_realizable,
    nearest,
    points,
    realizable,
    regime,
    statistic_of,
)
from coterie.queries.degeneracy.query import EFFORT, METHOD, estimate
from coterie.queries.degeneracy.surprise import SAMPLES, Surprise, measure_surprise
from coterie.runtime.memory import require_memory
from coterie.runtime.progress import Progress, ProgressCounter, reporting
from coterie.runtime.threads import count_threads

__all__ = [
    "Fit",
    "Regime",
    "Samples",
    "Statistic",
    "Surprise",
    "count_boundary_points",
    "count_graphs",
    "count_points",
    "edge_range",
    "fit",
    "is_interior",
    "is_realizable",
    "nearest",
    "points",
    "regime",
    "sample",
    "statistic",
    "surprise",
    "witness",
]

_SEED = _STEPS = whole(0, 2**63 - 1)
_BYTES_PER_ITEM = 64  # about the most that a node or an edge takes while a graph is made


def statistic(graph: Graph) -> Statistic:
    """The graph's `n`, `edges` and `degeneracy`, with `scaled` and `is_interior`."""
    if not isinstance(graph, Graph):
        fix = "from_networkx and the like convert"
        raise ArgumentError(option("graph") + f" must be a coterie Graph, not {type(graph)}; {fix}")
    return statistic_of(graph.snapshot())


def witness(n: int, edges: int, degeneracy: int) -> Graph:
    """A graph on the ids 0 to n - 1 with that many edges and that degeneracy.

    It is a clique on degeneracy + 1 nodes. The others take turns to link to it, at most `degeneracy` times.
    """
    n, edges, degeneracy = realizable(n, edges, degeneracy)
    _refuse_too_large(n + edges)
    size = degeneracy + 1
    inner, outer = np.divmod(np.arange(edges - count_pairs(size)), max(n - size, 1))
    first, second = np.triu_indices(size, 1)
    source, target = (np.append(*ends).astype(np.int32) for ends in [(first, inner), (second, size + outer)])
    return _graph(np.arange(n), source, target, "a witness")


def fit(
    n: int,
    edges: int,
    degeneracy: int,
    *,
    method: str = "auto",
    effort: int = 1,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Fit:
    """The maximum-likelihood theta for a point, with the options of `Graph.degeneracy_model`."""
    point = realizable(n, edges, degeneracy)
    method, effort = METHOD.check(method, "method"), EFFORT.check(effort, "effort")
    with reporting(progress) as report:
        return estimate(point, method, effort, _SEED.check(seed, "seed"), _threads(threads), report)


def surprise(
    n: int,
    edges: int,
    degeneracy: int,
    *,
    samples: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Surprise:
    """How likely that degeneracy is among all graphs with n nodes and that many edges."""
    point = realizable(n, edges, degeneracy)
    _refuse_too_large(point.n + point.edges)
    samples = None if samples is None else SAMPLES.check(samples, "samples")
    with reporting(progress) as report:
        return measure_surprise(point, samples, _SEED.check(seed, "seed"), _threads(threads), report)


@dataclass(frozen=True, eq=False)
class Samples:
    """A run of the model's Markov chain.

    Attributes:
        edges, degeneracy: Their values at each sample.
        graph: The last graph, from which another run can go on.
        cores: Its core numbers as the chain kept them, aligned with `graph.ids`.
        acceptance: The share of the steps that changed the graph, after the burn-in.
        degeneracy_changes: How many changed its degeneracy. With few, the run says little about the model.
    """

    edges: NDArray[np.int64] = field(repr=False)
    degeneracy: NDArray[np.int64] = field(repr=False)
    graph: Graph
    cores: NDArray[np.int32] = field(repr=False)
    acceptance: float
    degeneracy_changes: int


def sample(
    start: Graph | int,
    theta: tuple[float, float],
    samples: int = 1000,
    *,
    thin: int = 100,
    burn_in: int = 10_000,
    seed: int = 0,
    progress: Progress = None,
) -> Samples:
    """Runs the Metropolis-Hastings chain from a graph, or from that many isolated nodes.

    A step adds or removes one edge. After `burn_in` steps, it takes a sample every `thin` steps.
    """
    graph = start if isinstance(start, Graph) else witness(whole(2).check(start, "start"), 0, 0)
    snapshot = graph.snapshot()
    if (n := snapshot.n_nodes) < 2:
        raise ArgumentError(option("start") + f" must have 2 nodes or more, not {n}")
    for_edges, for_degeneracy = as_pair(theta, "theta")
    samples, thin = SAMPLES.check(samples, "samples"), whole(1, 2**40).check(thin, "thin")
    burn_in, seed = _STEPS.check(burn_in, "burn_in"), _SEED.check(seed, "seed")
    cores, _ = core_numbers(snapshot.indptr, snapshot.indices)
    weights = for_edges / count_pairs(n), for_degeneracy / (n - 1)
    chain = MetropolisChain(edge_ends(snapshot.indptr, snapshot.indices), cores, *weights, seed)
    with reporting(progress) as report:
        report("burning in", 0, None)
        chain.run(1, burn_in)
        n_accepted, n_changes = chain.n_accepted, chain.n_level_changes
        counter = ProgressCounter(report, "sampling", samples)
        traces, batch = [], 1 + samples // 100
        for done in range(0, samples, batch):
            traces.append(chain.run(min(batch, samples - done), thin))
            counter.advance(len(traces[-1]))
    edges, degeneracy = np.concatenate(traces).T
    source, target, cores = chain.state()
    acceptance = (chain.n_accepted - n_accepted) / (samples * thin)
    last = _graph(snapshot.ids, source, target, "a sample")
    return Samples(edges, degeneracy, last, cores, acceptance, chain.n_level_changes - n_changes)


def _graph(ids: Ids, source: NDArray[np.int32], target: NDArray[np.int32], origin: str) -> Graph:
    return from_tables(GraphTables(ids, source, target, Report(origin, "edge-degeneracy model", len(source))))


def _threads(threads: int | None) -> int:
    return count_threads(None if threads is None else whole(1).check(threads, "threads"))


def _refuse_too_large(n_items: int) -> None:
    require_memory(_BYTES_PER_ITEM * n_items, "such a graph", "ask for fewer nodes or edges")
