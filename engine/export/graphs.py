"""Writes a graph to a file, in the format that the file's extension names."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from coterie.errors import ArgumentError
from coterie.export.libraries import native_values, node_properties, to_pandas
from coterie.export.tables import TABLE_EXTENSIONS, cell_text, save_table
from coterie.loaders import GRAPH_KEY, JSON_LISTS, OWN_EXPORT
from coterie.model.edge_values import summed_weights
from coterie.model.snapshot import Snapshot
from coterie.runtime.data_warnings import warn
from coterie.runtime.output_files import check_destination, replacing

_MAX_METADATA = 64 << 20  # Parquet readers refuse much more
_NOT_A_WORD = re.compile(r'\s|^[#%"]|^$')
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def check_graph_destination(path: str | os.PathLike[str]) -> None:
    check_destination(path, (*TABLE_EXTENSIONS, *_WRITERS))


def export(snapshot: Snapshot, path: str | os.PathLike[str]) -> None:
    file = check_destination(path, (*TABLE_EXTENSIONS, *_WRITERS))
    writer = _WRITERS.get(file.suffix.lower())
    if file.suffix.lower() == ".parquet":
        save_table(to_pandas(snapshot), file, {GRAPH_KEY: _parquet_metadata(snapshot)})
        return
    if writer is None:
        save_table(to_pandas(snapshot), file)
    else:
        with replacing(file) as staged, staged.open("w", encoding="utf-8", newline="\n") as text:
            text.writelines(writer(snapshot))
    rows = snapshot.rows()
    n_isolated = snapshot.n_nodes - len(np.union1d(rows.source, rows.target))
    if n_isolated and writer in (None, _edge_list):
        message = f"{n_isolated:,} nodes have no edge, so {file.name} lacks them; .graphml keeps every node"
        warn(message)


def _parquet_metadata(snapshot: Snapshot) -> str:
    """What the rows do not show: the direction, the unit of time, and nodes with properties or no edge."""
    about = {"directed": bool(snapshot.directed), "time_unit": snapshot.time_unit}
    rows, properties = snapshot.rows(), node_properties(snapshot)
    if "free" in properties:
        properties["free_"] = properties.pop("free")
    has_isolated = len(np.union1d(rows.source, rows.target)) < snapshot.n_nodes
    nodes = {"id": snapshot.ids.tolist(), **properties} if properties or has_isolated else None
    text = json.dumps({**about, "nodes": nodes}, default=_text, separators=(",", ":"))
    if len(text) <= _MAX_METADATA:
        return text
    message = "the node table is too large for Parquet's metadata, so it is left out; .graphml keeps it"
    warn(message)
    return json.dumps(about)


def _edge_list(snapshot: Snapshot) -> Iterator[str]:
    rows = snapshot.rows_by_role()
    columns = {"source": snapshot.ids[rows.source], "target": snapshot.ids[rows.target], **rows.columns}
    words = [list(map(_word, [name, *native_values(column)])) for name, column in columns.items()]
    for name, column in rows.columns.items():
        if {str, type(None)} <= set(map(type, native_values(column))):
            raise ArgumentError(
                f"an edge list has no way to show the gaps in the text of {name!r}; export .csv"
            )
    yield "# "
    yield from ("\t".join(line) + "\n" for line in zip(*words, strict=True))


def _word(value: Any) -> str:
    if type(value) in (int, float):
        return repr(value)
    text = "NA" if value is None else _text(value)
    if _NOT_A_WORD.search(text):
        raise ArgumentError(f"an edge list has no way to quote {text!r:.60}; export .csv or .graphml")
    return text


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value.isoformat() if hasattr(value, "isoformat") else cell_text(value))


def _metis(snapshot: Snapshot) -> Iterator[str]:
    """The simple undirected graph. Node i of the file, counted from 1, is the i-th of the sorted ids."""
    entries = snapshot.indices[:, None].astype(np.int64) + 1
    if "weight" in snapshot.roles:
        weights = summed_weights(snapshot)
        if ((weights >= 1) & (weights < 2**31) & (weights % 1 == 0)).all():
            entries = np.column_stack([entries, weights.astype(np.int64)])
        else:
            warn("METIS takes only positive whole weights, so they are left out")
    yield f"{snapshot.n_nodes} {snapshot.n_edges}{' 001' if entries.shape[1] == 2 else ''}\n"
    for node in range(snapshot.n_nodes):
        yield (
            " ".join(map(str, entries[snapshot.indptr[node] : snapshot.indptr[node + 1]].ravel().tolist()))
            + "\n"
        )


def _graphml(snapshot: Snapshot) -> Iterator[str]:
    rows, ids = snapshot.rows_by_role(), [quoteattr(_xml_text(id)) for id in snapshot.ids.tolist()]
    nodes, edges = (
        node_properties(snapshot),
        {name: native_values(column) for name, column in rows.columns.items()},
    )
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    yield f"<desc>{OWN_EXPORT}</desc>\n"
    if snapshot.time_unit is not None:
        yield '<key id="time_unit" for="graph" attr.name="time_unit" attr.type="string"/>\n'
    for owner, columns in ("node", nodes), ("edge", edges):
        for number, (name, values) in enumerate(columns.items()):
            declared = f'attr.name={quoteattr(_xml_text(name))} attr.type="{_graphml_type(values)}"'
            are_lists = set(map(type, values)) - {type(None)} == {list}
            ending = f"><desc>{JSON_LISTS}</desc></key>" if are_lists else "/>"
            yield f'<key id="{owner}{number}" for="{owner}" {declared}{ending}\n'
    yield f'<graph edgedefault="{"directed" if snapshot.directed else "undirected"}">\n'
    if snapshot.time_unit is not None:
        yield f'<data key="time_unit">{snapshot.time_unit}</data>\n'
    for node, id in enumerate(ids):
        yield f"<node id={id}>{_graphml_data('node', nodes, node)}</node>\n"
    for row, (source, target) in enumerate(zip(rows.source.tolist(), rows.target.tolist(), strict=True)):
        yield f"<edge source={ids[source]} target={ids[target]}>{_graphml_data('edge', edges, row)}</edge>\n"
    yield "</graph>\n</graphml>\n"


def _graphml_type(values: list[Any]) -> str:
    kinds = set(map(type, values)) - {type(None)}
    names: dict[type, str] = {bool: "boolean", int: "long", float: "double"}
    return names.get(kinds.pop(), "string") if len(kinds) == 1 else "string"


def _graphml_data(owner: str, columns: Mapping[str, list[Any]], row: int) -> str:
    return "".join(
        f'<data key="{owner}{number}">{escape(_xml_text(values[row]), {chr(13): "&#13;"})}</data>'
        for number, values in enumerate(columns.values())
        if values[row] is not None
    )


def _xml_text(value: Any) -> str:
    text = _text(value)
    if _NOT_XML.search(text):
        raise ArgumentError(f"XML cannot hold the control character in {text!r:.60}; export .parquet")
    return text


_WRITERS = {".txt": _edge_list, ".edges": _edge_list, ".edgelist": _edge_list}
_WRITERS |= {".graphml": _graphml, ".metis": _metis, ".graph": _metis}
