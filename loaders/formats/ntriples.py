"""RDF's N-Triples: a subject, a predicate and an object on each line."""

import re
from dataclasses import replace

import numpy as np

from coterie.loaders.cells import RawTable, Texts
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.lines import Lines, first_lines
from coterie.loaders.options import Options

_RESOURCE = r"<[^\s<>]+>|_:\S+?"
_START = rf"(?:{_RESOURCE})\s*<[^\s<>]+>\s*"
_TRIPLE = rf"(?P<source>{_RESOURCE})\s*(?P<predicate><[^\s<>]+>)\s*(?P<target>{_RESOURCE})\s*\.\s*(?:#.*)?"


def is_ntriples(file: OpenFile) -> bool:
    return any(
        re.match(rb"(<\w+:[^\s<>]+>|_:\S+)\s+<\w+:[^\s<>]+>\s.*\.$", line) for line in first_lines(file, 1)
    )


def read_ntriples(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    import pyarrow.compute as pc

    lines = Lines.read(file, options.encoding)
    is_literal = lines.match(rf'{_START}".*"\S*\s*\.\s*(#.*)?$')
    links = lines.where(~is_literal)
    fields = links.fields(_TRIPLE, "a subject, a predicate, an object and a full stop")
    columns = {name: Texts.from_arrow(pc.utf8_trim(cells.to_arrow(), "<>")) for name, cells in fields.items()}
    table = replace(RawTable.of(file.name, "ntriples", columns, links.places()), notes=lines.notes)
    if is_literal.any():
        return table.noting(f"skipped triples whose object is a literal: {np.count_nonzero(is_literal):,}")
    return table
