"""The declaration of `partition`."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import literal, option
from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.common.declaration import Footprint, Settings, query
from coterie.queries.common.options import (
    NAME,
    NAMES,
    ClusterOption,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    number,
    opened,
    whole,
)
from coterie.queries.common.positions import USUAL_NAMES, Positions, node_positions, usual_pair
from coterie.queries.common.warm_start import WARM_START, WarmStart
from coterie.queries.partition.distributed.embedding import BalanceOptions, embed_on_cluster
from coterie.queries.partition.embedding import METHOD, Stages, embed, stages_of
from coterie.queries.partition.multilevel import partition_multilevel
from coterie.queries.partition.problem import arcs_of, check_feasible, make_problem, node_weights
from coterie.queries.partition.resharding import earlier_parts, reshard
from coterie.queries.partition.result import Partition
from coterie.runtime.progress import silent
from coterie.runtime.threads import count_threads


def _needs(settings: Settings) -> Needs:
    names = {settings["node_weight"]} - {None, "degree"}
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
    node_weight: Annotated[
        str | None,
        Option(NAME, "What to balance: a node property, or degree. By default, the number of nodes."),
    ] = None,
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
            f"it is impossible to make {parts:,} parts, none empty, from {snapshot.n_nodes:,} nodes"
        )
    if cluster is not None:
        _refuse_on_cluster(stages, warm_start, effort)
    _refuse_unused_options(stages, warm_start, max_moves, coordinates, effort)
    if (workers := opened(cluster)) is not None:
        balance = BalanceOptions(parts, imbalance, node_weight)
        chosen = stages or Stages("affinity", ("combination",))
        return workers.run(lambda group: embed_on_cluster(group, snapshot, balance, chosen, seed, report))
    weights = node_weights(snapshot, node_weight)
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
