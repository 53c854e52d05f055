"""Puts the commands together, and turns errors into one message and an exit code."""

import os
import sys
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from coterie.cli import graphs, plugin, server
from coterie.cli.context import Target
from coterie.cli.demo import demo
from coterie.cli.messages import for_terminal
from coterie.cli.queries import command_for
from coterie.cli.web import web
from coterie.errors import CypherError, DatabaseError, MissingExtraError, ServerMemoryError
from coterie.queries import QUERIES

BAD_INPUT, FAILURE = 2, 1


class _Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Typer has no options whose value may be left out, so a bare `--env` gets an empty one."""
        first_command = next((place for place, word in enumerate(args) if word in self.commands), len(args))
        for place, (word, following) in enumerate(pairwise(args[: first_command + 1])):
            if word == "--env" and (following in self.commands or following.startswith("-")):
                args[place] = "--env="
        return super().parse_args(ctx, args)


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"coterie {version('coterie')}")
        raise typer.Exit


@app.callback()
def _choose_database(
    context: typer.Context,
    uri: Annotated[
        str | None,
        typer.Option(
            help="Your own Neo4j, or COTERIE_URI. Log in with COTERIE_USERNAME and COTERIE_PASSWORD."
        ),
    ] = None,
    database: Annotated[str | None, typer.Option(help="The database on that server.")] = None,
    home: Annotated[Path | None, typer.Option(help="The folder of the local Neo4j, or COTERIE_HOME.")] = None,
    env: Annotated[
        str | None,
        typer.Option(
            help="Take NEO4J_URI and the login from the environment, or from a file such as Aura's.",
            metavar="[FILE]",
        ),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Exact, fast optimisation queries on graphs that live in Neo4j. Try `coterie demo`."""
    context.obj = Target(uri, database, home, Path(env) if env else env is not None)


app.command(rich_help_panel="Start here")(demo)
app.command(rich_help_panel="Start here")(web)
for query in QUERIES:
    app.command(query.name.replace("_", "-"), rich_help_panel="Queries")(command_for(query))
for command in graphs.COMMANDS:
    app.command(rich_help_panel="Stored graphs")(command)
app.command(rich_help_panel="Servers")(server.browser)
app.add_typer(server.app, name="server", rich_help_panel="Servers")
app.add_typer(plugin.app, name="plugin", rich_help_panel="Servers")


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            # A name that the terminal cannot show is no failure.
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: print("warning:", for_terminal(message), file=sys.stderr)
    try:
        app(prog_name="coterie")
    except ServerMemoryError as error:
        _fail(error, FAILURE)
    except (ValueError, CypherError, MissingExtraError) as error:
        _fail(error, BAD_INPUT)
    except DatabaseError as error:
        _fail(error, FAILURE)
    except MemoryError:
        _fail("out of memory", FAILURE)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILURE)


def _fail(error: object, code: int) -> NoReturn:
    print("error:", for_terminal(error), file=sys.stderr)
    sys.exit(code)
