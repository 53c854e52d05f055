"""`coterie server` and `coterie browser`: the local Neo4j, by hand."""

import sys
from typing import Annotated

import typer

from coterie.cli.output import print_json
from coterie.errors import ArgumentError
from coterie.runtime.deadlines import in_background
from coterie.server import Endpoint, LocalServer

app = typer.Typer(help="Start, stop and inspect the local Neo4j.", no_args_is_help=True)

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Port = Annotated[
    int | None,
    typer.Option(help="The Bolt port on 127.0.0.1; by default, any that is free.", min=1, max=65535),
]


@app.command()
def start(context: typer.Context, port: Port = None, as_json: Json = False) -> None:
    """Start it, and keep it up until `coterie server stop`."""
    server = LocalServer(context.obj.home)
    _show(server, server.start(keep=True, port=port), as_json)


@app.command()
def stop(context: typer.Context) -> None:
    """Stop it. The data stays."""
    print("Stopped." if LocalServer(context.obj.home).stop() else "The local Neo4j is not running.")


@app.command()
def status(context: typer.Context, as_json: Json = False) -> None:
    """Say whether it runs, and how to log in to it."""
    server = LocalServer(context.obj.home)
    _show(server, server.status(), as_json)


def browser(
    context: typer.Context,
    port: Port = None,
    no_open: Annotated[bool, typer.Option("--no-open", help="Only print the address.")] = False,
) -> None:
    """Look at your graphs in Neo4j Browser, on the local Neo4j."""
    import webbrowser

    from coterie.server.browser import serving_browser

    if context.obj.is_remote:
        raise ArgumentError("this is for the local Neo4j; a server of your own has its own Browser")
    server = LocalServer(context.obj.home)
    endpoint = server.start(port=port)
    # The open connection keeps the server from stopping when it is idle.
    with context.obj.connect(), serving_browser(endpoint, progress=sys.stderr.isatty()) as (site, url):
        print(url, flush=True)
        print(
            f"Neo4j Browser is at that address. Log in as {endpoint.user}, with the password in "
            f"{endpoint.password_file}. Ctrl-C stops it.",
            file=sys.stderr,
        )
        if not no_open:
            in_background(lambda: webbrowser.open(url))  # some browsers return only when they are closed
        site.serve_forever()


def _show(server: LocalServer, endpoint: Endpoint | None, as_json: bool) -> None:
    facts = {name: getattr(endpoint, name, None) for name in ("uri", "user", "password_file", "pid")}
    if as_json:
        print_json({"running": endpoint is not None, "home": server.home, **facts})
    elif endpoint is None:
        print(f"The local Neo4j in {server.home} is not running.")
    else:
        print(f"The local Neo4j in {server.home} is running.")
        print(*(f"  {name.replace('_', ' ') + ':':15}{value}" for name, value in facts.items()), sep="\n")
