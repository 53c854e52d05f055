"""The part of a timeline that some sources can use, so that work follows what they reach."""

from collections.abc import Iterator
from contextlib import contextmanager

from coterie.cyext.temporal import DepartureIndex, PartFinder, Timeline


@contextmanager
def part_finder(timeline: Timeline) -> Iterator[PartFinder]:
    """Lends one to this thread. They are kept with the timeline, since each has an array over all nodes."""
    if "departures" not in timeline.derived:
        timeline.derived.setdefault("departures", DepartureIndex(timeline))
    idle: list[PartFinder] = timeline.derived.setdefault("part finders", [])
    try:
        finder = idle.pop()
    except IndexError:
        finder = PartFinder(timeline, timeline.derived["departures"])
    yield finder
    idle.append(finder)
