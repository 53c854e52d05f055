"""Query relaxation: the smallest change of each option that makes an infeasible group question feasible."""

from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from typing import Any

from coterie.model.ids import Id, locate
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.times import span_text
from coterie.queries.group.make_up import Rules, each_count, rules_text, with_count
from coterie.queries.group.methods import search_for
from coterie.queries.group.search import Search
from coterie.runtime.threads import count_threads

ADVICE_SECONDS = 2
UNLIMITED_RADIUS = 2**20
PROBES_IN_TIME_LEFT = 3  # one hard probe must leave time for the others


class Relaxer:
    """If a value of an option works, so does a looser one. So the nearest is found by bisection."""

    def __init__(
        self,
        search: Search,
        pull: Callable[[Needs, float], Snapshot],
        time_limit: float,
        member: Id | None = None,
    ) -> None:
        """`member` is someone whom the group must have, whatever else is loosened."""
        self._search, self._pull, self._member = search, pull, member
        # Feasibility depends on neither the distance nor the method.
        self._question = search.question._replace(distance="hops", method="auto")
        self._deadline = perf_counter() + time_limit

    def changes(self) -> Iterator[tuple[str, Any]]:
        question, duration = self._question, self._search.duration
        if (strangers := self._larger("strangers", question.size - 1)) is not None:
            yield "strangers", strangers
        if (size := self._nearest_size()) is not None:
            yield "size", size
        if (radius := self._larger("radius", self._farthest_useful_radius())) is not None:
            yield "radius", radius
        if duration is not None:
            if duration > 1 and (shorter := _nearest(lambda value: self.works(duration=value), duration, 1)):
                yield "duration", shorter
            elif question.within is None and self.works(duration=None):
                yield "duration", None
        for name in ("within", "include", "exclude", "eligible", "at_least", "at_most"):
            if getattr(question, name) is not None and self.works(**{name: None}):
                yield name, self._loosened_rules(name) if name in ("at_least", "at_most") else None

    def advice(self) -> str:
        changes = []
        for name, value in self.changes():
            if name == "duration" and value:
                value = span_text(value, self._search.snapshot.time_unit)
            shown = rules_text(value) if isinstance(value, dict) else value
            changes.append(f"no {name}" if value is None else f"{name} {shown}")
        if changes:
            return f"Any one of these would work: {'; '.join(changes)}."
        if self._question.within is not None and self.works(duration=None, within=None):
            return "There is a group, but it has no free time in common."
        return "No change of a single option was found to work."

    def _larger(self, name: str, loosest: int) -> int | None:
        failing = getattr(self._question, name)
        return (
            _nearest(lambda value: self.works(**{name: value}), failing, loosest)
            if loosest > failing
            else None
        )

    def _farthest_useful_radius(self) -> int:
        # In a group of more than twice `strangers`, any two members are friends or share one.
        return 2 if self._question.size > 2 * self._question.strangers else UNLIMITED_RADIUS

    def _nearest_size(self) -> int | None:
        """A group can be cut down to the people whom the options demand, and no further."""
        size, n_required = (
            self._question.size,
            len(self._search.included) + (self._question.initiator is not None),
        )
        n_demanded = (
            1 + len(self._search.included) + sum(count for *_, count in each_count(self._question.at_least))
        )
        n_demanded = max(2, min(n_demanded, self._search.snapshot.n_nodes))
        if size > n_demanded and (found := _nearest(lambda value: self.works(size=value), size, n_demanded)):
            return found
        for other in sorted(range(max(2, n_required), n_demanded + 1), key=lambda other: abs(other - size)):
            if other != size and perf_counter() < self._deadline and self.works(size=other):
                return other
        return None

    def _loosened_rules(self, name: str) -> Rules | None:
        """With the one count changed that needs to change least. None if no single count is enough."""
        rules, loosest = getattr(self._question, name), 0 if name == "at_least" else self._question.size

        def works_with(key: str, value: Any, count: int) -> bool:
            return self.works(**{name: with_count(rules, key, value, count)})

        changes = []
        for key, value, count in each_count(rules):
            binds = count > loosest if name == "at_least" else count < loosest
            if binds and (found := _nearest(partial(works_with, key, value), count, loosest)) is not None:
                changes.append((abs(found - count), with_count(rules, key, value, found)))
        return min(changes, key=lambda change: change[0])[1] if changes else None

    def works(self, **change: Any) -> bool:
        question, snapshot = self._question._replace(**change), self._search.snapshot
        seconds = (self._deadline - perf_counter()) / PROBES_IN_TIME_LEFT
        deadline = perf_counter() + seconds
        try:
            if "radius" in change:
                snapshot = self._pull(
                    question.needs(self._member, is_local=self._search.make_up is None), seconds
                )
            search = search_for(snapshot, question)
        except TimeoutError:
            return False
        if self._member is not None:
            search = search.with_member(locate(snapshot.ids, self._member, "id"))
        return bool(search.run(1, deadline, count_threads(None), any_will_do=True).groups)


def _nearest(works: Callable[[int], bool], failing: int, loosest: int) -> int | None:
    # The next value often works, and spares pulling the whole graph for the loosest radius.
    next_value = failing + (1 if loosest > failing else -1)
    if works(next_value):
        return next_value
    if next_value == loosest or not works(loosest):
        return None
    failing, working = next_value, loosest
    while abs(working - failing) > 1:
        middle = (working + failing) // 2
        failing, working = (failing, middle) if works(middle) else (middle, working)
    return working
