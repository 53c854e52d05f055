"""The declarations of `partition` and `score_partition`."""

from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coterie.errors import ArgumentError
from coterie.loaders import literal, option
from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.common.declaration import Footprint, Settings, query
from coterie.queries.common.options import (
    NAMES,
    ClusterOption,
    Kind,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    as_given,
    must_be,
    number,
    opened,
    parse_words,
    whole,
)
from coterie.queries.common.positions import USUAL_NAMES, Positions, node_positions, usual_pair
from coterie.queries.common.warm_start import WARM_START, WarmStart
from coterie.queries.partition.distributed.embedding import BalanceOptions, embed_on_cluster
from coterie.queries.partition.embedding import METHOD, Stages, embed, stages_of
from coterie.queries.partition.given import GIVEN_PARTS, given_parts
from coterie.queries.partition.multilevel import partition_multilevel
from coterie.queries.partition.problem import WeightName, arcs_of, check_feasible, make_problem, node_weights
from coterie.queries.partition.resharding import earlier_parts, reshard
from coterie.queries.partition.result import Partition, ScoredPartition
from coterie.runtime.progress import silent
from coterie.runtime.threads import count_threads

MOST_WEIGHTS = 8


def _check_weights(value: Any, name: str) -> Any:
    """One stays as it was given, so that the settings show it so."""
    listed = list(value) if isinstance(value, list | tuple) else [value]
    if not 0 < len(listed) <= MOST_WEIGHTS or not all(
        isinstance(each, str) or _is_one(each) for each in listed
    ):
        raise must_be(name, f"a property, degree, 1, or a list of up to {MOST_WEIGHTS} of those", value)
    return list(dict.fromkeys(listed)) if isinstance(value, list | tuple) else value


def _is_one(value: object) -> bool:
    return type(value) is int and value == 1


def _parse_weights(texts: list[str]) -> Any:
    words = [1 if word == "1" else word for word in parse_words(texts)]
    return words[0] if len(words) == 1 else words


NodeWeightOption: TypeAlias = Annotated[
    str | int | Sequence[str | int] | None,
    Option(
        Kind(_check_weights, _parse_weights, "NAME,...", as_given),
        "What to balance: a node property, degree, 1 for the number of nodes, or several of those.",
    ),
]


def _listed(node_weight: Any) -> list[WeightName]:
    return node_weight if isinstance(node_weight, list) else [node_weight]


def _properties(node_weight: Any) -> set[str]:
    return {name for name in _listed(node_weight) if isinstance(name, str) and name != "degree"}


def _needs(settings: Settings) -> Needs:
    names = _properties(settings["node_weight"])
    if isinstance(settings["warm_start"], str):
        names.add(settings["warm_start"])
    roles = {"weight"}
    if (stages := stages_of(settings["method"])) and stages.needs_positions:
        names.update(settings["coordinates"] or USUAL_NAMES)
        roles.add("distance")
    return Needs(
        node_properties=frozenset(names), roles=frozenset(roles), streams_rows=settings["cluster"] is not None
    )


