"""The commands that load, list and drop graphs, and run Cypher."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import coterie
from coterie.cli.context import refuse_overwriting
from coterie.cli.free_time import FREE_HELP, Missing, Within, load_beside
from coterie.cli.messages import for_terminal
from coterie.cli.output import print_json, print_records
from coterie.cli.read_options import READ_OPTIONS, TABLE_OPTIONS, TIME_UNIT, taking
from coterie.cli.views import view
from coterie.converters import read_with_contents
from coterie.errors import ArgumentError
from coterie.loaders import LoadError, TimeUnit, counted, to_datetime
from coterie.model.snapshot import Needs
from coterie.model.times import Intervals
from coterie.queries.common.options import parse_intervals
from coterie.runtime.progress import reporting

Name = Annotated[str, typer.Argument(help="The stored graph.", metavar="NAME")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Even if data of your own is lost with it.")]


@taking(READ_OPTIONS)
def load(
    context: typer.Context,
    files: Annotated[
        list[Path], typer.Argument(help="Files, or a folder, that make one graph.", metavar="FILE...")
    ],
    name: Annotated[
        str | None, typer.Option("--name", help="The graph's name, and the label of its nodes.")
    ] = None,
    *,
    free: Annotated[Path | None, typer.Option(help=FREE_HELP)] = None,
    within: Within = None,
    missing: Missing = "busy",
    replace: Annotated[bool, typer.Option("--replace", help="Load over a graph of that name.")] = False,
    force: Force = False,
    append: Annotated[
        bool, typer.Option("--append", help="Add to the graph of that name, or create it.")
    ] = False,
    keep: Annotated[
        str | None,
        typer.Option(help="Delete the events that ended this long before the newest.", metavar="7d"),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the report, and store nothing.")] = False,
    cluster: Annotated[
        str | None, typer.Option(help="Share out the files of a capture on Dask.", metavar="local|ADDRESS")
    ] = None,
    read_options: dict[str, Any],
) -> None:
    """Load a graph into Neo4j. The format is found from the content."""
    if name is None and not dry_run:
        raise ArgumentError("give the graph a name with --name, or see what would be loaded with --dry-run")
    if within and free is None:
        raise ArgumentError("--within bounds the free time, so it needs --free")
    frame = parse_intervals(within) if within else None
    source = files[0] if len(files) == 1 else files
    if append and name is not None and not dry_run:
        if free is not None:
            raise ArgumentError(
                "--free does not go with --append; run `coterie load-availability` afterwards"
            )
        with context.obj.connect() as db:
            stored = db.load(
                source,
                name,
                append=True,
                keep=keep,
                replace=replace,
                cluster=cluster,
                progress=True,
                **read_options,
            )
            print(for_terminal(stored.report))
        return
    with reporting(True) as report:
        report("reading", 0, None)
        graph = read_with_contents(source, {**read_options, "cluster": cluster})
        free_time = None if free is None else load_beside(graph, free, frame, missing, read_options)
    if dry_run:
        _check_storable(graph, name or "graph")
    else:
        with context.obj.connect() as db:
            db.load(graph, name, replace=replace, force=force, keep=keep, progress=True)
    print(for_terminal(graph.report))
    if free_time is not None:
        print(for_terminal(free_time))
    print(
        f"Would load {_size(graph)}. Nothing was stored." if dry_run else f"Loaded {name!r}: {_size(graph)}."
    )


def _check_storable(graph: coterie.Graph, name: str) -> None:
    """All of a load's checks that need no database."""
    from coterie.store.contents import Contents
    from coterie.store.ingest import plan_load
    from coterie.store.names import check_name

    plan_load(
        graph.snapshot(Needs(everything=True)), check_name(name, "the graph name"), graph.report, Contents()
    )


def _size(graph: coterie.Graph) -> str:
    size = f"{counted(graph.n_nodes, 'node')}, {counted(graph.n_edges, 'edge')}"
    snapshot = graph.snapshot(Needs(everything=True))
    if not graph.n_events:
        n_rows = len(snapshot.rows())
        return size if n_rows == graph.n_edges else f"{size}, stored as {counted(n_rows, 'relationship')}"
    times = snapshot.rows_by_role().columns
    first, last = int(times["start"].min()), int(times.get("end", times["start"]).max())
    span = " to ".join(_instant_text(time, snapshot.time_unit) for time in (first, last))
    return (
        f"{size}, {graph.n_events:,} {'directed' if snapshot.directed else 'undirected'} events from {span}"
    )


