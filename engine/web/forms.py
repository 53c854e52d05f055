"""The forms of queries, of reading a file and of a view, and their texts back into options."""

import csv
import inspect
import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from coterie.errors import ArgumentError
from coterie.loaders import mentioned_options, option
from coterie.procedures import offered
from coterie.queries import QUERIES
from coterie.queries.assign.classes import CLASSES, read_classes
from coterie.queries.common.declaration import REQUIRED, Parameter, Query
from coterie.queries.common.options import (
    FLAG,
    ID,
    NAME,
    NAMES,
    Kind,
    Option,
    as_given,
    number,
    one_of,
    whole,
)
from coterie.read_options import READ_OPTIONS
from coterie.store.pattern import EXAMPLE
from coterie.web.temporary_files import as_file

Fields = Mapping[str, Parameter]

# A query that cannot do without arrays or files has no form.
RUNNABLE = {
    query.name: query
    for query in QUERIES
    if all(p.default is not REQUIRED or name in offered(query) for name, p in query.parameters.items())
}

_YES_OR_NO = Kind(FLAG.check, lambda texts: texts[-1] == "yes", from_cypher=as_given, choices=("yes", "no"))
_CLASSES_EXAMPLE = "id,latitude,longitude\nlouvre,48.861,2.336\norsay,48.860,2.327"


def _optional(name: str, kind: Kind, help: str) -> tuple[str, Parameter]:
    return name, Parameter(name, None, Option(kind, help))


_TEXT = Kind(as_given, NAME.parse, from_cypher=as_given)
_KINDS = {str: _TEXT, bool: _YES_OR_NO, int: whole(0), float: number(0)}
# No option may name a file, and the limit on unpacking is part of the limit on an upload's size.
READ_FIELDS = dict(
    _optional(each.name, _KINDS[each.kind], each.help)
    for each in READ_OPTIONS
    if each.kind is not Path and each.name != "max_expansion"
)
VIEW_FIELDS = dict(
    [
        (
            "pattern",
            Parameter("pattern", REQUIRED, Option(_TEXT, f"A path whose ends are linked: `{EXAMPLE}`.")),
        ),
        _optional(
            "key", NAMES, "The node property with the ids, or LABEL=PROPERTY,... Empty for Neo4j's own ids."
        ),
        _optional("weight", _TEXT, "The property that says how strong a link is."),
        _optional("distance", _TEXT, "The property that says how long a link is."),
        _optional("start", _TEXT, "The property with the time at which a link begins."),
        _optional("end", _TEXT, "The property with the time at which it ends."),
        _optional("time_unit", one_of("s", "ms", "us", "ns"), "The unit of times that are numbers."),
        _optional("directed", _YES_OR_NO, "By default, as the pattern is."),
        _optional("free", _TEXT, "The node property with free time."),
        _optional(
            "busy", NAMES, "The type that leads to busy slots, and a slot's two times: TYPE,START,END."
        ),
        _optional("max_middle_degree", whole(1), "A middle node with more neighbours is left out; 1000."),
    ]
)


def form_of(query: Query[..., Any]) -> dict[str, Any]:
    paragraphs = (inspect.getdoc(query.compute) or "").split("\n\n")
    return {
        "name": query.name,
        "summary": query.summary,
        "details": [" ".join(paragraph.split()) for paragraph in paragraphs[1:]],
        "fields": described(offered(query)),
    }


def described(fields: Fields) -> list[dict[str, Any]]:
    return [_field(parameter) for parameter in fields.values()]


def _field(parameter: Parameter) -> dict[str, Any]:
    kind, default = parameter.option.kind, parameter.default
    has_default = default is not None and default is not REQUIRED
    defaults = default if isinstance(default, list | tuple) else [default]
    return {
        "name": parameter.name,
        "help": parameter.option.help,
        "control": _control(kind),
        "choices": list(kind.choices),
        "syntax": kind.metavar,
        "example": _CLASSES_EXAMPLE if kind is CLASSES else None,
        "default": ",".join(map(str, defaults)) if has_default else "",
        "is_required": default is REQUIRED,
    }


def _control(kind: Kind) -> str:
    if kind is FLAG:
        return "flag"
    if kind.choices:
        return "choice"
    return "json" if _is_json(kind) else "text"


def _is_json(kind: Kind) -> bool:
    """The command line's parser would open a file for such a kind, so it must never see a request."""
    return kind.parse is None or kind.names_file


def options_from(subject: str, fields: Fields, texts: Mapping[str, str]) -> dict[str, Any]:
    """An empty text is an option left out."""
    for name in sorted(texts.keys() - fields.keys()):
        raise ArgumentError(f"{subject} has no option {name!r:.80}; it takes {', '.join(fields) or 'none'}")
    for name, parameter in fields.items():
        if parameter.default is REQUIRED and not texts.get(name):
            raise ArgumentError(option(name) + " is required")
    options = {}
    for name, text in texts.items():
        if text:
            with blaming(name):
                options[name] = _value(fields[name].option.kind, text, name)
    return options


@contextmanager
def blaming(field: str, unless: Collection[str] = ()) -> Iterator[None]:
    """Makes an error name the field whose text caused it, so that the page can show it there.

    An error that names this field first, or one of `unless`, stays as it is.
    """
    try:
        yield
    except (ValueError, RecursionError, csv.Error) as error:
        if next(iter(mentioned_options(error)), None) in (field, *unless):
            raise
        raise ArgumentError(option(field) + ": " + str(error)) from None


def _value(kind: Kind, text: str, name: str) -> Any:
    """Whatever is typed also passes the check for procedures, which lets nothing name a file."""
    assert kind.from_cypher is not None
    if kind is FLAG:
        return {"true": True, "false": False}.get(text, text)
    opens_json = text.lstrip()[:1] in ("[", "{") and kind not in (ID, NAME, _TEXT)
    if kind is CLASSES and not opens_json:
        return _pasted_classes(text, name)
    if kind.parse is None or _is_json(kind):
        return kind.from_cypher(json.loads(text) if opens_json else text, name)
    if opens_json:
        with suppress(json.JSONDecodeError):  # an id may begin with a bracket
            return kind.from_cypher(json.loads(text), name)
    return kind.from_cypher(kind.parse([text]), name)


def _pasted_classes(text: str, name: str) -> Any:
    if len(text.strip().splitlines()) < 2:
        raise ArgumentError(
            option(name) + " must be a header line and a line for each class, or a JSON list of maps"
        )
    with as_file("pasted text", text.encode(errors="replace")) as file:
        return read_classes(file, name)
