"""`coterie view`, which names data that is already in the database as a graph."""

from typing import Annotated

import typer

from coterie.cli.messages import for_terminal
from coterie.errors import ArgumentError
from coterie.store.layout import MAX_MIDDLE_DEGREE
from coterie.store.pattern import EXAMPLE
from coterie.store.views.arguments import parse_key

Role = Annotated[
    str | None, typer.Option(help="The relationship's or middle node's property with this role.")
]


def view(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="The view's name.", metavar="NAME")],
    nodes: Annotated[list[str] | None, typer.Option(help='A label; repeat it for more, or give "*".')] = None,
    relationships: Annotated[
        list[str] | None, typer.Option(help='A type; repeat it for more, or give "*".')
    ] = None,
    pattern: Annotated[
        str | None, typer.Option(help=f"In their place, a path whose ends are linked, such as {EXAMPLE}.")
    ] = None,
    key: Annotated[
        list[str] | None,
        typer.Option(help="The node property with the ids, by default id. Or LABEL=PROPERTY for each label."),
    ] = None,
    no_key: Annotated[bool, typer.Option("--no-key", help="Use Neo4j's element ids.")] = False,
    directed: Annotated[
        bool | None,
        typer.Option(
            "--directed/--undirected", help="By default, as the pattern is, or directed if it has a start."
        ),
    ] = None,
    reciprocal: Annotated[bool, typer.Option("--reciprocal", help="Only pairs linked both ways.")] = False,
    weight: Role = None,
    distance: Role = None,
    start: Role = None,
    end: Role = None,
    free: Annotated[str | None, typer.Option(help="The node property with free time.")] = None,
    busy: Annotated[
        str | None,
        typer.Option(
            help="The type that leads to busy slots, and a slot's two times.", metavar="TYPE,START,END"
        ),
    ] = None,
    time_unit: Annotated[str | None, typer.Option(help="s, ms, us or ns.")] = None,
    max_middle_degree: Annotated[
        int, typer.Option(help="Leave out a middle node with more neighbours.")
    ] = MAX_MIDDLE_DEGREE,
) -> None:
    """Name labels and types, or a pattern, that are already in the database as a graph."""
    if key and no_key:
        raise ArgumentError("give --key or --no-key, but not both")
    chosen_key = None if no_key else parse_key(key or ["id"])
    slots = None if busy is None else [part.strip() for part in busy.split(",")]
    with context.obj.connect() as db:
        graph = db.view(
            name, nodes or None, relationships or None, chosen_key, pattern=pattern, directed=directed,
            reciprocal=reciprocal, weight=weight, distance=distance, start=start, end=end, free=free,
            busy=slots, time_unit=time_unit, max_middle_degree=max_middle_degree,
        )  # fmt: skip
        print(for_terminal(graph.report))
    print(f"Defined the view {name!r}.")
