"""The paper's game: players move to their best class, colour by colour, until none wants to."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import Auction, Game
from coterie.queries.assign.task import Labels, Task
from coterie.runtime.threads import map_in_threads

PLAYERS_PER_THREAD = 16_384  # fewer are not worth starting one for
FIRST_STEP = 1e-3  # of an auction, as a share of a node's stake


def find_equilibrium(task: Task, labels: Labels, seats: NDArray[np.int64] | None) -> Labels:
    if seats is not None and not task.fits(labels, seats):
        reseat(task, labels, seats)
    settle(task, labels, seats)
    return labels


def reseat(task: Task, labels: Labels, seats: NDArray[np.int64]) -> int:
    """Makes the labels fit the seats, in place. Returns the work that it took."""
    task.report("sharing out the seats", 0, None)
    auction = Auction(task.problem, seats)
    auction.seat(task.order, labels, FIRST_STEP * task.stake())
    return auction.work


def settle(task: Task, labels: Labels, seats: NDArray[np.int64] | None) -> None:
    """Plays in place, from labels that fit the seats."""
    game = Game(task.problem, task.order, labels, None if seats is None else seats - task.loads(labels))
    # Players of one colour would compete for the last seat.
    n_threads = task.n_threads if seats is None else 1
    while True:
        n_moves = 0
        while moved := _play_round(game, task.colour_starts, n_threads):
            n_moves += moved
            task.report("moving nodes", n_moves, None)
        if seats is None or not n_moves:
            return
        game.wake()  # a seat that is freed may tempt anyone, not only friends


def _play_round(game: Game, colour_starts: list[int], n_threads: int) -> int:
    n_moves = 0
    for first, last in pairwise(colour_starts):
        n_shares = min(n_threads, (last - first) // PLAYERS_PER_THREAD)
        if n_shares < 2:
            n_moves += game.take_turns(first, last)
            continue
        borders = [first + (last - first) * share // n_shares for share in range(n_shares + 1)]
        map_in_threads(lambda stretch: game.decide(*stretch), list(pairwise(borders)), n_shares)
        n_moves += game.announce(first, last)
    return n_moves
