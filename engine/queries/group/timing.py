"""When a group may meet: the options `duration` and `within`, checked against one snapshot."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.availability.intervals import Availability, Int64s, common_stretches
from coterie.model.snapshot import Snapshot
from coterie.model.times import Intervals, Span, as_duration, as_intervals
from coterie.queries.common.options import INTERVALS, SPAN, Option

DurationOption: TypeAlias = Annotated[
    Span | None, Option(SPAN, "How long all must be free together: such as 2h, or a number of time units.")
]
WithinOption: TypeAlias = Annotated[
    Intervals | None,
    Option(
        INTERVALS, 'When to meet. Repeat it for more, or give "18:00..22:00 FIRST..LAST ZONE" for each day.'
    ),
]


class Timing:
    duration: int | None = None
    within: Int64s | None = None

    def __init__(self, snapshot: Snapshot, duration: Span | None, within: Intervals | None) -> None:
        self.snapshot = snapshot
        if duration is not None:
            self.duration = as_duration(duration, snapshot.time_unit, "duration")
        if within is not None:
            if duration is None:
                raise ArgumentError(
                    option("within") + " limits when the group meets, so it needs a duration as well"
                )
            self.within = as_intervals(within, snapshot.time_unit, "within")

    @property
    def availability(self) -> Availability:
        return self.snapshot.availability or Availability.nobody(self.snapshot.n_nodes)

    def free_together(self, members: Sequence[int]) -> Int64s:
        """The maximal stretches, inside `within`, that are long enough and suit all members."""
        free = self.availability
        calendars = [free.of(member) for member in members]
        stretches = common_stretches(calendars if self.within is None else [*calendars, self.within])
        lengths = (stretches[:, 1] - stretches[:, 0]).view(np.uint64)
        return stretches[lengths >= (self.duration or 0)]
