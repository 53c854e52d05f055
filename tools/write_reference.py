"""Writes docs/reference from the declarations of the queries, classes, commands and procedures."""

import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import typer

import coterie
from coterie.cli.app import app
from coterie.procedures import PROCEDURES, SHARED_KEYS, camel_case
from coterie.queries import QUERIES
from coterie.queries.common.declaration import REQUIRED, Parameter
from coterie.server import LocalServer

ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "docs" / "reference"
NOTICE = "<!-- `make reference` writes this page from the source. -->"

_SECTION = re.compile(r"^(Args|Attributes):\n((?: {4}.*\n?)+)", re.MULTILINE)


def table(names: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def _cell(text: str) -> str:
    """A bar would end the cell, and Markdown's dialects disagree on how to escape one in code."""
    return " ".join(text.split()).replace("|", " or ")


def documentation(thing: Any) -> str:
    """A docstring as Markdown, with its arguments or attributes as a table."""

    def as_table(section: re.Match[str]) -> str:
        entries = re.findall(r"^ {4}(\S.*?): (.*(?:\n {8}.*)*)", section[2], re.MULTILINE)
        heading = "argument" if section[1] == "Args" else "attribute"
        return table([heading, "meaning"], [(f"`{name}`", text) for name, text in entries]) + "\n"

    text = _SECTION.sub(as_table, inspect.getdoc(thing) or "")
    return re.sub(r"(?m)(^>>> .*(\n.+)*)", r"```pycon\n\1\n```", text).strip()


def signature(name: str, function: Any) -> str:
    if name == "snapshot":  # its arguments are for queries alone
        return "`snapshot()`"
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return (
        f"`{name}{inspect.Signature([each.replace(annotation=each.empty) for each in parameters])}`".replace(
            "Ellipsis", "..."
        )
    )


def _default(value: Any) -> str:
    return "required" if value is REQUIRED else "" if value is None else f"`{value!r}`"


def _option_row(parameter: Parameter) -> list[str]:
    kind = parameter.option.kind
    flag = f"`--{parameter.name.replace('_', '-')} {'' if kind.choices else kind.metavar}".rstrip() + "`"
    key = f"`{camel_case(parameter.name)}`" if kind.from_cypher else ""
    return [
        f"`{parameter.name}`",
        _default(parameter.default),
        parameter.help,
        flag if kind.parse else "",
        key,
    ]


def queries() -> Iterator[str]:
    yield (
        "Each query is a method of `Graph` and a [command](commands.md). "
        "Those with a filled Cypher column are also [procedures](procedures.md)."
    )
    for query in QUERIES:
        result = _first_public(query.result.__mro__).__name__
        yield f"## {query.name}"
        yield signature(f"g.{query.name}", getattr(coterie.Graph, query.name))
        yield f"{documentation(query.compute)} It returns a [`{result}`](python.md#{result.lower()})."
        rows = [_option_row(parameter) for parameter in query.parameters.values()]
        if f"coterie.{camel_case(query.name)}" not in PROCEDURES:
            rows = [[*row[:-1], ""] for row in rows]
        yield table(["option", "default", "meaning", "command line", "Cypher"], rows)


def _members(kind: type, public: set[str]) -> Iterator[str]:
    inherited = dir(coterie.Result) if coterie.Result in kind.__mro__[1:] else dir(list)
    query_names = {query.name for query in QUERIES} if kind is coterie.Graph else set()
    for name in sorted(public.intersection(dir(kind)).difference(inherited, query_names)):
        member = getattr(kind, name)
        if inspect.isroutine(member) and callable(member):
            yield f"**{signature(name, member)}**\n\n{documentation(member)}".strip()
        elif hasattr(member, "fget") or hasattr(member, "func"):
            yield f"**`{name}`**\n\n{documentation(member)}".strip()


def _things(things: dict[str, Any], public: set[str], level: str) -> Iterator[str]:
    for name, thing in things.items():
        yield f"{level} {name}"
        if inspect.isclass(thing):
            yield documentation(thing)
            yield from _members(thing, public)
        else:
            yield f"{signature(name, thing)}\n\n{documentation(thing)}"


def python() -> Iterator[str]:
    lines = (ROOT / "tests" / "support" / "public_members.txt").read_text().splitlines()
    public = {name for line in lines if not line.startswith("#") for name in line.split()}
    names = sorted(coterie.__all__, key=lambda name: (name not in ("Database", "Graph", "Result"), name))
    things = {name: getattr(coterie, name) for name in names} | {"LocalServer": LocalServer}
    errors = {
        name: each for name, each in things.items() if inspect.isclass(each) and issubclass(each, Exception)
    }
    yield "These names are in `coterie`, but for `LocalServer`, which is in `coterie.server`."
    yield "The [queries](queries.md) have a page of their own."
    yield "## Functions"
    yield from _things(
        {name: each for name, each in things.items() if inspect.isfunction(each)}, public, "###"
    )
    yield "## Classes"
    classes = {name: each for name, each in things.items() if inspect.isclass(each) and name not in errors}
    yield from _things(classes, public, "###")
    yield "## Errors"
    yield table(
        ["class", "is a", "meaning"],
        [
            (f"`{name}`", f"`{_first_public(each.__mro__[1:]).__name__}`", documentation(each))
            for name, each in errors.items()
        ],
    )
    yield "## The module `coterie.degeneracy`"
    module = coterie.degeneracy
    yield from _things(
        {f"degeneracy.{name}": getattr(module, name) for name in module.__all__}, public, "###"
    )


def _first_public(classes: Sequence[type]) -> type:
    return next(each for each in classes if each.__name__ in coterie.__all__ or each.__module__ == "builtins")


def _flag_row(parameter: Any) -> tuple[str, str]:
    if parameter.param_type_name == "argument":
        return f"`{(parameter.metavar or parameter.name).upper()}`", parameter.help or ""
    return ", ".join(
        f"`{flag}`" for flag in (*parameter.opts, *parameter.secondary_opts)
    ), parameter.help or ""


def _commands(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", inner)


def commands() -> Iterator[str]:
    yield "[The command line](../cli.md) says how values are written."
    by_command = {f"coterie {query.name.replace('_', '-')}": query for query in QUERIES}
    shared: dict[str, dict[str, str]] = {}  # the options that many commands take, by their heading in --help
    for name, command in _commands("coterie", typer.main.get_command(app)):
        query, own, panels = by_command.get(name), [], {}
        for parameter in command.params:
            if panel := getattr(parameter, "rich_help_panel", None):
                flags, text = _flag_row(parameter)
                shared.setdefault(panel, {}).setdefault(flags, text)
                panels[panel] = f"[{panel.lower()}](#{panel.lower().replace(' ', '-')})"
            elif query is None or parameter.name not in query.parameters:
                own.append(_flag_row(parameter))
        if query is not None:
            panels = {"": f"[the query](queries.md#{query.name})"} | panels
        yield f"## {name}"
        yield query.summary if query else inspect.cleandoc(command.help or "")
        if own:
            yield table(["argument", "meaning"], own)
        if panels:
            yield f"It also takes options for {', '.join(panels.values())}."
    for panel, rows in shared.items():
        yield f"## {panel}"
        yield table(["option", "meaning"], rows.items())


def procedures() -> Iterator[str]:
    yield "[Procedures](../procedures.md) says how to call these. A key that is null counts as left out."
    for name, procedure in PROCEDURES.items():
        arguments = [*filter(None, [procedure.subject]), *([] if procedure.keys is None else ["config"])]
        keys = dict(procedure.keys or {})
        yield f"## {name}"
        yield f"`CALL {name}({', '.join(arguments)})`"
        yield procedure.summary
        if (query := procedure.query) is not None:
            others = [
                f"`{camel_case(key)}`" for key in keys if key not in query.parameters or key in SHARED_KEYS
            ]
            yield f"The keys are [the query's options](queries.md#{query.name}), and {', '.join(others)}."
        elif keys:
            yield f"The keys are {', '.join(f'`{camel_case(key)}`' for key in keys)}."
        yield (
            "It yields "
            + ", ".join(f"`{camel_case(key)} :: {kind}`" for key, kind in procedure.yields.items())
            + "."
        )


def pages() -> dict[Path, str]:
    writers = {"Queries": queries, "Python": python, "Commands": commands, "Procedures": procedures}
    return {
        FOLDER / f"{title.lower()}.md": "\n\n".join([f"# {title}", NOTICE, *filter(None, write())]) + "\n"
        for title, write in writers.items()
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, "utf-8")
