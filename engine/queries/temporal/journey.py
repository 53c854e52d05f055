"""One walk in time, with the events' own properties."""

from typing import TYPE_CHECKING, Any

import numpy as np

from coterie.loaders import TimeUnit
from coterie.model.columns import as_values
from coterie.model.dates import TimeFields, dated_frame
from coterie.model.ids import Id
from coterie.model.snapshot import Snapshot
from coterie.model.times import instant_text
from coterie.queries.temporal.spread import Spread
from coterie.queries.temporal.timeline import ALWAYS
from coterie.runtime.extras import require

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LEG_KEYS = ("source", "target", "start", "end", "waited")
LEG_TIMES: TimeFields = {"start": "date", "end": "date", "waited": "duration"}


class Journey(list[dict[str, Any]]):
    """A dict for each event, in order: `source`, `target`, `start`, `end`, `waited`, and its properties.

    `waited` is the time from the arrival at its source to its start, or 0 if it had already begun.

    Attributes:
        nodes: The ids along the way.
        start: When it sets out.
        end: When it arrives.
    """

    def __init__(
        self, legs: list[dict[str, Any]], origin: Id, start: int, time_unit: TimeUnit | None
    ) -> None:
        super().__init__(legs)
        self.nodes: list[Id] = [origin, *(leg["target"] for leg in legs)]
        self.start, self.time_unit = start, time_unit
        self.end: int = legs[-1]["end"] if legs else start

    def __str__(self) -> str:
        first, last = (instant_text(time, self.time_unit) for time in (self.start, self.end))
        nodes = [str(node) for node in self.nodes]
        shown = nodes if len(nodes) <= 12 else [*nodes[:5], f"({len(nodes) - 10:,} more)", *nodes[-5:]]
        return f"{' > '.join(shown)}, from {first} to {last}"

    def __repr__(self) -> str:
        return f"<Journey {self}>"

    def to_pandas(self, *, dates: bool = False) -> "pd.DataFrame":
        """A row for each event. With `dates`, its times are dates in UTC, and `waited` is a duration."""
        import pandas as pd

        frame = pd.DataFrame(list(self), columns=None if self else list(LEG_KEYS))
        return dated_frame(frame, LEG_TIMES, self.time_unit) if dates else frame

    def plot(self) -> "Figure":
        """The journey on a time line. Needs the `plot` extra."""
        from coterie.queries.temporal.plot import draw_journey

        figure: Figure = require("matplotlib.pyplot", "plot").figure(layout="constrained")
        draw_journey(figure, self.nodes, self, self.start, self.time_unit)
        return figure


def journey_of(snapshot: Snapshot, spread: Spread, place: int) -> Journey:
    """`place` is among the reached nodes."""
    timeline, node, time = spread.timeline, int(spread.reached[place]), int(spread.times[place])
    slots = spread.slots_to(node)
    if slots and not spread.is_backward:
        is_free = spread.rules.start == ALWAYS
        time = int(timeline.start[slots[0] >> 1]) if is_free else spread.rules.start
    legs, arrived = [], time
    for slot in slots:
        source, target = snapshot.ids[timeline.nodes.ravel()[[slot, slot ^ 1]]].tolist()
        start, end = int(timeline.start[slot >> 1]), int(timeline.end[slot >> 1])
        leg = dict(zip(LEG_KEYS, (source, target, start, end, max(start - arrived, 0)), strict=True))
        for name, value in _properties(snapshot, spread, slot >> 1).items():
            leg[name + "_" * (name in LEG_KEYS)] = value
        legs.append(leg)
        arrived = end
    return Journey(legs, legs[0]["source"] if legs else snapshot.ids.item(node), time, snapshot.time_unit)


def _properties(snapshot: Snapshot, spread: Spread, event: int) -> dict[str, Any]:
    """Of events alike in nodes and times, the one whose values sort first, whatever the order of the rows."""
    columns = snapshot.rows_by_role().columns
    names = sorted(columns.keys() - {"start", "end"})
    if not names:
        return {}
    timeline = spread.timeline
    end = timeline.end[event]
    instant = slice(timeline.end.searchsorted(end), timeline.end.searchsorted(end, "right"))
    is_duplicate = np.all(timeline.nodes[instant] == timeline.nodes[event], axis=1)
    rows = timeline.row[instant][is_duplicate & (timeline.start[instant] == timeline.start[event])]
    duplicates = zip(*(as_values(columns[name][rows]) for name in names), strict=True)
    return dict(zip(names, min(duplicates, key=repr), strict=True))