def _instant_text(ticks: int, unit: TimeUnit | None) -> str:
    try:
        return f"{to_datetime(ticks, unit):%Y-%m-%d %H:%M:%S}Z"
    except LoadError:
        return str(ticks)


@taking([TIME_UNIT, *TABLE_OPTIONS])
def load_availability(
    context: typer.Context,
    name: Name,
    free: Annotated[Path | None, typer.Argument(help=FREE_HELP)] = None,
    *,
    busy: Annotated[Path | None, typer.Option(help="Busy time, as such a table or calendars.")] = None,
    within: Within = None,
    missing: Missing = "busy",
    read_options: dict[str, Any],
) -> None:
    """Set when people are free. Only the ids given change."""
    frame: Intervals | None = parse_intervals(within) if within else None
    with context.obj.connect() as db:
        read = db.graph(name).load_availability(
            free, busy=busy, within=frame, missing=missing, progress=True, **read_options
        )
    print(for_terminal(read))
    print(f"Loaded free time into {name!r}.")


@taking(TABLE_OPTIONS)
def load_nodes(
    context: typer.Context,
    name: Name,
    file: Annotated[Path, typer.Argument(help="A table with an id column.")],
    *,
    read_options: dict[str, Any],
) -> None:
    """Set node properties from a table."""
    with context.obj.connect() as db:
        db.graph(name).load_nodes(file, progress=True, **read_options)
    print(f"Loaded node properties into {name!r}.")


@taking(READ_OPTIONS)
def export(
    context: typer.Context,
    graph: Annotated[str, typer.Argument(help="A stored graph's name, or a file.", metavar="GRAPH")],
    file: Annotated[Path, typer.Argument(help=".csv, .tsv, .json, .parquet, .txt, .graphml or .metis")],
    *,
    read_options: dict[str, Any],
) -> None:
    """Write a graph to a file."""
    refuse_overwriting([file], [graph, read_options.get("nodes")])
    with context.obj.open(graph, read_options) as opened:
        opened.export(file, progress=True)
    print(f"Wrote {file}.")


def graphs(context: typer.Context, as_json: Json = False) -> None:
    """List the stored graphs and views."""
    with context.obj.connect() as db:
        rows = db.catalog()
    if as_json:
        print_json(rows)
    elif rows:
        print_records(
            [{k: ", ".join(v) if isinstance(v, list) else v for k, v in row.items()} for row in rows]
        )
        if any(row["leftover"] or row["state"] in ("loading", "dropping") for row in rows):
            print("Unless it is still running, the next load or drop of that name clears what was cut short.")
    else:
        print("No graphs yet. Load one with `coterie load FILE --name NAME`.")


def results(context: typer.Context, name: Name, as_json: Json = False) -> None:
    """List the results that are stored on a graph, and what wrote each."""
    with context.obj.connect() as db:
        rows = db.results(name)
    if as_json:
        print_json(rows)
    elif rows:
        print_records(
            [row | {"settings": _given(row["settings"]), "filter": row["filter"] or ""} for row in rows]
        )
    else:
        print(f"No results are stored on {name!r}. A query stores one with --write NAME.")


def _given(settings: dict[str, Any] | None) -> str:
    return ", ".join(f"{name}={value}" for name, value in (settings or {}).items() if value is not None)


def drop(context: typer.Context, name: Name, force: Force = False) -> None:
    """Delete a loaded graph, or forget a view and leave its data."""
    with context.obj.connect() as db:
        db.drop(name, force, progress=True)
    print(f"Dropped {name!r}.")


def cypher(
    context: typer.Context,
    text: Annotated[str, typer.Argument(help="The statement, or - to read it from stdin.")],
    parameter: Annotated[
        list[str] | None,
        typer.Option("--parameter", "-p", help="The value is JSON, or else text.", metavar="NAME=VALUE"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a Cypher statement and print its rows."""
    parameters = dict(map(_parameter, parameter or ()))
    with context.obj.connect() as db:
        rows = db.cypher(sys.stdin.read() if text == "-" else text, parameters)
    if as_json:
        print_json(rows)
    elif rows:
        print_records(rows)


def _parameter(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise ArgumentError(f"write a parameter as NAME=VALUE, not {text!r}")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


COMMANDS = (load, load_availability, load_nodes, view, graphs, results, export, drop, cypher)
