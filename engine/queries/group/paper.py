"""`method="paper"`: SGSelect and STGSelect, and the search trees that a planner keeps for them."""

import math
from time import perf_counter

import numpy as np

from coterie.cyext.group import MOST_PAPER_MEMBERS, PRUNINGS, SGSelect
from coterie.errors import ArgumentError
from coterie.loaders import Message, option
from coterie.model.availability.intervals import Int64s
from coterie.model.snapshot import Snapshot
from coterie.queries.group.search import (
    NO_GROUP,
    NOT_SEARCHED,
    BoundsCallback,
    Question,
    Search,
    SearchResult,
    WarmStart,
)

MOST_PIVOTS = 100_000


def _refusal(what: str) -> ArgumentError:
    reason: Message = option("method", '"paper"') + " does not take " + what
    return ArgumentError(reason + "; use " + option("method", '"auto"'))


class PaperSearch(Search):
    def __init__(self, snapshot: Snapshot, question: Question, deadline: float = math.inf) -> None:
        if question.initiator is None:
            raise _refusal("a question without " + option("initiator"))
        if question.size > MOST_PAPER_MEMBERS:
            raise _refusal(f"groups of more than {MOST_PAPER_MEMBERS}")
        for name in "include", "at_least", "at_most":
            if (value := getattr(question, name)) is not None and len(value):
                raise _refusal(option(name))
        super().__init__(snapshot, question, deadline)
        self._pivots = np.zeros(1, np.int64) if self.duration is None else self._pivots_for(self.duration)

    def _pivots_for(self, duration: int) -> Int64s:
        """Every meeting covers one multiple of its duration. The initiator must be free at that one."""
        stretches = self.free_together([self.initiator]).tolist()
        ranges = [range(start + -start % duration, end, duration) for start, end in stretches]
        if sum((end - start) // duration for start, end in stretches) > MOST_PIVOTS:
            raise _refusal(
                f"more than {MOST_PIVOTS:,} pivot slots, unless " + option("within") + " leaves fewer"
            )
        return np.array([pivot for each in ranges for pivot in each], np.int64)

    def run(
        self,
        top: int,
        deadline: float,
        threads: int,
        report: BoundsCallback = None,
        any_will_do: bool = False,
        warm_start: WarmStart | None = None,
    ) -> SearchResult:
        return self.run_on(self.extract(deadline), top, deadline)

    def extract(self, deadline: float) -> SGSelect | None:
        """The kernel, with everyone within the radius. None if time ran out."""
        idle = self._idle_spaces()
        kernel, space = self._kernel(idle)
        published = kernel.as_published(self.excluded, deadline - perf_counter())
        idle.append(space)
        return published

    def run_on(self, kernel: SGSelect | None, top: int, deadline: float) -> SearchResult:
        if top > 1:
            raise _refusal(option("top"))
        if kernel is None:
            return NOT_SEARCHED
        if self.question.size > self.snapshot.n_nodes:
            return NO_GROUP._replace(prunings=dict.fromkeys(PRUNINGS, 0))
        strangers = min(self.question.strangers, self.question.size - 1)
        groups, is_complete, counts = kernel.run(strangers, self._pivots, deadline - perf_counter())
        bound = 0.0 if not is_complete else groups[0][0] if groups else math.inf
        prunings = dict(zip(PRUNINGS, counts, strict=True))
        return SearchResult(groups, bound, is_complete, self.count_never_free(), prunings=prunings)
