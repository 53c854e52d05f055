"""The input of every domination method: the Markov chain of the walks, and the objective."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cluster import Cluster
from coterie.cyext.domination import MarkovChain
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.edge_values import edge_weights, forward_weights
from coterie.model.snapshot import Snapshot
from coterie.queries.common.options import Kind, as_given, must_be, number
from coterie.runtime.data_warnings import warn
from coterie.runtime.progress import ProgressCallback

Objective: TypeAlias = str | Mapping[str, float]
Order: TypeAlias = NDArray[np.int32]  # the positions of nodes, in the order chosen
Selector: TypeAlias = Callable[[int], Order]  # returns a method's first k choices; k rises from call to call

LEAST_WEIGHT = 1e-100  # the kernels multiply by ratios of weights


class ObjectiveWeights(NamedTuple):
    """The weights of hitting time and of reach in the objective. The greater is 1."""

    time: float
    reach: float


@dataclass(frozen=True)
class WalkGraph:
    """The arcs that walks take. One that they may not take, against an edge's direction, has weight 0."""

    snapshot: Snapshot
    weights: NDArray[np.float64] | None
    is_directed: bool

    @classmethod
    def of(cls, snapshot: Snapshot, follow_direction: bool) -> "WalkGraph":
        if follow_direction and not snapshot.directed:
            message = "the graph is undirected, so walks go both ways; load it or view it with "
            warn(message + option("directed", "True"))
        is_directed = follow_direction and snapshot.directed
        weights = forward_weights(snapshot) if is_directed else edge_weights(snapshot)
        if weights is not None and (least := weights.min(initial=1, where=weights > 0)) < LEAST_WEIGHT:
            raise ArgumentError(
                f"an edge has weight {least:g}, and this query needs weights of 0 or at least "
                f"{LEAST_WEIGHT:g}; scale them up, or leave it out with where"
            )
        return cls(snapshot, weights, is_directed)

    def chain(self, length: int) -> MarkovChain:
        return MarkovChain(self.snapshot.indptr, self.snapshot.indices, self.weights, length)

    def predecessors(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """For each node, the neighbours from which a walk can step to it, in CSR form."""
        indptr, indices = self.snapshot.indptr, self.snapshot.indices
        if self.weights is None or not self.is_directed:
            return indptr, indices
        tails = np.repeat(np.arange(self.snapshot.n_nodes, dtype=np.int32), np.diff(indptr))
        leads_here = self.weights[self.snapshot.arcs(indices, tails)] > 0
        return np.append(0, leads_here.cumsum())[indptr], indices[leads_here]


@dataclass(frozen=True)
class DominationProblem:
    chain: MarkovChain
    weights: ObjectiveWeights
    n_threads: int
    progress: ProgressCallback
    graph: WalkGraph
    cluster: Cluster | None  # holds the walks, if any are sampled


def objective_weights(objective: Objective) -> ObjectiveWeights:
    given = {objective: 1.0} if isinstance(objective, str) else objective
    return ObjectiveWeights(*(given.get(name, 0) / max(given.values()) for name in ObjectiveWeights._fields))


def _check_objective(value: Any, name: str) -> Objective:
    if isinstance(value, str) and value in ObjectiveWeights._fields:
        return value
    if not (isinstance(value, Mapping) and value.keys() <= set(ObjectiveWeights._fields)):
        raise must_be(name, 'time, reach, or their weights as in {"time": 1, "reach": 3}', value)
    weights = {key: number(0).check(value[key], option(name) + f": the weight of {key}") for key in value}
    if not any(weights.values()):
        raise ArgumentError(option(name) + " needs a weight above 0 for time or for reach")
    return weights


def _parse_objective(texts: list[str]) -> object:
    text = ",".join(texts)
    try:
        return {key.strip(): float(weight) for key, weight in (term.split("=") for term in text.split(","))}
    except ValueError:
        return text  # a plain name, or something for the check to refuse


OBJECTIVE = Kind(_check_objective, _parse_objective, "time|reach|time=X,reach=Y", as_given)
