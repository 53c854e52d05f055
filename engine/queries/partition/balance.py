"""Makes the limits hold, or says whether they cannot or only were not met."""

import numpy as np

from coterie.cyext.multilevel import Balancer, Placement
from coterie.cyext.packing import fill_lightest, search_packing
from coterie.errors import ArgumentError
from coterie.loaders import Ids
from coterie.queries.partition.problem import Parts, Problem

SEARCH_STEPS = 200_000_000


def refuse_the_impossible(problem: Problem, ids: Ids) -> None:
    """What can be seen without a search."""
    weights, n_parts = problem.level.node_weight, problem.n_parts
    heaviest = int(weights.argmax())
    if weights[heaviest] > problem.high:
        raise _impossible(
            problem, f"node {ids[heaviest]} alone weighs {weights[heaviest] * problem.unit:.10g}"
        )
    if weights[heaviest] == weights.min():
        counts = -(-problem.low // weights[heaviest]), problem.high // weights[heaviest]
        if not n_parts * int(counts[0]) <= len(weights) <= n_parts * int(counts[1]):
            raise _impossible(problem, f"each node weighs {weights[heaviest] * problem.unit:.10g}")
    elif len(weights) > n_parts:
        top = np.sort(np.partition(weights, -n_parts - 1)[-n_parts - 1 :])
        if top[0] + top[1] > problem.high:
            raise _impossible(
                problem, f"two of the {n_parts + 1:,} heaviest nodes would share one, and weigh more"
            )


def settle(placement: Placement, toll: float = 0, polish: bool = True) -> bool:
    """Changes the placement as little as it can. Whether its parts are within limits, and none empty."""
    balancer = Balancer(placement, toll)
    if not balancer.repair():
        return False
    if polish:
        balancer.polish()
    return balancer.fill_empty_parts()


def pack(problem: Problem) -> Parts:
    """Parts within the limits, whatever their cut, for weights that fit together only in a few ways."""
    weights, part = problem.level.node_weight, np.full(len(problem.level.node_weight), -1, np.int32)
    fill_lightest(weights, part, problem.n_parts)
    if settle(Placement(problem.level, part, *problem.limits())):
        return part
    order = np.argsort(-weights, kind="stable")
    found, is_complete = search_packing(
        weights[order], problem.n_parts, problem.low, problem.high, SEARCH_STEPS
    )
    if found is not None:
        part[order] = found
        if settle(Placement(problem.level, part, *problem.limits())):
            return part
    if is_complete and found is None:
        raise _impossible(problem, "no way to share out the node weights gives that")
    raise ArgumentError(
        f"no partition was found in which each of {problem.n_parts:,} parts weighs "
        f"{problem.describe_limits()}, though there may be one; raise imbalance"
    )


def _impossible(problem: Problem, reason: str) -> ArgumentError:
    return ArgumentError(
        f"it is impossible for each of {problem.n_parts:,} parts to weigh {problem.describe_limits()}: "
        f"{reason}. Raise imbalance, or ask for fewer parts"
    )
