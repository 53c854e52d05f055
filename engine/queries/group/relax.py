"""Query relaxation: the smallest change of each option that makes an infeasible group question feasible."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any

from coterie.model.snapshot import Needs, Snapshot
from coterie.queries.group.search import Question, Search
from coterie.runtime.threads import count_threads

UNLIMITED_RADIUS = 2**20
PROBES_IN_TIME_LEFT = 3  # one hard probe must leave time for the others


class Relaxer:
    """Each option is monotone: if a value works, so does a looser one. So each is found by bisection."""

    def __init__(self, search: Search, pull: Callable[[Needs, float], Snapshot], time_limit: float) -> None:
        self._search, self._pull = search, pull
        self._question = search.question._replace(distance="hops")  # feasibility does not depend on distance
        self._deadline = perf_counter() + time_limit

    def changes(self) -> Iterator[tuple[str, Any]]:
        question, duration = self._question, self._search.duration
        ranges = {
            "strangers": (question.strangers, question.size - 1),
            "size": (question.size, max(2, 1 + len(self._search.included))),
            "radius": (question.radius, self._farthest_useful_radius()),
        }
        if duration is not None:
            ranges["duration"] = (duration, 1)
        for name, (failing, loosest) in ranges.items():
            is_looser = loosest > failing if name in ("strangers", "radius") else loosest < failing
            value = self._nearest_working(name, failing, loosest) if is_looser else None
            if value is not None:
                yield name, value
            elif name == "duration" and question.within is None and self.works(duration=None):
                yield name, None
        for name in ("within", "include", "exclude", "eligible"):
            if getattr(question, name) is not None and self.works(**{name: None}):
                yield name, None

    def _farthest_useful_radius(self) -> int:
        # In a group of more than twice `strangers`, any two members are friends or share one.
        return 2 if self._question.size > 2 * self._question.strangers else UNLIMITED_RADIUS

    def _nearest_working(self, name: str, failing: int, loosest: int) -> int | None:
        # The next value often works, and spares pulling the whole graph for the loosest radius.
        next_value = failing + (1 if loosest > failing else -1)
        if self.works(**{name: next_value}):
            return next_value
        if next_value == loosest or not self.works(**{name: loosest}):
            return None
        failing, working = next_value, loosest
        while abs(working - failing) > 1:
            middle = (working + failing) // 2
            failing, working = (failing, middle) if self.works(**{name: middle}) else (middle, working)
        return working

    def works(self, **change: Any) -> bool:
        question: Question = self._question._replace(**change)
        seconds = (self._deadline - perf_counter()) / PROBES_IN_TIME_LEFT
        deadline = perf_counter() + seconds
        try:
            snapshot = self._pull(question.needs(), seconds) if "radius" in change else self._search.snapshot
        except TimeoutError:
            return False
        return bool(Search(snapshot, question).run(1, deadline, count_threads(None), any_will_do=True).groups)
