"""The answer to `arrivals`: each reached node's time, and its journey."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column
from coterie.model.columns import as_plain
from coterie.model.dates import TimeFields
from coterie.model.ids import Id, find, locate
from coterie.model.results import CypherType, Field, NodeValues
from coterie.model.snapshot import Snapshot
from coterie.model.times import instant_text, span_text
from coterie.queries.temporal.journey import LEG_TIMES, Journey, journey_of
from coterie.queries.temporal.spread import Spread
from coterie.queries.temporal.timeline import ALWAYS, NEVER

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Arrivals(NodeValues):
    """When each reached node is first reached or, backward, how late it could have set out.

    The table also has `via`, the node's neighbour on its journey; `hops`; and `downstream`, the number of
    journeys on which it hands over to another.

    Attributes:
        ids: The reached nodes, the sources among them.
        values: Their times, in the graph's `time_unit`.
        reached: How many there are, less the sources.
        start: The start that was given, or the fastest one.
    """

    YIELDS: ClassVar[dict[str, CypherType]] = {
        **NodeValues.YIELDS,
        "value": "INTEGER",
        "via": "ANY",
        "hops": "INTEGER",
        "downstream": "INTEGER",
        "journey": "LIST<ANY>",
    }
    TIMES: ClassVar[TimeFields] = {"value": "date", "values": "date", "start": "date", "journey": LEG_TIMES}

    def __init__(self, snapshot: Snapshot, spread: Spread, target: Id | None) -> None:
        super().__init__(snapshot, spread.times)
        self.value_heading = "leaves by" if spread.is_backward else "arrives"
        self.ids = snapshot.ids[spread.reached]
        self.reached, self.time_unit = len(self.ids) - len(spread.sources), snapshot.time_unit
        self.start = None if spread.rules.start == ALWAYS else spread.rules.start
        self._snapshot, self._spread, self._target = snapshot, spread, target

    def journey(self, target: Id) -> Journey:
        """A walk of the fewest events that arrives at the node's time or, backward, sets out at it."""
        locate(self._snapshot.ids, target, "target")
        if (place := find(self.ids, target)) < 0:
            raise ArgumentError(f"{self._no_walk(target)}; `id in result` tells which nodes have one")
        return journey_of(self._snapshot, self._spread, place)

    def _no_walk(self, target: Id) -> str:
        return f"no walk leads {'from' if self._spread.is_backward else 'to'} {target!r}"

    def _asked_journey(self) -> Journey | None:
        return None if self._target is None or self._target not in self else self.journey(self._target)

    def _columns(self) -> dict[str, Column]:
        forest, reached, via = self._spread.forest, self._spread.reached, self._spread.via()
        neighbours = self._snapshot.ids[via].astype(object)
        neighbours[via < 0] = None
        walked = {"via": neighbours, "hops": forest.hops[reached], "downstream": forest.downstream[reached]}
        return {**super()._columns(), **walked}

    def _preview_order(self, n_rows: int) -> Column:
        hops = self._spread.forest.hops[self._spread.reached]
        return np.lexsort((hops, ~self.values if self._spread.is_backward else self.values))

    def preview(self, n_rows: int) -> tuple[list[str], list[tuple[Any, ...]], int]:
        if journey := self._asked_journey():
            legs = [
                leg
                | {key: self._text(leg[key]) for key in ("start", "end")}
                | {"waited": span_text(leg["waited"], self.time_unit, is_rough=True)}
                for leg in journey
            ]
            return list(legs[0]), [tuple(leg.values()) for leg in legs], len(legs)
        names, rows, total = super().preview(n_rows)
        names[1] = self.value_heading
        return names, [(id, self._text(time), *rest) for id, time, *rest in rows], total

    def _text(self, time: int) -> str:
        return instant_text(time, self.time_unit)

    def summary(self) -> dict[str, Any]:
        return {"reached": self.reached, "start": self.start, "time_unit": self.time_unit}

    def fields(self) -> dict[str, Any]:
        walked = {name: column.tolist() for name, column in list(self._columns().items())[2:]}
        asked = {} if self._target is None else {"journey": as_plain(self._asked_journey())}
        return {**super().fields(), **walked, **asked}

    def yielded(self) -> dict[str, Field]:
        journeys: list[Any] = [None] * len(self.ids)
        if self._target is not None and self._target in self:
            journeys[find(self.ids, self._target)] = as_plain(self._asked_journey())
        return {**super().yielded(), "journey": journeys}

    def advice(self) -> str:
        if not len(self._spread.timeline.end):
            return "There are no events in that time."
        if self._spread.is_backward:
            return ""
        if self._source_expired():
            return (
                "The source has later events, for which it could not wait. If it stays a source, as a "
                "compromised host does, make it persistent."
            )
        if self.reached:
            return ""
        if self.start is None:
            return "No event leads from the source to another node."
        return "Nothing leaves the source in time. Try another start, or a longer wait."

    def _source_expired(self) -> bool:
        timeline, rules = self._spread.timeline, self._spread.rules
        later = timeline.nodes[timeline.start > rules.sets_out_until(np.array([rules.start]))[0]]
        return bool(np.isin(later[:, : 2 - timeline.is_directed], self._spread.sources).any())

    def __repr__(self) -> str:
        others = self._snapshot.n_nodes - (len(self.ids) - self.reached)
        verb = "could have reached the source" if self._spread.is_backward else "are reached"
        text = f"Arrivals: {self.reached:,} of {others:,} other nodes {verb}"
        if (wait := self._spread.rules.wait) != NEVER:
            text += f", waiting at most {span_text(wait, self.time_unit)}"
        if self._target is None:
            return text
        return (
            f"{text}; {self.journey(self._target) if self._target in self else self._no_walk(self._target)}"
        )

    def _draw(self, figure: "Figure") -> None:
        from coterie.queries.temporal.plot import draw_journey, draw_spread

        if journey := self._asked_journey():
            draw_journey(figure, journey.nodes, journey, journey.start, journey.time_unit)
            return
        figure.suptitle(repr(self).removeprefix("Arrivals: "), parse_math=False)
        columns = self._columns()
        carried = np.where(columns["hops"] > 0, columns["downstream"], 0)
        draw_spread(figure, self.ids, self.values, carried, self.time_unit, self._spread.is_backward)
