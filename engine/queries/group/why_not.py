"""Why someone is not in a group."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, Literal, TypeAlias

from coterie.errors import ArgumentError
from coterie.model.ids import Id, find, locate
from coterie.model.results import Origin
from coterie.queries.common.options import SECONDS
from coterie.queries.group.hosts import TIE_TOLERANCE
from coterie.queries.group.methods import search_for
from coterie.queries.group.relax import ADVICE_SECONDS, Relaxer
from coterie.queries.group.search import NOBODY, Search
from coterie.runtime.threads import count_threads

Reason: TypeAlias = Literal[
    "member", "excluded", "ineligible", "too far", "no availability", "no group", "costs more", "timeout"
]
AnyGroup: TypeAlias = Any  # a `Group`, whose method this serves

_SENTENCES: dict[Reason, str] = {
    "member": "{} is a member.",
    "excluded": "{} is excluded.",
    "ineligible": "{} is not eligible.",
    "too far": "{} is beyond the radius.",
    "no availability": "{} has no free time at all.",
    "no group": "No group has {} in it.",
    "timeout": "Time ran out before the best groups with and without {} could be compared.",
}
_RELAXABLE = ("too far", "no availability", "no group")


class WhyNot:
    """The answer of `Group.why_not`.

    Attributes:
        id: Who was asked about.
        reason: The first that holds of "member", "excluded", "ineligible", "too far", "no availability",
            "no group" and "costs more"; or "timeout", if the last two could not be told apart.
        group: With "costs more", the best group that has this person.
        extra: With "costs more", how much more distance that group has. It is 0 for a tie.
    """

    def __init__(self, id: Id, reason: Reason, relaxer: Callable[[float], Relaxer]) -> None:
        self.id, self.reason, self._relaxer = id, reason, relaxer
        self.group: AnyGroup = None
        self.extra: float | None = None

    def relax(self, time_limit: float = 10) -> dict[str, Any]:
        """As `Group.relax`: the smallest change of each option that allows a group with this person."""
        if self.reason not in _RELAXABLE:
            raise ArgumentError(f"relax() is for someone whom no group can have, but: {self}")
        return dict(self._relaxer(SECONDS.check(time_limit, "time_limit")).changes())

    def advice(self) -> str:
        """The changes of `relax`, in words."""
        return self._relaxer(ADVICE_SECONDS).advice() if self.reason in _RELAXABLE else ""

    def fields(self) -> dict[str, Any]:
        """As plain values, fit for JSON."""
        members = None if self.group is None else self.group.members
        changes = self.relax(ADVICE_SECONDS) if self.reason in _RELAXABLE else None
        return {
            "id": self.id,
            "reason": self.reason,
            "members": members,
            "extra": self.extra,
            "relax": changes,
        }

    def __repr__(self) -> str:
        if self.reason != "costs more":
            return _SENTENCES[self.reason].format(self.id)
        cost = f"costs {self.extra:.6g} more" if self.extra else "is just as close"
        found = "" if self.group.status == "optimal" else " found in time"
        return f"The best group{found} with {self.id} {cost}: {', '.join(map(str, self.group.members))}."


def explain(answer: AnyGroup, search: Search, id: Id, origin: Origin, time_limit: float) -> WhyNot:
    deadline, snapshot = perf_counter() + time_limit, search.snapshot
    if find(snapshot.ids, id) < 0:  # the snapshot may be only the initiator's neighbourhood
        snapshot = origin.snapshot(search.question.needs(id, is_local=search.make_up is None), time_limit)
    person = locate(snapshot.ids, id, "id")
    search = search_for(snapshot, search.question._replace(method="auto"))
    with_person, id = search.with_member(person), snapshot.ids.item(person)
    reason = "member" if id in answer.members else _obstacle(search, person)
    explained = WhyNot(
        id, reason or "no group", lambda limit: Relaxer(with_person, origin.snapshot, limit, id)
    )
    if reason is not None or answer.status == "infeasible":
        return explained
    group = answer._answer_to(with_person, with_person.run(1, deadline, count_threads(None)))
    if group.status == "infeasible":
        return explained
    if not (group.members and answer.members) or group.distance < (1 - TIE_TOLERANCE) * answer.distance:
        explained.reason = "timeout"
    else:
        is_tie = group.distance <= (1 + TIE_TOLERANCE) * answer.distance
        explained.reason, explained.group = "costs more", group
        explained.extra = 0.0 if is_tie else group.distance - answer.distance
    return explained


def _obstacle(search: Search, person: int) -> Reason | None:
    """What keeps this person out of every group, whoever else is in it."""
    if person in search.excluded:
        return "excluded"
    is_exempt = person == search.initiator or person in search.included
    if search.eligible is not None and not search.eligible[person] and not is_exempt:
        return "ineligible"
    if (
        search.initiator != NOBODY
        and not search.snapshot.ball(search.initiator, search.question.radius)[person]
    ):
        return "too far"
    if search.duration is not None and not len(search.availability.of(person)):
        return "no availability"
    return None
