"""Tables with the headers of Neo4j's tools: the importer, GDS, APOC, Bloom, and a query's results."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from coterie.loaders.cells import Cells, RawTable, as_texts, join_cells
from coterie.loaders.errors import option
from coterie.loaders.infer.headers import EDGES, NODES, Schema, normalised
from coterie.loaders.values.ids import with_prefixed_ids
from coterie.loaders.values.properties import as_strings, distinct_texts

_IMPORT_KEY = re.compile(r"(?ai).*:(?P<role>START[_ ]ID|END[_ ]ID|ID)(?:\((?P<space>.*)\))?(?:\{.*\})?")
_IMPORT_TYPE = re.compile(r"(?P<name>.*):(?P<type>[A-Za-z]+(\[\])?)(?:\{.*\})?")
_IMPORT_ROLES = {"startid": "source", "endid": "target", "id": "id"}
_IMPORT_NAMES = {"id": "id", "type": "predicate", "label": "labels"}
_APOC = ("_id", "_start", "_end")
_BLOOM = re.compile(
    r"(?ai)~(start[_ ]node|end[_ ]node|relationship|node|)[_ ]?(?:property[_ ](.+)|(id|labels|type))"
)
_BLOOM_NAMES = {"id": "id", "labels": "labels", "type": "predicate"}
_RETURNED = re.compile(r"(?P<variable>[^\W\d]\w*)\.(?P<key>\w+)|(?P<function>\w+)\((?P<argument>\w+)\)")


def is_export_header(header: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    if any(_IMPORT_KEY.fullmatch(name) or _BLOOM.fullmatch(name) for name in header) or {*_APOC} <= {*header}:
        return True
    # Domain names look the same as a.name, but then so do the rows beneath.
    return _are_returned(header) and bool(below) and not any(map(_are_returned, below))


def _are_returned(names: Sequence[str]) -> bool:
    return len(names := list(filter(None, names))) > 1 and all(map(_RETURNED.fullmatch, names))


def with_neo4j_names(tables: Sequence[RawTable], schema: Schema) -> list[RawTable]:
    """Those of Neo4j's exports with the roles that their headers state, and the others as they are."""
    tables = _with_header_files(tables)
    keys = [key for table in tables for name in table.names if (key := _IMPORT_KEY.fullmatch(name))]
    has_spaces = len({key["space"] for key in keys}) > 1

    def named(table: RawTable) -> RawTable:
        if any(map(_IMPORT_KEY.fullmatch, table.names)):
            table = _from_importer(table, has_spaces)
        elif {*_APOC} <= {*table.names}:
            table = _from_apoc(table)
        elif any(map(_BLOOM.fullmatch, table.names)):
            table = _from_bloom(table)
        else:
            return _from_query(table) if schema is EDGES and _are_returned(table.names) else table
        table = replace(table, is_sparse=True)
        return table.without_edges() if schema is not NODES and "source" not in table.names else table

    return list(map(named, tables))


def _with_header_files(tables: Sequence[RawTable]) -> list[RawTable]:
    """The importer and GDS may keep a header in a file of its own, such as x_header.csv for x_0.csv."""
    headers = {
        re.sub(r"(?i)[._-]?headers?\..*", "", PurePath(table.source).name): table
        for table in tables
        if not table.n_rows and any(map(_IMPORT_KEY.fullmatch, table.names))
    }

    def headed(table: RawTable) -> RawTable:
        stem = max(filter(PurePath(table.source).name.startswith, headers), key=len, default=None)
        if stem is None or any(table.names) or not table.n_rows:
            return table
        if len(headers[stem].names) != len(table.names):
            raise table.error(
                0,
                f"this has {len(table.names)} columns, unlike {headers[stem].source}; "
                "if they were split wrongly, pass " + option("separator", ...),
            )
        notes = tuple(note for note in table.notes if "was read as a row" not in note)
        return replace(table, names=headers[stem].names, notes=notes)

    return list(map(headed, tables))


def _from_importer(table: RawTable, has_spaces: bool) -> RawTable:
    columns: dict[str, Cells] = {}
    prefixes = {}
    for heading, cells in zip(table.names, table.columns, strict=True):
        if key := _IMPORT_KEY.fullmatch(heading):
            role = _IMPORT_ROLES[normalised(key["role"])]
            columns[role] = cells
            if has_spaces and key["space"]:
                prefixes[role] = key["space"] + ":"
            continue
        typed = _IMPORT_TYPE.fullmatch(heading)
        name, type = (typed["name"], typed["type"].lower()) if typed else (heading, "")
        if type.endswith("[]") or type == "label":
            cells = _split(cells, ";")
        elif type == "string":
            cells = as_strings(as_texts(cells))
        if type != "ignore" and heading:
            columns[_IMPORT_NAMES.get(type) or _own_name(name)] = cells
    notes = ["the header declares several id spaces, so each id begins with the name of its own"] * has_spaces
    table = with_prefixed_ids(table.with_columns(columns), prefixes)
    return replace(table, is_two_mode=has_spaces).noting(*notes)


