"""The options of `coterie.read`, for every command that reads a file."""

import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Annotated, Any

import typer

from coterie import read_options


def flag(name: str, kind: Any, default: Any = None, *spellings: str, **settings: Any) -> inspect.Parameter:
    """A parameter that Typer turns into an option."""
    annotation = Annotated[kind, typer.Option(*spellings, **settings)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _reading(option: read_options.ReadOption) -> inspect.Parameter:
    switches = [option.switches] if option.switches else []
    return flag(
        option.name, option.kind | None, None, *switches, help=option.help, rich_help_panel="Reading a file"
    )


TABLE_OPTIONS = list(map(_reading, read_options.TABLE_OPTIONS))
TIME_UNIT = _reading(read_options.TIME_UNIT)
READ_OPTIONS = list(map(_reading, read_options.READ_OPTIONS))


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