@query(needs=_needs, footprint=Footprint(per_node=64, per_edge=8))
def partition(
    snapshot: Snapshot,
    parts: Annotated[int, Option(whole(1), "How many parts.")],
    imbalance: Annotated[
        float,
        Option(number(0), "How far a part's weight may be from the mean, either way, as a share of it."),
    ] = 0.03,
    *,
    method: Annotated[
        str, Option(METHOD, "auto, combination, or the paper's stages, such as hilbert+swap+mincut.")
    ] = "auto",
    node_weight: NodeWeightOption = None,
    warm_start: Annotated[
        WarmStart | None, Option(WARM_START, "An earlier partition to keep close to, with its part numbers.")
    ] = None,
    max_moves: Annotated[
        float | None, Option(number(0, 1), "With a warm start, the largest share of the old nodes to move.")
    ] = None,
    coordinates: Annotated[
        Sequence[str] | None,
        Option(NAMES, "For hilbert and distance: two node properties, if not latitude, longitude or x, y."),
    ] = None,
    effort: Annotated[
        int, Option(whole(1, 100), "For auto: more takes longer, for a slightly smaller cut.")
    ] = 1,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    cluster: ClusterOption = None,
    progress: ProgressOption = None,
) -> Partition:
    """Parts of nearly equal weight, with the least weight of edges between them that can be found.

    Every part's weight is within (1 +/- `imbalance`) of the mean, rounded outward if the weights are whole
    numbers, and no part is empty. The problem is NP-hard: the balance is guaranteed, and the cut is a
    heuristic's. On a `cluster`, "auto" is the combination, and no process holds all the edges.
    """
    stages, n_threads = stages_of(method), count_threads(threads)
    report = progress if callable(progress) else silent
    if parts > snapshot.n_nodes:
        raise ArgumentError(
            f"it is impossible to make {parts:,} parts, none empty, from {snapshot.n_nodes:,} nodes; lower "
            + option("parts")
        )
    names = _listed(node_weight)
    if len(names) > 1 and (stages is not None or cluster is not None):
        raise ArgumentError(option("node_weight") + ': several are for the method "auto", on one machine')
    if cluster is not None:
        _refuse_on_cluster(stages, warm_start, effort)
    _refuse_unused_options(stages, warm_start, max_moves, coordinates, effort)
    if (workers := opened(cluster)) is not None:
        balance = BalanceOptions(parts, imbalance, names[0])
        chosen = stages or Stages("affinity", ("combination",))
        return workers.run(lambda group: embed_on_cluster(group, snapshot, balance, chosen, seed, report))
    weights = node_weights(snapshot, names)
    problem = make_problem(arcs_of(snapshot), weights, parts, imbalance)
    check_feasible(problem, snapshot.ids)
    order = earlier = None
    if warm_start is not None:
        earlier = earlier_parts(snapshot, warm_start)
        values = reshard(problem, earlier, max_moves, effort, seed, report)
    elif stages is not None:
        positions = _positions(snapshot, coordinates) if stages.needs_positions else None
        line = embed(snapshot, problem, stages, positions, seed, n_threads, report)
        order, values = line.order, line.part
        del line  # before the result takes its memory
    elif parts == 1:
        values = np.zeros(snapshot.n_nodes, np.int32)
    else:
        values = partition_multilevel(problem, effort, seed, n_threads, report)
    return Partition(snapshot, values, parts, weights, order, earlier)


def _needs_to_score(settings: Settings) -> Needs:
    own = {settings["values"]} if isinstance(settings["values"], str) else set()
    return Needs(
        node_properties=frozenset(_properties(settings["node_weight"]) | own), roles=frozenset({"weight"})
    )


@query(needs=_needs_to_score, footprint=Footprint(per_node=64, per_edge=0))
def score_partition(
    snapshot: Snapshot,
    values: Annotated[
        WarmStart | ArrayLike, Option(GIVEN_PARTS, "Each node's part, named by a number or by text.")
    ],
    *,
    node_weight: NodeWeightOption = None,
    progress: ProgressOption = None,
) -> ScoredPartition:
    """The cut and the balance of a sharding that you already have.

    `values` is a node property, a mapping of id to part, or an array in the order of the ids. Nothing moves.
    """
    names, numbers = given_parts(snapshot, values)
    return ScoredPartition(
        snapshot, numbers, len(names), node_weights(snapshot, _listed(node_weight)), None, None, names=names
    )


def _refuse_on_cluster(stages: Stages | None, warm_start: object, effort: int) -> None:
    if warm_start is not None or effort > 1:
        name = "effort" if effort > 1 else "warm_start"
        raise ArgumentError(
            option(name) + " needs the whole graph on one machine; leave it out, or " + option("cluster")
        )
    if stages is not None and stages.needs_positions:
        raise ArgumentError(f'on a cluster, the order is "affinity" or "random", and not "{stages.order}"')


def _refuse_unused_options(
    stages: Stages | None, warm_start: object, max_moves: object, coordinates: object, effort: int
) -> None:
    if max_moves is not None and warm_start is None:
        raise ArgumentError(
            option("max_moves")
            + " limits the change from an earlier partition, so it needs a "
            + option("warm_start")
        )
    if stages is not None and (warm_start is not None or effort > 1):
        raise ArgumentError(
            option("effort" if effort > 1 else "warm_start") + ' is for the method "auto" alone'
        )
    if coordinates is not None and not (stages and stages.needs_positions):
        raise ArgumentError(
            option("coordinates") + " are for the methods that begin with hilbert or distance"
        )


def _positions(snapshot: Snapshot, coordinates: Sequence[str] | None) -> Positions | None:
    names = coordinates or usual_pair(snapshot.node_columns)
    if names is not None and len(names) != 2:
        raise ArgumentError(
            option("coordinates") + " must be two node properties, not " + literal(list(names))
        )
    return None if names is None else node_positions(snapshot, names, "coordinates")
