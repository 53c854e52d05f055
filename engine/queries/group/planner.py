"""The planner, which answers consecutive group queries about one initiator from a shared cache."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from coterie.model.ids import Id
from coterie.model.results import Result
from coterie.model.snapshot import Needs, Snapshot
from coterie.model.times import Intervals, Span
from coterie.queries.common.declaration import Query, Settings
from coterie.queries.common.options import ID
from coterie.queries.group.cache import ResultCache
from coterie.queries.group.make_up import Rules
from coterie.queries.group.query import find_group, group
from coterie.queries.group.result import Group
from coterie.queries.group.search import Question
from coterie.queries.group.sweep import Sweep, sweep, sweep_with
from coterie.runtime.progress import Progress

R = TypeVar("R", bound=Result)


class Planner:
    """Asks `group` again and again, and keeps the groups, bounds and unfinished searches for the next time.

    Each answer has the distance that `Graph.group` would find. What is kept is bounded, and is dropped when
    the graph changes. Threads may share a planner.
    """

    def __init__(self, initiator: Id | None, run: Callable[[Query[..., Any], dict[str, Any]], Any]) -> None:
        self.initiator: Id | None = None if initiator is None else ID.check(initiator, "initiator")
        self._run, self._cache = run, ResultCache()

    def group(
        self,
        size: int,
        radius: int = 2,
        strangers: int = 1,
        *,
        duration: Span | None = None,
        within: Intervals | None = None,
        distance: str | None = None,
        include: Iterable[Id] | None = None,
        exclude: Iterable[Id] | None = None,
        eligible: Iterable[Id] | str | None = None,
        at_least: Rules | None = None,
        at_most: Rules | None = None,
        method: str = "auto",
        why_not: Id | None = None,
        top: int = 1,
        time_limit: float = 10,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Group:
        """As `Graph.group`. After a time-out, the same question goes on from where the search stopped."""
        who = include, exclude, eligible, at_least, at_most
        question = Question(self.initiator, size, radius, strangers, duration, within, distance, *who, method)
        more = {
            "why_not": why_not,
            "top": top,
            "time_limit": time_limit,
            "threads": threads,
            "progress": progress,
        }
        return self._ask(group, self._find_group, question._asdict() | more)

    def sweep(
        self,
        size: int | Iterable[int],
        radius: int | Iterable[int] = 2,
        strangers: int | Iterable[int] = 1,
        **options: Any,
    ) -> Sweep:
        """As `Graph.sweep`: a table with the best group for each combination."""
        asked = dict(initiator=self.initiator, size=size, radius=radius, strangers=strangers, **options)
        return self._ask(sweep, self._sweep, asked)

    def _ask(self, query: Query[..., R], compute: Callable[..., R], options: dict[str, Any]) -> R:
        def needs(settings: Settings) -> Needs:
            # The cache holds for one snapshot, so that one must serve every radius and duration.
            return replace(query.needs(settings), around=None, free=True)

        result: R = self._run(query.varied(compute, needs), query.settings((), options))
        return result

    def _find_group(self, snapshot: Snapshot, **settings: Any) -> Group:
        limits = {name: settings[name] for name in ("why_not", "top", "time_limit", "threads", "progress")}
        return find_group(snapshot, Question.of(settings), cache=self._cache, **limits)

    def _sweep(self, snapshot: Snapshot, **settings: Any) -> Sweep:
        limits = (settings[name] for name in ("time_limit", "threads", "progress"))
        return sweep_with(self._cache, snapshot, settings, *limits)

    def __repr__(self) -> str:
        return f"<Planner for {self.initiator!r}; questions remembered: {len(self._cache)}>"
