"""The search for the least objective: moves of groups, expansions, and with capacities also auctions."""

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import Expansion, GroupMoves
from coterie.queries.assign.game import reseat, settle
from coterie.queries.assign.task import Labels, Task

WORTHWHILE = 2e-3  # a round must gain this share of the objective for another to follow
LANDSLIDE = 5  # times that
MOST_AUCTIONS = 12
# Work is counted in arcs and not in seconds, so that the answer does not depend on the machine.
SMALL = 200_000  # up to this much for a turn of each class, expansions are exact, and go on while any gains
PATIENCE = 300_000_000  # expansions stop when this much work has gained little
PATIENCE_PER_ARC = 20  # or this, if it is more
AUCTION_WORK = 10_000_000_000


def find_optimum(task: Task, start: Labels, seats: NDArray[np.int64] | None, seed: int) -> Labels:
    rng = np.random.default_rng(seed)
    labels = start.copy()
    settle(task, labels, None)
    _improve(task, labels, None, rng)
    if seats is None or task.fits(labels, seats):
        return labels
    # Limits that barely bind are best met from the free optimum, and tight ones from the start.
    labels = min((_bargain(task, each, seats) for each in (labels, start)), key=task.objective)
    _improve(task, labels, seats, rng)
    return labels


def _improve(task: Task, labels: Labels, seats: NDArray[np.int64] | None, rng: np.random.Generator) -> None:
    enough = WORTHWHILE * task.objective(labels)
    while _move_groups(task, labels, seats) > enough:
        settle(task, labels, seats)
    _expand(task, labels, seats, enough, rng)
    settle(task, labels, seats)


def _move_groups(task: Task, labels: Labels, seats: NDArray[np.int64] | None) -> float:
    """Moves those in a class who share a cheapest one, and then whole classes. Returns the gain."""
    task.report("moving groups", 0, None)
    room = (len(labels) if seats is None else seats) - task.loads(labels)
    pairs = labels.astype(np.int64) * task.n_classes + task.survey.nearest
    if task.n_classes**2 > len(labels):
        pairs = np.unique(pairs, return_inverse=True)[1]
    gain = GroupMoves(task.problem, pairs.astype(np.int32)).take_turns(labels, room)
    return gain + GroupMoves(task.problem, labels.copy()).take_turns(labels, room)


def _expand(
    task: Task, labels: Labels, seats: NDArray[np.int64] | None, enough: float, rng: np.random.Generator
) -> None:
    """Lets each class take the nodes that are best moved to it, the fullest first, as they gain the most."""
    expansion, n_arcs = Expansion(task.problem, labels), len(task.snapshot.indices)
    if (n_arcs + len(labels)) * task.n_classes <= SMALL:
        enough = 0
    gains, total_at_turn = np.zeros(task.n_classes), np.zeros(task.n_classes)
    total, total_then, work_then = 0.0, 0.0, 0
    targets = rng.permutation(task.n_classes)
    while len(targets):
        for done, target in enumerate(targets[np.argsort(-task.loads(labels)[targets], kind="stable")]):
            task.report("expanding classes", done, len(targets))
            room = len(labels) if seats is None else seats[target] - np.count_nonzero(labels == target)
            gains[target] = expansion.expand(target, room, enough) if room else 0
            total_at_turn[target] = total = total + gains[target]
            if gains[target] > LANDSLIDE * enough > 0:
                # The crowd that has formed may belong elsewhere, which is far cheaper to find out this way.
                total += _move_groups(task, labels, seats)
                expansion.catch_up()
            if total - total_then > enough:
                total_then, work_then = total, expansion.work
            elif expansion.work - work_then > max(PATIENCE, PATIENCE_PER_ARC * n_arcs):
                return
        # Another turn is for a class that gained by its last, if much has changed since.
        targets = np.flatnonzero((total - total_at_turn > enough) & (gains >= enough / 4))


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
        if not is_worthwhile or work > AUCTION_WORK:
            break
    return best
