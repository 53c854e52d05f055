"""Group questions about one initiator, compared: what the answer to one says about another."""

import hashlib
from typing import NamedTuple

from coterie.queries.group.search import Search


class Terms(NamedTuple):
    """A question, as a key."""

    size: int
    radius: int
    strangers: int
    duration: int  # 0 if calendars play no part
    within: bytes | None
    included: frozenset[int]
    excluded: frozenset[int]
    eligible: bytes | None
    metric: tuple[str, bool]

    @classmethod
    def of(cls, search: Search) -> "Terms":
        question = search.question
        within, eligible = (
            None if array is None else hashlib.blake2b(array.tobytes()).digest()
            for array in (search.within, search.eligible)
        )
        return cls(
            question.size,
            min(question.radius, search.snapshot.n_nodes),
            min(question.strangers, question.size - 1),
            search.duration or 0,
            within,
            frozenset(search.included),
            frozenset(search.excluded),
            eligible,
            (search.metric, search.lengths is None),
        )

    @property
    def farthest_member(self) -> int:
        """In hops. In a group of more than twice `strangers`, any two members are friends or share one."""
        if self.strangers == 0:
            return 1
        return min(self.radius, 2) if self.size > 2 * self.strangers else self.radius

    def admits_people_of(self, other: "Terms") -> bool:
        """Whether each group of the other, cut down to this size, meets these terms but for the radius."""
        return (
            self.size <= other.size
            and self.strangers >= min(other.strangers, self.size - 1)
            and self.duration <= other.duration
            and self.within in (None, other.within)
            and self.included <= other.included
            and self.excluded <= other.excluded
            # Whoever is included need not be eligible.
            and (self.eligible is None or (self.eligible, self.included) == (other.eligible, other.included))
        )

    def measures_no_farther(self, other: "Terms") -> bool:
        """Whether no member of the other's groups is farther away under these terms."""
        needed = other.farthest_member if self.metric == ("hops", True) else other.radius
        return self.metric == other.metric and self.radius >= needed

    def scaled(self, bound: float, other: "Terms") -> float:
        """A bound for the other's size: a group's nearest members cost at most their share of it."""
        return bound if self.included or self.size == 1 else bound * ((other.size - 1) / (self.size - 1))
