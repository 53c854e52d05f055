"""`coterie server`: the local Neo4j, by hand."""

from typing import Annotated

import typer

from coterie.cli.output import print_json
from coterie.server import Endpoint, LocalServer

app = typer.Typer(help="Start, stop and inspect the local Neo4j.", no_args_is_help=True)

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@app.command()
def start(context: typer.Context, as_json: Json = False) -> None:
    """Start it, and keep it up until `coterie server stop`."""
    server = LocalServer(context.obj.home)
    _show(server, server.start(keep=True), as_json)


@app.command()
def stop(context: typer.Context) -> None:
    """Stop it. The data stays."""
    print("Stopped." if LocalServer(context.obj.home).stop() else "The local Neo4j is not running.")


@app.command()
def status(context: typer.Context, as_json: Json = False) -> None:
    """Say whether it runs, and how to log in to it."""
    server = LocalServer(context.obj.home)
    _show(server, server.status(), as_json)


def _show(server: LocalServer, endpoint: Endpoint | None, as_json: bool) -> None:
    facts = {name: getattr(endpoint, name, None) for name in ("uri", "user", "password_file", "pid")}
    if as_json:
        print_json({"running": endpoint is not None, "home": server.home, **facts})
    elif endpoint is None:
        print(f"The local Neo4j in {server.home} is not running.")
    else:
        print(f"The local Neo4j in {server.home} is running.")
        print(*(f"  {name.replace('_', ' ') + ':':15}{value}" for name, value in facts.items()), sep="\n")