def _from_apoc(table: RawTable) -> RawTable:
    """One table holds the nodes in its first columns, and in further rows the relationships in its last."""
    cut, is_node = table.names.index("_start"), as_texts(table["_start"]).empty()
    roles = {"_id": "id", "_labels": "labels", "_start": "source", "_end": "target", "_type": "predicate"}

    def part(rows: RawTable, chosen: slice) -> RawTable:
        pairs = zip(rows.names[chosen], rows.columns[chosen], strict=True)
        return rows.with_columns(
            {
                roles.get(name, _own_name(name)): _split(cells, ":") if name == "_labels" else cells
                for name, cells in pairs
                if name
            }
        )

    nodes = part(replace(table, notes=()).rows(np.flatnonzero(is_node)), slice(cut))
    return replace(part(table.rows(np.flatnonzero(~is_node)), slice(cut, None)), nodes=(nodes,))


def _from_bloom(table: RawTable) -> RawTable:
    """A relationship's row also has the labels and properties of its two nodes."""
    parts: dict[str, dict[str, Cells]] = {"startnode": {}, "endnode": {}, "": {}}
    for heading, cells in zip(table.names, table.columns, strict=True):
        owner, key, role = found.groups() if (found := _BLOOM.fullmatch(heading)) else ("", heading, None)
        if heading:
            name = _BLOOM_NAMES[normalised(role)] if role else _own_name(key)
            parts.get(normalised(owner), parts[""])[name] = cells
    starts, ends, own = parts.values()
    if "id" not in starts or "id" not in ends:
        return table.with_columns(own)
    edges = {
        "source": starts["id"],
        "target": ends["id"],
        **{name: own[name] for name in own if name != "id"},
    }
    gaps = np.full(table.n_rows, None, object)
    both = {
        name: join_cells([as_texts(side.get(name, gaps)) for side in (starts, ends)])
        for name in starts | ends
    }
    nodes = RawTable.of(table.source, table.format, both, lambda row: table.place(row % table.n_rows))
    first_rows = np.unique(distinct_texts(as_texts(both["id"]))[1], return_index=True)[1]
    return replace(table.with_columns(edges), nodes=(nodes.rows(first_rows),))


def _from_query(table: RawTable) -> RawTable:
    """The columns of RETURN a.name, type(r), r.weight, b.name, if two variables are evidently the nodes."""
    columns: dict[str, Mapping[str, int]] = {}  # by variable, and then by property or function
    for place, found in enumerate(map(_RETURNED.fullmatch, table.names)):
        if found:
            variable, key = (
                found["variable"] or found["argument"],
                found["key"] or found["function"].lower() + "()",
            )
            columns[variable] = {**columns.get(variable, {}), key: place}
    links = [
        name for name in columns if "type()" in columns[name] or re.fullmatch(r"(r|rel\w*|e|edge)\d?", name)
    ]
    ends = [keys for name, keys in columns.items() if name not in links or len(columns) == 2]
    if len(ends) != 2:
        return table
    names = list(table.names)
    for variable in links if len(columns) > 2 else ():
        for key, place in columns[variable].items():
            names[place] = "predicate" if key == "type()" else names[place] if "(" in key else _own_name(key)
    for role, keys in zip(EDGES.keys, ends, strict=True):
        likeliest = ("elementid()", "id()", "id", "name", *(key for key in keys if "(" not in key), *keys)
        names[next(keys[key] for key in likeliest if key in keys)] = role
    chosen = " and ".join(repr(table.names[names.index(role)]) for role in EDGES.keys)
    return replace(table, names=tuple(names)).noting(f"the columns {chosen} are the source and the target")


def _own_name(name: str) -> str:
    """A property may have a name that we need for a role of the export's own."""
    return name + "_" * (name.casefold() in ("id", "source", "target", "predicate", "labels", "free"))


def _split(cells: Cells, mark: str) -> Cells:
    lists = (list(filter(None, text.split(mark))) or None for text in as_texts(cells).strings())
    return np.fromiter(lists, object, len(cells))
