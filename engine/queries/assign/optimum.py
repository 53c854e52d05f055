"""The search for the least objective: group moves and alpha-expansion, and for seats auctions and swaps."""

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import AlphaExpansion, Auction, Exchanges, GroupMoves
from coterie.cyext.partition import Level
from coterie.queries.assign.game import play_best_responses, run_auction
from coterie.queries.assign.problem import AssignmentProblem, Labels
from coterie.queries.partition.multilevel import partition_multilevel
from coterie.queries.partition.problem import Balance, PartitionProblem, arcs_of
from coterie.runtime.threads import map_in_threads

LEAST_GAIN = 2e-3  # a round must gain this share of the objective for another to follow
LARGE_GAIN = 5  # a gain of this many times the least is followed by group moves
MOST_AUCTIONS = 12
FIRST_GAIN = 0.1  # the share of the objective that a series' first auction is taken to have gained
# Work is counted in arcs and not in seconds, so that the answer does not depend on the machine.
EXACT_WORK = (
    200_000  # up to this much for a turn of each class, expansions are exact, and go on while any gains
)
STALL_WORK = 300_000_000  # expansions stop when this much work has gained little
STALL_WORK_PER_ARC = 20  # or this, if it is more
AUCTION_WORK = 10_000_000_000
MOST_CLASSES_TO_EXCHANGE, MOST_COSTS_TO_EXCHANGE = 2048, 50_000_000
MOST_NODES_FOR_ALL_SWAPS = 2000  # beyond that, swaps stop when a pass gains little
KICK_WORK, MOST_KICKS = 30_000, 200
SCARCE_SEATS = 0.25  # spare ones, as a share of the nodes
LEAST_NODES_TO_PARTITION = 13  # fewer are left to the kicks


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
    starts = [labels, start]
    n_costs = len(labels) * problem.n_classes
    can_exchange = problem.n_classes <= MOST_CLASSES_TO_EXCHANGE and n_costs <= MOST_COSTS_TO_EXCHANGE
    if can_exchange and (matched := _partition_and_match(problem, seats, seed)) is not None:
        starts.append(matched)
    labels = _best_of_auctions(problem, starts, seats)
    _improve(problem, labels, seats, rng)
    if can_exchange:
        _exchange(problem, labels, seats, seed)
    return labels


def _partition_and_match(problem: AssignmentProblem, seats: NDArray[np.int64], seed: int) -> Labels | None:
    """Where seats are scarce and alike: parts with a small cut, each in the class that suits it."""
    snapshot, n_classes, size = problem.snapshot, problem.n_classes, int(seats[0])
    spare = n_classes * size - snapshot.n_nodes
    is_scarce = (seats == size).all() and spare <= SCARCE_SEATS * snapshot.n_nodes
    if not is_scarce or problem.alpha == 1 or snapshot.n_nodes < max(n_classes, LEAST_NODES_TO_PARTITION):
        return None
    level = Level(arcs_of(snapshot), np.ones(snapshot.n_nodes, np.int64))
    parts = PartitionProblem(level, n_classes, (Balance(max(size - spare, 0), size, 1),))
    labels = _matched(problem, partition_multilevel(parts, 1, seed, problem.n_threads, problem.report), seats)
    return None if problem.breaks_ban(labels).any() else labels


def _matched(problem: AssignmentProblem, labels: Labels, seats: NDArray[np.int64]) -> Labels:
    """The same groups, in the classes that cost least in all, by the Hungarian method. They must fit."""
    from scipy.optimize import linear_sum_assignment

    costs = Exchanges(problem.potts, labels, seats - problem.loads(labels)).costs_by_class()
    costs[problem.loads(labels)[:, None] > seats] = np.inf
    return linear_sum_assignment(costs)[1].astype(np.int32)[labels]


def _exchange(problem: AssignmentProblem, labels: Labels, seats: NDArray[np.int64], seed: int) -> None:
    problem.report("exchanging seats", 0, None)
    is_exact = len(labels) <= MOST_NODES_FOR_ALL_SWAPS
    negligible = 0 if is_exact else LEAST_GAIN / 4 * problem.objective(labels)
    n_kicks = min(KICK_WORK // (len(labels) * problem.n_classes + len(problem.snapshot.indices)), MOST_KICKS)
    while True:
        exchanges = Exchanges(problem.potts, labels, seats - problem.loads(labels))
        exchanges.improve(negligible)
        exchanges.perturb(n_kicks, seed)
        exchanged, n_kicks = labels.copy(), 0
        play_best_responses(problem, labels, seats)
        if not is_exact or (labels == exchanged).all():
            return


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


class _AuctionSeries:
    """Auctions from one start. Each prices the edges by the labels that the one before it left."""

    def __init__(self, problem: AssignmentProblem, start: Labels, seats: NDArray[np.int64]) -> None:
        self._problem, self._seats, self._labels = problem, seats, start.copy()
        self._auction, self.best, self._gain = Auction(problem.potts, seats), start, np.inf
        self.least = problem.objective(start) if problem.fits(start, seats) else np.inf

    def advance(self) -> None:
        run_auction(self._problem, self._auction, self._labels)
        play_best_responses(self._problem, self._labels, self._seats)
        objective = self._problem.objective(self._labels)
        self._gain = min(self.least - objective, FIRST_GAIN * objective)
        if objective < self.least:
            self.best, self.least = self._labels.copy(), objective

    def is_promising(self, least_of_all: float) -> bool:
        """Whether its last gain was worthwhile, and two more like it would put it in the lead."""
        is_worthwhile = self._gain > LEAST_GAIN * self.least and self._auction.work <= AUCTION_WORK
        return is_worthwhile and self.least - 2 * self._gain <= least_of_all


def _best_of_auctions(problem: AssignmentProblem, starts: list[Labels], seats: NDArray[np.int64]) -> Labels:
    every = running = [_AuctionSeries(problem, start, seats) for start in starts]
    for _ in range(MOST_AUCTIONS):
        map_in_threads(_AuctionSeries.advance, running, problem.n_threads)
        least = min(series.least for series in every)
        running = [series for series in running if series.is_promising(least)]
    return min(every, key=lambda series: series.least).best
