"""A form for each query, from its declaration, and its texts back into options."""

import csv
import inspect
import json
from collections.abc import Mapping
from typing import Any

from coterie.errors import ArgumentError
from coterie.procedures import offered
from coterie.queries import QUERIES
from coterie.queries.common.declaration import REQUIRED, Parameter, Query
from coterie.queries.common.options import FLAG, Kind

# A query that cannot do without arrays or files has no form.
RUNNABLE = {
    query.name: query
    for query in QUERIES
    if all(p.default is not REQUIRED or name in offered(query) for name, p in query.parameters.items())
}


def form_of(query: Query[..., Any]) -> dict[str, Any]:
    paragraphs = (inspect.getdoc(query.compute) or "").split("\n\n")
    return {
        "name": query.name,
        "summary": query.summary,
        "details": [" ".join(paragraph.split()) for paragraph in paragraphs[1:]],
        "fields": [_field(parameter) for parameter in offered(query).values()],
    }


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


def options_from(query: Query[..., Any], texts: Mapping[str, str]) -> dict[str, Any]:
    """An empty text is an option left out."""
    parameters = offered(query)
    for name in sorted(texts.keys() - parameters.keys()):
        known = ", ".join(parameters) or "none"
        raise ArgumentError(f"{query.name} has no option {name!r:.80}; it takes {known}")
    for name, parameter in parameters.items():
        if parameter.default is REQUIRED and not texts.get(name):
            raise ArgumentError(f"{name} is required")
    return {name: _value(parameters[name].option.kind, text, name) for name, text in texts.items() if text}


def _value(kind: Kind, text: str, name: str) -> Any:
    """Whatever is typed also passes the check for procedures, which lets nothing name a file."""
    assert kind.from_cypher is not None
    if kind is FLAG:
        return {"true": True, "false": False}.get(text, text)
    try:
        if kind.parse is not None and not _is_json(kind):
            return kind.from_cypher(kind.parse([text]), name)
        return kind.from_cypher(json.loads(text) if text.lstrip()[:1] in ("[", "{") else text, name)
    except (json.JSONDecodeError, RecursionError, csv.Error) as error:
        raise ArgumentError(f"{name} cannot be read: {error}") from None
