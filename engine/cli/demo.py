"""`coterie demo`: the whole way from an edge list to answers stored in Neo4j."""

import shlex
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import coterie
from coterie.cli.output import print_records, print_result, printable
from coterie.cli.read_options import READ_OPTIONS, taking
from coterie.errors import ArgumentError
from coterie.graph import Graph
from coterie.queries.group import Group


@taking(READ_OPTIONS)
def demo(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(help="Your own edge list, in place of made-up guests.")
    ] = None,
    *,
    seed: Annotated[int, typer.Option(help="Another seed gives other guests and calendars.", min=0)] = 0,
    read_options: dict[str, Any],
) -> None:
    """Load a graph with calendars, plan a dinner for six, and write it back to Neo4j."""
    from dateutil.tz import tzlocal

    from coterie.demo_data import N_DAYS, NAME, calendars, guests, next_monday

    zone = tzlocal()
    monday = next_monday(zone)
    sunday = monday + timedelta(N_DAYS - 1)
    graph = guests(seed, zone, **read_options) if file is None else _read_for_calendars(file, read_options)
    host, circle = _host_and_circle(graph)
    if file is not None:
        graph.load_availability(calendars(circle, monday, N_DAYS, seed, zone))

    with context.obj.connect() as db:
        _step(1, f"Load {file or 'made-up guests'} into Neo4j as {NAME}, with made-up calendars")
        stored = db.load(graph, NAME, replace=True, progress=True)
        print(f"{graph.n_nodes:,} people and {graph.n_edges:,} friendships.")

        _step(2, f"{host} plans a two-hour dinner next week. Which six people, and when?")
        evenings = coterie.daily("18:00", "23:00", monday, sunday, zone)
        dinner = _plan(stored, host, {"size": 6, "duration": "2h", "within": evenings, "distance": "mutual"})

        _step(3, "How deep in the graph does everyone sit?")
        cores = stored.cores()
        print(cores)

        _step(4, "Write both back, and read them with Cypher")
        dinner.write("dinner")
        cores.write("core", progress=True)
        read_back = f"MATCH (n:{NAME}) WHERE n.dinner RETURN n.id AS guest, n.core AS core ORDER BY guest"
        print(read_back, end="\n\n")
        print_records(db.cypher(read_back))

    print("\nThe graph stays in Neo4j. Try:")
    initiator = printable(shlex.quote(str(host)))
    print(f"  coterie group {NAME} --initiator {initiator} --size 8 --strangers 2 --duration 1h")
    print(f"  coterie cores {NAME} --output cores.csv\n  coterie web\n  coterie drop {NAME}")


def _read_for_calendars(file: Path, read_options: dict[str, Any]) -> Graph:
    """Calendars hold dates, so times that have no unit are taken for seconds."""
    graph = coterie.read(file, **read_options)
    if graph.n_events and graph.time_unit is None:
        return coterie.read(file, **read_options, time_unit="s")
    return graph


def _step(number: int, title: str) -> None:
    typer.secho(f"\n{number}. {printable(title)}", bold=True)


def _host_and_circle(graph: Graph) -> tuple[Any, list[Any]]:
    """Someone from the innermost core, and the people within two steps of them."""
    if not graph.n_edges:
        raise ArgumentError(f"{graph.report.source} has no edges, so there is nobody to invite")
    snapshot = graph.snapshot()
    host = int(np.argmax(graph.cores().values))
    circle = np.unique(
        np.concatenate([snapshot.neighbours(person) for person in [host, *snapshot.neighbours(host)]])
    )
    return snapshot.ids.item(host), snapshot.ids[circle].tolist()


def _plan(graph: Graph, host: Any, options: dict[str, Any]) -> Group:
    dinner = graph.group(host, **options, progress=True)
    while dinner.status == "infeasible":
        # The first change that works alone. Failing that the calendars go, and then the size comes down.
        fallback = (
            {"duration": None, "within": None} if options["duration"] else {"size": options["size"] - 1}
        )
        change = dict(list(dinner.relax().items())[:1]) or fallback
        changes = (f"no {name}" if value is None else f"{name} {value}" for name, value in change.items())
        print(f"{dinner}. Trying again with {' and '.join(changes)}.")
        options = options | change
        dinner = graph.group(host, **options, progress=True)
    print_result(dinner)
    seconds = dinner.stats["pull_seconds"], dinner.stats["compute_seconds"]
    print(f"\nThe pull took {1000 * seconds[0]:,.0f} ms, and the search {1000 * seconds[1]:,.2f} ms.")
    return dinner
