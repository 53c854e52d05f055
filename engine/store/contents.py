"""Which of a source's files are new to a graph."""

from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from coterie.loaders import Options, file_digests, parse_options


class Contents(NamedTuple):
    digests: tuple[str, ...] = ()  # of the files that are to be read
    passed_over: frozenset[int] = frozenset()  # the places of the others
    notes: tuple[str, ...] = ()

    @property
    def has_nothing_new(self) -> bool:
        return bool(self.passed_over) and not self.digests


def contents_of(
    source: object, read_options: Mapping[str, Any], known: Collection[str] | None = None
) -> Contents:
    """With `known`, the digests of the graph's files, a file that repeats any content is passed over."""
    names = {option.name for option in fields(Options)}
    options = parse_options({name: value for name, value in read_options.items() if name in names})
    digests, passed_over, notes = [], set(), []
    seen = set(known or ())
    for place, file in enumerate(file_digests(source, options, without=read_options.get("nodes"))):
        if known is not None and file.digest in seen:
            passed_over.add(place)
            notes.append(f"{file.name} was passed over, because its content is already in the graph")
        else:
            seen.add(file.digest)
            digests.append(file.digest)
    return Contents(tuple(digests), frozenset(passed_over), tuple(notes))
