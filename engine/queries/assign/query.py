"""The declaration of `assign`."""

from dataclasses import replace
from typing import Annotated, Any, Literal, cast

import numpy as np

from coterie.cyext.assignment import Measure
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.assign.bans import allowed_labels, forbidden_by
from coterie.queries.assign.classes import CAPACITY, CLASSES, Classes, ClassSource, count_seats
from coterie.queries.assign.cost_spec import COSTS, CostSource, CostSpec, CostTerm
from coterie.queries.assign.criteria import Criterion, classes_of_matrix, make_criterion, properties_needed
from coterie.queries.assign.decentralized import DecentralizedGame
from coterie.queries.assign.game import find_equilibrium
from coterie.queries.assign.optimum import find_optimum
from coterie.queries.assign.problem import AssignmentProblem, Labels
from coterie.queries.assign.result import LOCAL_OPTIMUM, ClassAssignment
from coterie.queries.common.declaration import Footprint, Settings, query
from coterie.queries.common.options import (
    ClusterOption,
    Option,
    ProgressOption,
    SeedOption,
    ThreadsOption,
    number,
    one_of,
    opened,
)
from coterie.queries.common.warm_start import WARM_START, WarmStart, earlier_values
from coterie.runtime.progress import silent
from coterie.runtime.threads import count_threads

BY_COORDINATES: CostSpec = (CostTerm(),)
_UNITS = {
    Measure.GLOBE: "km",
    Measure.EUCLIDEAN: "distance",
    Measure.COSINE: "1 - cosine",
    Measure.WORDS: "1 - cosine",
    Measure.MATRIX: "as given",
}
_NORMALIZATIONS = one_of("pessimistic", "optimistic", "none")


def _check_normalize(value: Any, name: str) -> str | None:
    """The word "none" is for the command line and for Cypher, where null means "left out"."""
    word = "none" if value is None else _NORMALIZATIONS.check(value, name)
    return None if word == "none" else word


NORMALIZE = replace(_NORMALIZATIONS, check=_check_normalize)


def _needs(settings: Settings) -> Needs:
    is_distributed = settings["cluster"] is not None
    if is_distributed and settings["capacity"] is not None:
        raise ArgumentError(
            option("capacity")
            + " does not work on a cluster, as seats are given out one by one; leave out one of the two"
        )
    names = properties_needed(settings["costs"] or BY_COORDINATES, settings["classes"], settings["capacity"])
    if isinstance(settings["warm_start"], str):
        names.add(settings["warm_start"])
    return Needs(node_properties=frozenset(names), roles=frozenset({"weight"}), streams_rows=is_distributed)


@query(needs=_needs, footprint=Footprint(per_node=110, per_edge=36))
def assign(
    snapshot: Snapshot,
    classes: Annotated[
        "ClassSource | None",
        Option(CLASSES, "A table of the classes: id, and coordinates or what costs names."),
    ] = None,
    *,
    costs: Annotated[
        CostSource | None,
        Option(
            COSTS, "In place of coordinates: a property with text or vectors, a matrix, or a weighted mix."
        ),
    ] = None,
    alpha: Annotated[
        float, Option(number(0, 1), "The weight of the costs; 1 - alpha is that of parting friends.")
    ] = 0.5,
    normalize: Annotated[
        Literal["pessimistic", "optimistic"] | None,
        Option(NORMALIZE, "How to put costs on the scale of the edges."),
    ] = "pessimistic",
    goal: Annotated[
        Literal["optimum", "equilibrium"],
        Option(one_of("optimum", "equilibrium"), "The least total, or that nobody gains by moving alone."),
    ] = "optimum",
    capacity: Annotated[
        int | str | None, Option(CAPACITY, "The most nodes in a class: a number, or a column of classes.")
    ] = None,
    warm_start: Annotated[
        WarmStart | None, Option(WARM_START, "An earlier assignment to start from.")
    ] = None,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    cluster: ClusterOption = None,
    progress: ProgressOption = None,
) -> ClassAssignment:
    """A class for each node, such as a venue, that is cheap for the node and keeps friends together.

    The objective is alpha * cN * (the nodes' costs) + (1 - alpha) * (the weight of the edges between
    classes), where cN normalises the costs. The problem is NP-hard, so the optimum is a heuristic's. A node
    with no position has no cost, and follows its friends. On a cluster, the optimum is a local one: no single
    node's move lowers the objective.
    """
    spec = cast("CostSpec | None", costs) or BY_COORDINATES
    table = classes_of_matrix(spec) if classes is None else cast("Classes", classes)
    if not snapshot.n_nodes:
        raise ArgumentError("the graph has no nodes to assign")
    criteria = [make_criterion(snapshot, table, term, capacity) for term in spec]
    seats = count_seats(table, capacity, snapshot.n_nodes)
    allowed = None
    if (is_forbidden := forbidden_by(criteria)) is not None:
        if cluster is not None:
            raise ArgumentError("forbidden classes are for one machine; leave out " + option("cluster"))
        allowed = allowed_labels(is_forbidden, seats, snapshot.ids, table.ids)
    earlier = None if warm_start is None else _earlier_labels(snapshot, table, warm_start)
    social_share = 1 if goal == "optimum" else 0.5  # a player pays half of a cut edge
    report = progress if callable(progress) else silent
    terms, reached = (snapshot, criteria, len(table), alpha, normalize, social_share), str(goal)
    if (workers := opened(cluster)) is not None:
        labelling = workers.run(DecentralizedGame(*terms, count_threads(threads or 1), report, earlier))
        reached = LOCAL_OPTIMUM if goal == "optimum" else goal
    else:
        problem = AssignmentProblem(*terms, count_threads(threads), report, allowed)
        start = problem.start(earlier)
        labelling = problem.labelling(
            find_optimum(problem, start, seats, seed)
            if goal == "optimum"
            else find_equilibrium(problem, start, seats)
        )
    places = next((each.places for each in criteria if each.places and len(each.places.names) > 1), None)
    return ClassAssignment(snapshot, table, labelling, reached, seats, earlier, places, _unit_of(criteria))


def _unit_of(criteria: list[Criterion]) -> str:
    """Of the raw costs, where Coterie knows it."""
    if len(criteria) > 1 or criteria[0].weight != 1:
        return "weighted sum"
    return _UNITS[criteria[0].measure]


def _earlier_labels(snapshot: Snapshot, classes: Classes, warm_start: WarmStart) -> Labels:
    """-1 for a node that is new, or whose class is gone."""
    positions, values = earlier_values(snapshot, warm_start)
    labels = np.full(snapshot.n_nodes, -1, np.int32)
    labels[positions] = classes.find(values)
    if labels.max() < 0:
        raise ArgumentError(
            option("warm_start")
            + f" has none of the classes' ids, but values such as {values.tolist()[0]!r:.40}"
        )
    return labels
