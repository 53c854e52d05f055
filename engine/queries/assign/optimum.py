"""The search for the least objective: group moves, alpha-expansion, and with capacities also auctions."""

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import AlphaExpansion, GroupMoves
from coterie.queries.assign.game import play_best_responses, run_auction
from coterie.queries.assign.problem import AssignmentProblem, Labels

LEAST_GAIN = 2e-3  # a round must gain this share of the objective for another to follow
LARGE_GAIN = 5  # a gain of this many times the least is followed by group moves
MOST_AUCTIONS = 12
# Work is counted in arcs and not in seconds, so that the answer does not depend on the machine.
EXACT_WORK = (
    200_000  # up to this much for a turn of each class, expansions are exact, and go on while any gains
)
STALL_WORK = 300_000_000  # expansions stop when this much work has gained little
STALL_WORK_PER_ARC = 20  # or this, if it is more
AUCTION_WORK = 10_000_000_000


def find_optimum(
    problem: AssignmentProblem, start: Labels, seats: NDArray[np.int64] | None, seed: int
) -> Labels:
    rng = np.random.default_rng(seed)
    labels = start.copy()
    play_best_responses(problem, labels, None)
    _improve(problem, labels, None, rng)
    if seats is None or problem.fits(labels, seats):
        return labels
    # Limits that barely bind are best met from the free optimum, and tight ones from the start.
    labels = min((_best_of_auctions(problem, each, seats) for each in (labels, start)), key=problem.objective)
    _improve(problem, labels, seats, rng)
    return labels


def _improve(
    problem: AssignmentProblem, labels: Labels, seats: NDArray[np.int64] | None, rng: np.random.Generator
) -> None:
    enough = LEAST_GAIN * problem.objective(labels)
    while _move_groups(problem, labels, seats) > enough:
        play_best_responses(problem, labels, seats)
    _expand(problem, labels, seats, enough, rng)
    play_best_responses(problem, labels, seats)


def _move_groups(problem: AssignmentProblem, labels: Labels, seats: NDArray[np.int64] | None) -> float:
    """Moves those in a class who share a cheapest one, and then whole classes. Returns the gain."""
    problem.report("moving groups", 0, None)
    vacancies = (len(labels) if seats is None else seats) - problem.loads(labels)
    pairs = labels.astype(np.int64) * problem.n_classes + problem.summary.nearest
    if problem.n_classes**2 > len(labels):
        pairs = np.unique(pairs, return_inverse=True)[1]
    gain = GroupMoves(problem.potts, pairs.astype(np.int32)).move_groups(labels, vacancies)
    return gain + GroupMoves(problem.potts, labels.copy()).move_groups(labels, vacancies)


def _expand(
    problem: AssignmentProblem,
    labels: Labels,
    seats: NDArray[np.int64] | None,
    enough: float,
    rng: np.random.Generator,
) -> None:
    """Lets each class take the nodes that are best moved to it, the fullest first, as they gain the most."""
    expansion, n_arcs = AlphaExpansion(problem.potts, labels), len(problem.snapshot.indices)
    if (n_arcs + len(labels)) * problem.n_classes <= EXACT_WORK:
        enough = 0
    gains, total_at_turn = np.zeros(problem.n_classes), np.zeros(problem.n_classes)
    total, total_then, work_then = 0.0, 0.0, 0
    targets = rng.permutation(problem.n_classes)
    while len(targets):
        for done, target in enumerate(targets[np.argsort(-problem.loads(labels)[targets], kind="stable")]):
            problem.report("expanding classes", done, len(targets))
            vacancies = len(labels) if seats is None else seats[target] - np.count_nonzero(labels == target)
            gains[target] = expansion.expand(target, vacancies, enough) if vacancies else 0
            total_at_turn[target] = total = total + gains[target]
            if gains[target] > LARGE_GAIN * enough > 0:
                # The enlarged class may be better off elsewhere as a whole, which a group move finds cheaply.
                total += _move_groups(problem, labels, seats)
                expansion.refresh()
            if total - total_then > enough:
                total_then, work_then = total, expansion.work
            elif expansion.work - work_then > max(STALL_WORK, STALL_WORK_PER_ARC * n_arcs):
                return
        # Another turn is for a class that gained by its last, if much has changed since.
        targets = np.flatnonzero((total - total_at_turn > enough) & (gains >= enough / 4))


def _best_of_auctions(problem: AssignmentProblem, start: Labels, seats: NDArray[np.int64]) -> Labels:
    """Each auction prices the edges by the labels that the one before it left."""
    labels, work = start.copy(), 0
    best, least = start, problem.objective(start) if problem.fits(start, seats) else np.inf
    for _ in range(MOST_AUCTIONS):
        work += run_auction(problem, labels, seats)
        play_best_responses(problem, labels, seats)
        objective = problem.objective(labels)
        is_worthwhile = objective < (1 - LEAST_GAIN) * least
        if objective < least:
            best, least = labels.copy(), objective
        if not is_worthwhile or work > AUCTION_WORK:
            break
    return best
