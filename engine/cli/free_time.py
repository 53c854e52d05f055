"""`--free` and `--within`, for every command that reads free time."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from coterie.graph import Graph
from coterie.loaders import holds_calendars, parse_options
from coterie.model.availability.loading import AvailabilityReport
from coterie.model.times import Intervals, pairs_in_zone

FREE_HELP = (
    "Free time: a table of id, start, end, or calendars, such as a folder with ID.ics for each person."
)
Within = Annotated[
    list[str] | None,
    typer.Option(
        help='Nobody is free outside of this. For each day, "FIRST..LAST 18:00-22:00 ZONE".',
        metavar="START..END",
    ),
]

Missing = Annotated[
    Literal["busy", "free"],
    typer.Option(help="Whether people whose free time is not given are busy or free."),
]

# The other options describe the layout of the graph's own file.
_SHARED_OPTIONS = ("tz", "date_order", "max_expansion")


def load_beside(
    graph: Graph, free: Path, within: Intervals | None, missing: Missing, read_options: Mapping[str, Any]
) -> AvailabilityReport:
    """Loads free time into a graph that was read from a file with these options."""
    return graph.load_availability(free, within=within, missing=missing, **shared_options(read_options))


def load_for_query(
    graph: Graph, free: Path, options: dict[str, Any], missing: Missing, read_options: Mapping[str, Any]
) -> AvailabilityReport:
    """Calendars take their window from the query's `within`, which `--tz` then applies to as well."""
    parsed = parse_options(shared_options(read_options))
    if options.get("within"):
        options["within"] = pairs_in_zone(options["within"], parsed.tz, "within")
    return load_beside(
        graph, free, options.get("within") if holds_calendars(free, parsed) else None, missing, read_options
    )


def shared_options(read_options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: read_options[name] for name in _SHARED_OPTIONS if name in read_options}
