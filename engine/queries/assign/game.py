"""Best-response dynamics: nodes move to their best class, one colour at a time, until a Nash equilibrium."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import Auction, BestResponseGame
from coterie.queries.assign.problem import AssignmentProblem, Labels
from coterie.runtime.threads import map_in_threads

PLAYERS_PER_THREAD = 16_384  # fewer are not worth starting one for
FIRST_EPSILON = 1e-3  # of an auction, as a share of a node's typical regret


def find_equilibrium(problem: AssignmentProblem, labels: Labels, seats: NDArray[np.int64] | None) -> Labels:
    if seats is not None and not problem.fits(labels, seats):
        run_auction(problem, Auction(problem.potts, seats), labels)
    play_best_responses(problem, labels, seats)
    return labels


def run_auction(problem: AssignmentProblem, auction: Auction, labels: Labels) -> None:
    """Makes the labels fit the seats, in place."""
    problem.report("sharing out the seats", 0, None)
    auction.run(problem.order, labels, FIRST_EPSILON * problem.typical_regret())
    if problem.allowed is not None and problem.breaks_ban(labels).any():  # an auction is not exact
        labels[:] = problem.allowed


def play_best_responses(problem: AssignmentProblem, labels: Labels, seats: NDArray[np.int64] | None) -> None:
    """Moves nodes until none gains by it. `labels` must fit the seats, and is changed in place."""
    game = BestResponseGame(
        problem.potts, problem.order, labels, None if seats is None else seats - problem.loads(labels)
    )
    # Players of one colour would compete for the last seat.
    n_threads = problem.n_threads if seats is None else 1
    while True:
        n_moves = 0
        while moved := _play_round(game, problem.colour_starts, n_threads):
            n_moves += moved
            problem.report("moving nodes", n_moves, None)
        if seats is None or not n_moves:
            return
        game.reset_slack()  # a seat that is freed may tempt anyone, not only friends


def _play_round(game: BestResponseGame, colour_starts: list[int], n_threads: int) -> int:
    n_moves = 0
    for first, last in pairwise(colour_starts):
        n_shares = min(n_threads, (last - first) // PLAYERS_PER_THREAD)
        if n_shares < 2:
            n_moves += game.take_turns(first, last)
            continue
        borders = [first + (last - first) * share // n_shares for share in range(n_shares + 1)]
        map_in_threads(lambda each: game.decide(*each), list(pairwise(borders)), n_shares)
        n_moves += game.commit(first, last)
    return n_moves
