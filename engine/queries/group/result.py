"""The answer to a group query."""

import math
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, cast

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column, LoadError, option, to_datetime
from coterie.model.columns import as_column
from coterie.model.dates import TimeFields, dated_frame
from coterie.model.ids import Id
from coterie.model.results import CypherType, Field, Origin, Result, Stats, WritePayload
from coterie.model.times import zone_of
from coterie.queries.common.options import ID, SECONDS
from coterie.queries.group.relax import ADVICE_SECONDS, Relaxer
from coterie.queries.group.search import Question, Search, SearchResult
from coterie.queries.group.why_not import WhyNot, explain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MOST_MEMBERS_SHOWN = 12
MEETING_TIMES: TimeFields = {"start": "date", "end": "date"}


class Group(Result):
    """The best group that was found, if any.

    Attributes:
        initiator: Who invites. If the question named nobody, the best host, or None if no group was found.
        members: Their ids, the initiator first and then by distance. Empty if no group was found.
        distance: The sum of their distances from the initiator, or None.
        status: "optimal" and "infeasible" are proved. "timeout" comes with the best group found, if any.
        bound: No group has a smaller distance. Infinite when there is no group.
        no_availability: With a `duration`, how many people within the radius have no free time at all.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {
        "members": "LIST<ANY>",
        "nodes": "LIST<NODE>",
        "distance": "FLOAT",
        "start": "INTEGER",
        "end": "INTEGER",
        "status": "STRING",
        "bound": "FLOAT",
        "initiator": "ANY",
        "why_not": "MAP",
    }
    TIMES: ClassVar[TimeFields] = {**MEETING_TIMES, "alternatives": MEETING_TIMES}

    def __init__(
        self, question: Question, search: Search | None, result: SearchResult, asked_about: Id | None = None
    ) -> None:
        """`search` is None if time ran out before the graph arrived."""
        self._question, self._search, self._result = question, search, result
        self._asked_about = asked_about
        self.distance: float | None = result.groups[0][0] if result.groups else None
        self._positions = [position for _, position in result.groups[0][1]] if result.groups else []
        self.members: list[Any] = [search.snapshot.ids.item(p) for p in self._positions] if search else []
        self.initiator: Any = self.members[0] if self.members else question.initiator
        self.status: Literal["optimal", "infeasible", "timeout"] = "timeout"
        if result.is_complete:
            self.status = "optimal" if result.groups else "infeasible"
        self.bound = result.bound
        self.time_unit = search.snapshot.time_unit if search else None
        self.no_availability = result.n_never_free

    def bind(self, origin: Origin, stats: Stats) -> None:
        if self._search is not None:
            stats["settings"]["distance"] = self._search.metric
        if self._result.prunings is not None:
            stats["prunings"] = self._result.prunings
        super().bind(origin, stats)

    @cached_property
    def alternatives(self) -> list["Group"]:
        """The next best groups that `top` asked for, in order."""
        others = []
        for found in self._result.groups[1:]:
            others.append(Group(self._question, self._search, self._result._replace(groups=[found])))
            others[-1].bind(self._origin, self._stats)
        return others

    @cached_property
    def _meeting(self) -> list[int] | list[None]:
        if self._search is None or self._search.duration is None or not self.members:
            return [None, None]
        return cast("list[int]", self._search.free_together(self._positions)[0].tolist())

    @property
    def start(self) -> int | None:
        """With a `duration`, the start of the members' earliest common stretch that is long enough."""
        return self._meeting[0]

    @property
    def end(self) -> int | None:
        """The end of the stretch that `start` begins, which may be later than the `duration` needs."""
        return self._meeting[1]

    @property
    def when(self) -> tuple[datetime, datetime] | None:
        """`start` and `end` as dates, in the zone of `within`. None if the graph's time unit is unknown."""
        if self._search is None or self.start is None or self.end is None:
            return None
        try:
            start, end = (
                to_datetime(time, self._search.snapshot.time_unit) for time in (self.start, self.end)
            )
        except LoadError:
            return None
        return start.astimezone(self._zone), end.astimezone(self._zone)

    @property
    def _zone(self) -> tzinfo:
        return zone_of(self._question.within) or UTC

    def relax(self, time_limit: float = 10) -> dict[str, Any]:
        """For an infeasible question, the smallest change of each option that alone would give a group.

        `{"strangers": 2, "size": 5}` means that either works, and None that leaving the option out does.
        Every suggestion is proved to work. If `time_limit` cuts the search short, it may not be the smallest,
        and some may be missing.
        """
        if self.status != "infeasible" or self._search is None:
            raise ArgumentError(
                f"relax() is for infeasible questions, and this one's status is {self.status}"
            )
        limit = SECONDS.check(time_limit, "time_limit")
        return dict(Relaxer(self._search, self._origin.snapshot, limit).changes())

    def why_not(self, id: Id, time_limit: float = 10) -> WhyNot:
        """Why this person is not a member, and the best group that has them, if there is one."""
        person, limit = ID.check(id, "id"), SECONDS.check(time_limit, "time_limit")
        if self._search is None:
            raise ArgumentError("the graph did not arrive in time, so nobody was considered")
        return explain(self, self._search, person, self._origin, limit)

    def _answer_to(self, search: Search, result: SearchResult) -> "Group":
        """The group that another search on the same graph has found."""
        group = Group(search.question, search, result._replace(paused=None))
        group.bind(self._origin, self._stats.copy())
        return group

    @cached_property
    def _explanation(self) -> WhyNot | None:
        """For the person that the query's own `why_not` names."""
        if self._asked_about is None or self._search is None:
            return None
        return self.why_not(self._asked_about, self._stats["settings"]["time_limit"])

    def advice(self) -> str:
        advice = "" if self._explanation is None else f"{self._explanation} {self._explanation.advice()}"
        if self.status == "timeout":
            advice += " A higher time limit may find a better group, or prove it."
        elif self.status == "infeasible" and self._explanation is None:
            assert self._search is not None
            advice = Relaxer(self._search, self._origin.snapshot, ADVICE_SECONDS).advice()
        return advice.strip()

    def _columns(self) -> dict[str, Column]:
        """A row for each member of each group: its `rank`, and their `id`, `distance` and `strangers`.

        Where the group's stretch is known as dates, `free_from` and `free_until` have it as ISO text.
        """
        rows = []
        for rank, (_, members) in enumerate(self._result.groups, 1):
            snapshot, positions = cast("Search", self._search).snapshot, [position for _, position in members]
            for distance, position in members:
                n_friends = int(np.count_nonzero(np.isin(positions, snapshot.neighbours(position))))
                rows.append((rank, snapshot.ids.item(position), distance, len(members) - 1 - n_friends))
        names = ["rank", "id", "distance", "strangers"]
        columns = {name: as_column([row[place] for row in rows]) for place, name in enumerate(names)}
        if self.when is not None:
            times = [group._own_fields()["when"] or [None, None] for group in (self, *self.alternatives)]
            for place, name in enumerate(["free_from", "free_until"]):
                columns[name] = as_column([times[row[0] - 1][place] for row in rows])
        return columns

    def to_pandas(self, *, dates: bool = False) -> "pd.DataFrame":
        """The answer as a table.

        With `dates`, `free_from` and `free_until` are dates in UTC, and not text.
        """
        frame = super().to_pandas()
        if not dates or self.start is None:
            return frame
        groups = [self, *self.alternatives]
        frame["free_from"] = [groups[rank - 1].start for rank in frame["rank"]]
        frame["free_until"] = [groups[rank - 1].end for rank in frame["rank"]]
        return dated_frame(frame, {"free_from": "date", "free_until": "date"}, self.time_unit)

    def yielded(self) -> dict[str, Field]:
        groups = [self, *self.alternatives]
        fields: dict[str, Field] = {
            name: [getattr(group, "members" if name == "nodes" else name) for group in groups]
            for name in self.YIELDS
        }
        fields["why_not"] = [group._explanation and group._explanation.fields() for group in groups]
        return fields

    def fields(self) -> dict[str, Any]:
        return {**self.summary(), "alternatives": [other._own_fields() for other in self.alternatives]}

    def summary(self) -> dict[str, Any]:
        return {
            **self._own_fields(),
            "status": self.status,
            "bound": self.bound if math.isfinite(self.bound) else None,
            "no_availability": self.no_availability,
            **({} if self._explanation is None else {"why_not": self._explanation.fields()}),
        }

    def _own_fields(self) -> dict[str, Any]:
        when = self.when and [time.isoformat() for time in self.when]
        return {
            **({"initiator": self.initiator} if self._question.initiator is None else {}),
            "members": self.members,
            "distance": self.distance,
            "start": self.start,
            "end": self.end,
            "when": when,
        }

    def __repr__(self) -> str:
        if not self.members:
            return self._headline()
        shown = ", ".join(map(str, self.members[:MOST_MEMBERS_SHOWN]))
        more = ", ..." if len(self.members) > MOST_MEMBERS_SHOWN else ""
        note = f" (left out for having no availability: {self.no_availability:,})"
        return f"{self._headline()}: {shown}{more}{note if self.no_availability else ''}"

    def _headline(self) -> str:
        size = self._question.size
        if self.status == "infeasible":
            note = f" (people within the radius with no availability: {self.no_availability:,})"
            return f"No group of {size} exists{note if self.no_availability else ''}"
        proof = "optimal" if self.status == "optimal" else f"timeout, bound {self.bound:.6g}"
        if not self.members:
            return f"No group of {size} found ({proof})"
        host = f" around {self.initiator}" if self._question.initiator is None else ""
        return f"Group of {size}{host} at distance {self.distance:.6g} ({proof}){self._meeting_text()}"

    def _meeting_text(self) -> str:
        if self.when is None:
            return "" if self.start is None else f", free from {self.start} to {self.end}"
        start, end = self.when
        day = "%a %Y-%m-%d "
        return f", free {start:{day}%H:%M} to {end:{'' if end.date() == start.date() else day}%H:%M %Z}"

    def _write_payload(self) -> WritePayload:
        if self._search is None or (self.status == "timeout" and not self.members):
            raise ArgumentError(
                "the search ran out of time with no group to write; raise " + option("time_limit")
            )
        snapshot = self._search.snapshot
        members = snapshot.ids[sorted(self._positions)]
        return WritePayload(members, np.ones(len(members), bool), snapshot.generation)

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.group.plot import draw_group

        figure.suptitle(self._headline())
        if self._search is not None and self.initiator is not None:
            draw_group(figure, self._search, self._positions, self._zone)
