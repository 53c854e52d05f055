"""`coterie plugin`: the procedures, in a Neo4j of the user's own."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from coterie.cli.output import printable

app = typer.Typer(help="Put `CALL coterie.*` into your own Neo4j.", no_args_is_help=True)


@app.command()
def install(
    home: Annotated[
        Path, typer.Argument(help="The server's home, the folder with lib/ in it.", metavar="DIR")
    ],
    conf: Annotated[Path | None, typer.Option(help="Its neo4j.conf, if that is not in DIR/conf.")] = None,
) -> None:
    """Compile the plugin against the server's jars, put it there, and say which settings it needs."""
    from coterie.server.installation import install_plugin

    done = install_plugin(home, conf, progress=sys.stderr.isatty())
    lines = [
        f"Installed {done.jar} for Neo4j {done.neo4j_version}.",
        f"Its workers run {sys.executable}, so the user that Neo4j runs as must be able to.",
    ]
    if done.settings:
        lines += [f"Set this in {done.conf}, and restart Neo4j:", "", *done.settings]
    else:
        lines += [f"{done.conf} has the settings that it needs. Restart Neo4j."]
    print(*map(printable, lines), sep="\n")
