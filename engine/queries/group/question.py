"""A group query in the user's terms."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from coterie.model.ids import Id
from coterie.model.snapshot import Around, Needs
from coterie.model.times import Span

# Past this many ids, looking each one up costs more than pulling the graph.
MOST_IDS_TO_LOOK_UP = 10_000


class Question(NamedTuple):
    initiator: Id
    size: int
    radius: int
    strangers: int
    duration: Span | None
    within: Any
    distance: str | None
    include: Any
    exclude: Any
    eligible: Any

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Question":
        return cls(*(settings[name] for name in cls._fields))

    def needs(self) -> Needs:
        """The ball around the initiator is enough even for "mutual" distances.

        A path's edges all have an end inside the radius, so their common neighbours are in the ball too.
        """
        lists = [
            ids for ids in (self.include, self.exclude, self.eligible) if not isinstance(ids, str | None)
        ]
        around = None
        if sum(map(len, lists)) <= MOST_IDS_TO_LOOK_UP:
            around = Around(self.initiator, self.radius, tuple(id for ids in lists for id in ids))
        return Needs(
            node_properties=frozenset([self.eligible] if isinstance(self.eligible, str) else []),
            edge_properties=frozenset([] if self.distance in (None, "hops", "mutual") else [self.distance]),
            roles=frozenset(["distance", "weight"] if self.distance is None else []),
            free=self.duration is not None,
            around=around,
        )
