"""The search for the nodes to block: greedy choices, exchanges, and then branch and bound.

One sweep gives what blocking each single node would save, by dominators. For sets there is a bound: whoever
is saved has a blocked node on their present journey, so a set saves at most the sum of its `downstream`.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.temporal import DominatorSweep, Role, Timeline, earliest_arrivals
from coterie.model.availability.intervals import Int64s
from coterie.queries.temporal.boarding import JourneyForest, boarding_of
from coterie.queries.temporal.parts import part_finder
from coterie.queries.temporal.spread import trace_journeys
from coterie.queries.temporal.timeline import NEVER, WalkRules
from coterie.runtime.progress import ProgressCallback
from coterie.runtime.threads import check_cancelled

# Work is counted in events swept. After the greedy choices the search may do so many times their work,
# and this much in any case.
WORK_OVER_GREEDY, LEAST_WORK = 4, 1_500_000
WORK_OF_CALL = 1000
PAIRS_TRIED = 3  # first nodes of a pair that may help only together

Blocks = tuple[int, ...]


class Plan(NamedTuple):
    nodes: Int64s  # positions in the graph
    reached: int
    is_optimal: bool


class _OutOfWorkError(Exception):
    pass


class BlockingSearch:
    """It works on the part of the timeline that the sources can use, whose nodes keep their order."""

    def __init__(
        self, timeline: Timeline, roles: NDArray[np.uint8], rules: WalkRules, may_block: NDArray[np.bool_]
    ) -> None:
        boarding, sources = boarding_of(timeline, rules), np.flatnonzero(roles)
        self._rules, roles = boarding.rules(rules), boarding.roles(roles)
        starts = np.full(len(sources), self._rules.start)
        with part_finder(boarding.timeline) as finder:
            found = finder.part_for(
                sources, starts, self._rules.sets_out_until(starts), roles, self._rules.wait, NEVER
            )
        assert found is not None
        self._part, self._nodes = found
        self._roles, self._all_choices = roles[self._nodes], np.flatnonzero(may_block)
        self._may_block = np.isin(self._nodes, self._all_choices)
        self._sweep = DominatorSweep(self._part, self._rules)
        self._other_work, self._most_work = 0, NEVER
        self._known: dict[frozenset[int], tuple[int, int | None]] = {}
        self._best: dict[int, tuple[int, Blocks]] = {}  # by the number of nodes
        self._floor = self._count(self._with(tuple(np.flatnonzero(self._may_block).tolist())))[0]

    def plans(self, budget: int, report: ProgressCallback) -> list[Plan]:
        """One for each budget from 0 on."""
        floor, n_proved = self._floor, 1
        for fillers in self._reached_choices, self._any_choices:
            self._greedy(budget, fillers, report)
        self._most_work = self._work + max(WORK_OVER_GREEDY * self._work, LEAST_WORK)
        report("improving", 0, None)
        try:
            self._block_carriers(budget)
            self._exchange(budget)
            while n_proved < budget and self._best_within(n_proved)[0] > floor:
                self._branch((), self._may_block, n_proved + 1, len(self._nodes))
                n_proved += 1
        except _OutOfWorkError:
            pass
        self._most_work = NEVER
        self._drop_needless(budget)
        plans, best = [], self._best[0]
        for size in range(budget + 1):
            best = min(best, self._best.get(size, best), key=lambda each: each[0])
            plans.append(
                Plan(np.sort(self._nodes[list(best[1])]), best[0], size <= n_proved or best[0] == floor)
            )
        return plans

    @property
    def _work(self) -> int:
        return self._sweep.work + self._other_work

    def _spend(self, work: int) -> None:
        check_cancelled()
        self._other_work += work
        if self._work > self._most_work:
            raise _OutOfWorkError

    def _with(self, blocks: Blocks) -> NDArray[np.uint8]:
        roles = self._roles.copy()
        roles[list(blocks)] = Role.BLOCKED
        return roles

    def _count(self, roles: NDArray[np.uint8]) -> tuple[int, Int64s]:
        self._spend(WORK_OF_CALL)
        reached, gains = self._sweep.gains(roles)
        return reached, gains * self._may_block

    def _evaluate(self, blocks: Blocks) -> tuple[int, int | None]:
        """How many are reached, and the best node to block next, if one saves any. Records both sets."""
        if (key := frozenset(blocks)) not in self._known:
            reached, gains = self._count(self._with(blocks))
            node = int(gains.argmax())
            self._known[key] = reached, node if gains[node] else None
            self._record(blocks, reached)
            if gains[node]:
                self._record((*blocks, node), reached - int(gains[node]))
        return self._known[key]

    def _record(self, blocks: Blocks, reached: int) -> None:
        if reached < self._best.get(len(blocks), (NEVER,))[0]:
            self._best[len(blocks)] = reached, blocks

    def _best_within(self, budget: int) -> tuple[int, Blocks]:
        sizes = sorted(size for size in self._best if size <= budget)
        return min((self._best[size] for size in sizes), key=lambda each: each[0])

    def _first_arrivals(self, blocks: Blocks) -> Int64s:
        self._spend(WORK_OF_CALL + self._part.n_arcs + self._part.n_nodes)
        first = earliest_arrivals(self._part, self._with(blocks), self._rules)
        first[self._roles > 0] = first[self._part.n_stops :] = NEVER
        return first

    def _downstream(self, blocks: Blocks) -> Int64s:
        arrays = trace_journeys(self._part, self._with(blocks), self._rules, self._first_arrivals(blocks))
        return JourneyForest(*arrays).downstream

    def _greedy(
        self, budget: int, fillers: Callable[[Blocks], Iterator[int]], report: ProgressCallback
    ) -> None:
        """Where no node saves any, the smallest id goes next. `fillers` says among which."""
        blocks: Blocks = ()
        spent: set[int] = set()
        while (found := self._evaluate(blocks))[0] > self._floor and len(spent) < budget:
            report("blocking", len(spent), budget)
            if found[1] is not None:
                position = int(self._nodes[found[1]])
            elif (position := next((each for each in fillers(blocks) if each not in spent), -1)) < 0:
                return
            spent.add(position)
            node = int(self._nodes.searchsorted(position))
            blocks += (node,) if node < len(self._nodes) and self._nodes[node] == position else ()

    def _reached_choices(self, blocks: Blocks) -> Iterator[int]:
        return map(int, self._nodes[self._may_block & (self._first_arrivals(blocks) != NEVER)])

    def _any_choices(self, blocks: Blocks) -> Iterator[int]:
        return map(int, self._all_choices)

    def _block_carriers(self, budget: int) -> None:
        """Blocking who carries most, again and again, finds cuts of which no single node saves much."""
        blocks: Blocks = ()
        while len(blocks) + 1 < budget and (carried := self._downstream(blocks) * self._may_block).any():
            blocks += (int(carried.argmax()),)
            self._evaluate(blocks)

    def _exchange(self, budget: int) -> None:
        """Replaces each node of the best set, and builds each budget on the smaller by a node or a pair."""
        before = NEVER
        while (reached := self._best_within(budget)[0]) < before and reached > self._floor:
            before = reached
            blocks = self._best_within(budget)[1]
            for place in range(len(blocks)):
                self._evaluate(blocks[:place] + blocks[place + 1 :])
            for size in range(2, budget + 1):
                self._evaluate(self._best_within(size - 1)[1])
                blocks = self._best_within(size - 2)[1]
                self._branch(blocks, self._may_block, len(blocks) + 2, PAIRS_TRIED)

    def _branch(self, blocks: Blocks, is_open: NDArray[np.bool_], budget: int, breadth: int) -> None:
        """Tries the sets that add open nodes to these. One that has been tried is closed to its siblings."""
        self._spend(WORK_OF_CALL // 10)
        reached, n_left = self._evaluate(blocks)[0], budget - len(blocks)
        if n_left <= 1 or reached == self._floor:
            return
        carried, is_open = self._downstream(blocks) * is_open, is_open.copy()
        order = np.argsort(-carried, kind="stable")[: np.count_nonzero(carried)]
        for place, node in enumerate(islice(order.tolist(), breadth)):
            if (
                max(reached - carried[order[place : place + n_left]].sum(), self._floor)
                >= self._best_within(budget)[0]
            ):
                return
            is_open[node] = False
            self._branch((*blocks, node), is_open, budget, breadth)

    def _drop_needless(self, budget: int) -> None:
        reached, blocks = self._best_within(budget)
        for node in blocks:
            if self._evaluate(fewer := tuple(each for each in blocks if each != node))[0] == reached:
                blocks = fewer
