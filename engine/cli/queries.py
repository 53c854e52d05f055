"""A command for each query, made from its declaration."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from coterie.cli.context import refuse_overwriting
from coterie.cli.free_time import FREE_HELP, Missing, load_for_query
from coterie.cli.messages import for_terminal
from coterie.cli.output import print_json, print_result
from coterie.cli.read_options import READ_OPTIONS, flag, set_parameters, taking
from coterie.cli.windows import Summaries, has_summary
from coterie.errors import ArgumentError
from coterie.export.tables import TABLE_EXTENSIONS, save_table
from coterie.model.results import NEW_RELATIONSHIPS, Result
from coterie.queries.common.declaration import REQUIRED, Parameter, Query
from coterie.queries.common.options import FLAG
from coterie.queries.common.where import parse_where
from coterie.runtime.extras import require
from coterie.runtime.output_files import check_destination, replacing
from coterie.store.names import check_name

PLOT_EXTENSIONS = (".png", ".svg", ".pdf", ".jpg")
PART = "A part of the graph"

Filters = Annotated[
    list[str] | None,
    typer.Option(
        help="Such as 'amount>100' or kind=call,mail; repeat it for more.",
        metavar="TEST",
        rich_help_panel=PART,
    ),
]


def _answer(
    query: Query[..., Any],
    options: dict[str, Any],
    texts: list[str],  # as they were typed; some name files
    /,
    context: typer.Context,
    graph: Annotated[str, typer.Argument(help="A stored graph's name, or a file.", metavar="GRAPH")],
    *,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the result's fields as JSON.", rich_help_panel="The result")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            help="Save the whole table: .csv, .tsv, .json or .parquet.", rich_help_panel="The result"
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw it: .png, .svg, .pdf or .jpg.", rich_help_panel="The result")
    ] = None,
    write: Annotated[
        str | None,
        typer.Option(
            help="Store it in Neo4j: as this property or, for predictions, relationship type.",
            metavar="NAME",
            rich_help_panel="The result",
        ),
    ] = None,
    overwrite: Annotated[
        bool,
        typer.Option(
            "--overwrite", help="Even over a property that is no result.", rich_help_panel="The result"
        ),
    ] = False,
    dates: Annotated[
        bool,
        typer.Option("--dates", help="Save, store and print times as dates.", rich_help_panel="The result"),
    ] = False,
    where_nodes: Filters = None,
    where_edges: Filters = None,
    between: Annotated[
        list[str] | None,
        typer.Option(
            help="Only the events that start in this closed range.", metavar="FROM..TO", rich_help_panel=PART
        ),
    ] = None,
    isolated: Annotated[
        bool, typer.Option(help="Whether nodes with no edge stay.", rich_help_panel=PART)
    ] = True,
    every: Annotated[
        str | None,
        typer.Option(
            help="Answer for each window of time: such as 1d, 1mo or 1y.",
            metavar="SPAN",
            rich_help_panel=PART,
        ),
    ] = None,
    width: Annotated[
        str | None,
        typer.Option(help="The length of a window, if it is not that.", metavar="SPAN", rich_help_panel=PART),
    ] = None,
    free: Annotated[
        Path | None,
        typer.Option(help=FREE_HELP, rich_help_panel="Reading a file"),
    ] = None,
    missing: Missing = "busy",
    read_options: dict[str, Any],
) -> None:
    # Whatever can be refused is refused before the graph is read.
    query.settings((), options)
    where = parse_where(where_nodes or [], where_edges or [], between or [], isolated)
    refuse_overwriting([output, plot], [graph, free, read_options.get("nodes"), *texts])
    if write is not None:
        check_name(write, "--write")
    if every is None and width is not None:
        raise ArgumentError("--width is the length of the windows of --every")
    if every is not None and write is not None:
        raise ArgumentError("--every gives an answer for each window, so there is no one to --write")
    if output is not None:
        check_destination(output, TABLE_EXTENSIONS)
    if plot is not None:
        plot = check_destination(plot, PLOT_EXTENSIONS)
        require("matplotlib", "plot").use("agg")
    with context.obj.open(graph, read_options) as opened:
        if write is not None and opened.name is None:
            raise ArgumentError(f"--write needs a stored graph; run `coterie load {graph} --name NAME` first")
        if free is not None:
            if opened.name is not None:
                raise ArgumentError(
                    "--free is for a file; for a stored graph, run `coterie load-availability`"
                )
            print(for_terminal(load_for_query(opened, free, options, missing, read_options)), file=sys.stderr)
        part = opened.where(**where)
        result: Result
        if every is None:
            result = getattr(part, query.name)(**options, progress=True)
        else:
            result = Summaries(
                part, query.name, options, every, width, options.get("between", where.get("between"))
            )
        try:
            _deliver(result, output, plot, write, overwrite, dates)
        finally:
            # The answer may have taken long, so it is shown even if it could not be saved.
            if as_json:
                fields = result.with_dates(result.fields()) if dates else result.fields()
                print_json(fields if every else {**fields, "stats": result.stats})
            else:
                print_result(result)


def _deliver(
    result: Result, output: Path | None, plot: Path | None, write: str | None, overwrite: bool, dates: bool
) -> None:
    if output is not None:
        save_table(result.to_pandas(dates=dates), output)
    if plot is not None:
        with replacing(plot) as staged:
            result.plot().savefig(staged, dpi=130)
    if write is not None:
        written = result.write(write, overwrite=overwrite, dates=dates, progress=True)
        if result.WRITES_TO == NEW_RELATIONSHIPS:
            done = f"Wrote {written:,} relationships of type {write!r}, in the place of any earlier ones."
        else:
            done = f"Wrote {write!r} on {written:,} {result.WRITES_TO}, and cleared it on any other."
        print(done, file=sys.stderr)


def command_for(query: Query[..., Any]) -> Callable[..., None]:
    parsers = {name: p.option.kind.parse for name, p in query.parameters.items() if p.option.kind.parse}

    def command(**arguments: Any) -> None:
        texts = {name: arguments.pop(name) for name in parsers}
        options = {name: parsers[name](text) for name, text in texts.items() if text}
        words = [
            word
            for each in texts.values()
            if isinstance(each, list)
            for text in each
            for word in (text, text.rpartition("=")[0])
        ]
        _answer(query, options, words, **arguments)

    context, graph, *shared = list(inspect.signature(_answer).parameters.values())[3:]
    left_out = set(parsers)  # a query's own `between` takes the place of the shared one
    if not query.result.is_writable():
        left_out |= {"write", "overwrite"}
    if not has_summary(query.result):
        left_out |= {"every", "width"}
    if "duration" not in parsers:
        left_out.add("missing")
    shared = [parameter for parameter in shared if parameter.name not in left_out]
    set_parameters(
        command, [context, graph, *(_flag_for(query.parameters[name]) for name in parsers), *shared]
    )
    command.__doc__ = query.compute.__doc__
    return taking(READ_OPTIONS)(command)


def _flag_for(parameter: Parameter) -> inspect.Parameter:
    """Options arrive as text, and the query's own checks judge them, so errors read as they do in Python."""
    if parameter.option.kind is FLAG:
        return flag(
            parameter.name, bool, False, "--" + parameter.name.replace("_", "-"), help=parameter.option.help
        )
    default = inspect.Parameter.empty if parameter.default is REQUIRED else None
    return flag(
        parameter.name,
        list[str] | None,
        default if parameter.default in (None, REQUIRED) else [str(parameter.default)],
        help=parameter.option.help,
        metavar=parameter.option.kind.metavar,
    )
