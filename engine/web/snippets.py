"""A group query as Python and as Cypher, for the clipboard."""

import re
from collections.abc import Mapping
from typing import Any

from coterie.procedures import camel_case
from coterie.store.names import shown

_DAILY = re.compile(r"(\d\d:\d\d)\.\.(\d\d:\d\d) (\S+)\.\.(\S+) (\S+)")


def as_python(opening: str, options: Mapping[str, Any], within: str | None, rank: int) -> str:
    """`within` is the text that `options["within"]` was made from."""
    texts = {name: repr(value) for name, value in options.items()}
    if within is not None:
        daily = _DAILY.fullmatch(within)
        pairs = [tuple(map(str, pair)) for pair in options["within"]]
        texts["within"] = f"coterie.daily{daily.groups()!r}" if daily else repr(pairs)
    if rank > 1:
        texts["top"] = str(rank)
    arguments = "".join(f"    {name}={text},\n" for name, text in texts.items())
    choice = f".alternatives[{rank - 2}]" if rank > 1 else ""
    return f"import coterie\n\n{opening}\ngroup = g.group(\n{arguments}){choice}\nprint(group)\n"


def as_cypher(graph: str, options: Mapping[str, Any], within: str | None, rank: int) -> str:
    config = {**options, **({"within": within} if within else {}), **({"top": rank} if rank > 1 else {})}
    keys = ",\n".join(f"  {camel_case(name)}: {_literal(value)}" for name, value in config.items())
    fields, choice = "members, distance, start, end, status", f" SKIP {rank - 1}" if rank > 1 else ""
    return (
        f"CALL coterie.group({_literal(graph)}, {{\n{keys}\n}})\nYIELD {fields}\nRETURN {fields}{choice};\n"
    )


def _literal(value: int | str | list[Any] | dict[str, Any]) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{shown(key)}: {_literal(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, int):
        return str(value)
    # Neo4j decodes \uXXXX before it looks for quotes, so a backslash and a u go into separate strings.
    return " + ".join(f"'{''.join(map(_escaped, part))}'" for part in re.split(r"(?<=\\)(?=[uU])", value))


def _escaped(character: str) -> str:
    if character in "\\'":
        return "\\" + character
    return character if character.isprintable() or ord(character) > 0xFFFF else f"\\u{ord(character):04x}"
