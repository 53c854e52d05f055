"""`coterie web`: the planner and the other queries, on a local page."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coterie.cli.context import Target
from coterie.cli.free_time import FREE_HELP, Within, load_beside, shared_options
from coterie.cli.messages import for_terminal
from coterie.cli.read_options import READ_OPTIONS, taking
from coterie.errors import ArgumentError
from coterie.model.columns import as_plain
from coterie.queries.common.options import parse_intervals
from coterie.runtime.deadlines import in_background
from coterie.runtime.extras import require

if TYPE_CHECKING:
    from coterie.web.graph_providers import GraphProvider


@taking(READ_OPTIONS)
def web(
    context: typer.Context,
    graph: Annotated[
        str | None, typer.Argument(help="The stored graph to open with, or a file.", metavar="[GRAPH]")
    ] = None,
    *,
    port: Annotated[int, typer.Option(help="On 127.0.0.1. With 0, any that is free.", min=0, max=65535)] = 0,
    no_open: Annotated[bool, typer.Option("--no-open", help="Only print the address.")] = False,
    free: Annotated[Path | None, typer.Option(help=FREE_HELP, rich_help_panel="Reading a file")] = None,
    within: Within = None,
    read_options: dict[str, Any],
) -> None:
    """Plan a group with sliders, and run any other query, in your browser."""
    for module in "fastapi", "uvicorn", "icalendar", "anyascii":
        require(module, "web")
    import webbrowser

    from coterie.web.server import PageServer, listen

    def announce(url: str) -> None:
        print(url, flush=True)
        print("Coterie's page is at that address. Ctrl-C stops it.", file=sys.stderr)
        if not no_open:
            in_background(lambda: webbrowser.open(url))  # some browsers return only when they are closed

    if within and free is None:
        raise ArgumentError("--within limits the free time of --free, so it needs that too")
    with listen(port) as listener, _provider(context.obj, graph, free, within, read_options) as provider:
        PageServer(provider, listener, announce).run()


@contextmanager
def _provider(
    target: Target, name: str | None, free: Path | None, within: list[str] | None, options: dict[str, Any]
) -> Iterator["GraphProvider"]:
    from coterie.web.graph_providers import DatabaseGraphProvider, FileGraphProvider

    if name is not None:
        with target.open(name, options) as graph:
            if graph.name is None:
                file = Path(name).resolve()
                python = "g = " + _call("coterie.read", options, file)
                if free is not None:
                    window = parse_intervals(within) if within else None
                    print(for_terminal(load_beside(graph, free, window, "busy", options)), file=sys.stderr)
                    given = {"within": window, **shared_options(options)}
                    python += "\n" + _call("g.load_availability", given, free)
                yield FileGraphProvider(file.name, graph, python)
                return
    if free is not None or options:
        raise ArgumentError("--free and the options for reading need a file as GRAPH")
    where = {"uri": target.uri, "database": target.database, "home": target.home, "env": target.env or None}
    with target.connect() as db:
        yield DatabaseGraphProvider(db, _call("coterie.connect", where), name)


def _call(function: str, options: Mapping[str, Any], *arguments: Any) -> str:
    """As Python, for the page to copy. Paths are absolute, because it may be run in another folder."""

    def text(value: Any) -> str:
        return repr(as_plain(value.resolve() if isinstance(value, Path) else value))

    texts = [*map(text, arguments), *(f"{name}={text(v)}" for name, v in options.items() if v is not None)]
    return f"{function}({', '.join(texts)})"
