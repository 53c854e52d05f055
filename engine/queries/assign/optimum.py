"""The search for the least objective: expansions, and with capacities also auctions."""

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import Expansion
from coterie.queries.assign.game import reseat, settle
from coterie.queries.assign.task import Labels, Task

# Work is counted in steps and not in seconds, so that the answer is the same on any machine.
FREE_WORK = 2_000_000  # until then, any gain is worth another round
WORTHWHILE = 2e-3  # after that, this share of the objective
MOST_WORK = 1_000_000_000
MOST_WORK_PER_ARC = 100  # if that is more
MOST_AUCTIONS = 12


def find_optimum(task: Task, start: Labels, seats: NDArray[np.int64] | None, seed: int) -> Labels:
    rng = np.random.default_rng(seed)
    labels = start.copy()
    settle(task, labels, None)
    _expand(task, labels, None, rng)
    if seats is None or task.fits(labels, seats):
        return labels
    # Limits that barely bind are best met from the free optimum, and tight ones from the start.
    labels = min((_bargain(task, each, seats) for each in (labels, start)), key=task.objective)
    _expand(task, labels, seats, rng)
    return labels


def _budget(task: Task) -> int:
    return max(MOST_WORK, MOST_WORK_PER_ARC * len(task.snapshot.indices))


def _expand(task: Task, labels: Labels, seats: NDArray[np.int64] | None, rng: np.random.Generator) -> None:
    """Lets each class in turn take the nodes that are best moved to it, in place."""
    expansion, objective, budget = Expansion(task.problem, labels), task.objective(labels), _budget(task)
    while expansion.work < budget:
        gain = 0.0
        for done, target in enumerate(rng.permutation(task.n_classes).tolist()):
            task.report("moving groups", done, task.n_classes)
            room = len(labels) if seats is None else int(seats[target] - np.count_nonzero(labels == target))
            if room and expansion.work < budget:
                gain += expansion.expand(target, room)
        objective -= gain
        if not gain or (expansion.work > FREE_WORK and gain < WORTHWHILE * objective):
            break
    settle(task, labels, seats)


def _bargain(task: Task, start: Labels, seats: NDArray[np.int64]) -> Labels:
    """The best of several auctions, each with friends where the last one left them."""
    labels, work = start.copy(), 0
    best, least = start, task.objective(start) if task.fits(start, seats) else np.inf
    for _ in range(MOST_AUCTIONS):
        work += reseat(task, labels, seats)
        settle(task, labels, seats)
        objective = task.objective(labels)
        is_worthwhile = objective < (1 - WORTHWHILE) * least
        if objective < least:
            best, least = labels.copy(), objective
        if not is_worthwhile or work > 10 * _budget(task):
            break
    return best
