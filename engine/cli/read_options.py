"""The options of `coterie.read`, for every command that reads a file."""

import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def flag(name: str, kind: Any, default: Any = None, *spellings: str, **settings: Any) -> inspect.Parameter:
    """A parameter that Typer turns into an option."""
    annotation = Annotated[kind, typer.Option(*spellings, **settings)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _reading(name: str, kind: Any, help: str, *spellings: str) -> inspect.Parameter:
    return flag(name, kind | None, None, *spellings, help=help, rich_help_panel="Reading a file")


TABLE_OPTIONS = [
    _reading("separator", str, 'Such as "," or "::", "tab" or "space".'),
    _reading("header", bool, "Whether the first row names the columns.", "--header/--no-header"),
    _reading("skip", int, "Lines to pass over at the top."),
    _reading("comment", str, "The marks that start a comment."),
    _reading("quote", str, "The mark that quotes a field."),
    _reading("encoding", str, "Such as utf-8 or cp1252."),
    _reading("decimal", str, 'The decimal mark: "." or ",".'),
    _reading("date_order", str, "dmy, mdy or ymd, for dates such as 03/04/2025."),
    _reading("tz", str, "The zone of dates that name none, such as Europe/Paris. By default UTC."),
    _reading("sheet", str, "The name or number of a workbook's sheet."),
    _reading("max_expansion", int, "How many times its size a compressed file may unpack to; 200."),
    _reading("columns", str, "A name for each column, such as source,target,_,weight."),
]
TIME_UNIT = _reading("time_unit", str, "The unit of times that are numbers: s, ms, us or ns.")
READ_OPTIONS = [
    _reading("format", str, "By default, found from the content."),
    _reading("directed", bool, "By default, true for events and triples.", "--directed/--undirected"),
    _reading("two_mode", bool, "Whether sources and targets are numbered apart.", "--two-mode/--one-mode"),
    _reading("nodes", Path, "A table of id and node properties."),
    _reading("default_weight", float, "Fills the gaps in a weight column."),
    _reading("flow_timeout", str, "How long a flow of packets stays open: seconds, or such as 100us; 1."),
    _reading("shared_links", str, "An ITDK link of several routers becomes pairs, or a hub."),
    TIME_UNIT,
    *TABLE_OPTIONS,
]


def taking(options: Sequence[inspect.Parameter]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command these options. Those that are set reach its parameter `read_options`, as a dict."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command, assigned=("__name__", "__doc__"))
        def with_options(**arguments: Any) -> None:
            values = {option.name: arguments.pop(option.name) for option in options}
            command(
                **arguments, read_options={name: value for name, value in values.items() if value is not None}
            )

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "read_options"]
        set_parameters(with_options, [*own, *options])
        return with_options

    return decorate


def set_parameters(command: Callable[..., None], parameters: Sequence[inspect.Parameter]) -> None:
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    command.__dict__.pop("__wrapped__", None)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
