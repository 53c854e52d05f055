"""A graph's files to its tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from coterie.loaders.arguments import parse_options
from coterie.loaders.cells import RawTable, as_texts, first_true
from coterie.loaders.errors import LoadError, as_warnings, literal, option
from coterie.loaders.infer.doubts import doubt_first_row
from coterie.loaders.infer.headers import EDGES
from coterie.loaders.io.sources import TableSource
from coterie.loaders.nodes import explain_label_ids, id_cells, listed_nodes, merge_nodes, read_node_table
from coterie.loaders.options import Options, Workers
from coterie.loaders.reading import read_named
from coterie.loaders.tables import Column, GraphTables, NodeTable, Report, TimeUnit
from coterie.loaders.values.ids import (
    Positions,
    as_two_mode,
    explain_gap_ids,
    explain_text_ids,
    explain_twin_ids,
    id_column,
    intern_columns,
)
from coterie.loaders.values.numbers import read_measure
from coterie.loaders.values.properties import as_strings, read_properties, spread
from coterie.loaders.values.times.columns import read_event_times
from coterie.loaders.values.times.scalars import check_unit


def read_graph(
    source: TableSource,
    *,
    format: str | None = None,
    directed: bool | None = None,
    columns: Sequence[str] | None = None,
    nodes: "TableSource | NodeTable | None" = None,
    time_unit: TimeUnit | None = None,
    default_weight: float | None = None,
    workers: Workers | None = None,
    passed_over: frozenset[int] = frozenset(),
    **format_options: Any,
) -> GraphTables:
    """Reads a file, a folder, a list of files or a data frame as one graph, keeping the rows as they are.

    `format` is found from the content unless given. `directed` is what the file says, or else true for events
    and triples. `columns` names each column in order, with `_` to skip one. The ids of the node table `nodes`
    join the graph's. `time_unit` is the unit of times written as numbers, and the one that dates are
    converted to. `default_weight` fills the gaps in a weight column. `workers` share out the files of a
    capture. `passed_over` has the places of files that are not to be read, in the list of `file_digests`.

    The format options are the fields of `Options`. All but `separator`, `header`, `skip` and `sheet` apply to
    `nodes` too.
    """
    options = replace(parse_options(format_options), workers=workers, passed_over=passed_over)
    _check_arguments(directed, time_unit, default_weight)
    table = read_named(source, EDGES, options, columns, format, without=nodes)
    if options.two_mode and not table.is_two_mode:
        if table.nodes:
            raise LoadError(
                f"{table.source} lists its nodes under one set of ids; leave " + option("two_mode") + " out"
            )
        table = as_two_mode(table)
    own = merge_nodes(listed_nodes(table, options)) if table.nodes else None
    given = nodes
    if given is not None and not isinstance(given, NodeTable):
        given = read_node_table(given, options.spelling())
    is_read = given is not nodes
    nodes = merge_nodes([own, given], overriding=True) if own and given else own or given

    ends = [(table, name, id_column(table, name)) for name in EDGES.keys]
    notes = [*table.notes, *explain_text_ids(ends)]
    edge_columns, unit = _read_edge_columns(table, options, time_unit, default_weight, notes)
    id_columns = [cells for _, _, cells in ends]
    if nodes is not None:
        id_columns.append(id_cells(nodes))
    if own and given:
        id_columns.append(id_cells(own))
    ids, (sources, targets, *listed) = intern_columns(id_columns)
    warnings = (
        *table.warnings,
        *(nodes.warnings if nodes else ()),
        *(explain_label_ids(own, given) if own and given else ()),
        *explain_twin_ids(ids),
        *explain_gap_ids(ids),
    )
    notes = doubt_first_row(notes, sources, targets)
    notes, warnings = [*notes, *warnings], (*as_warnings(table.source, notes), *warnings)

    node_columns = {}
    if nodes is not None:
        node_columns = {name: spread(column, listed[0], len(ids)) for name, column in nodes.columns.items()}
        notes += ("node table: " + note for note in nodes.notes)
        if unlisted := len(ids) - len(nodes.ids):
            notes.append(f"nodes that are in edges but not in the node table: {unlisted:,}")
        if is_read and (added := _count_absent(len(ids), [sources, targets, *listed[1:]])):
            if added == len(nodes.ids) and len(sources):
                warnings += (
                    "no id in "
                    + option("nodes", ...)
                    + f" is in an edge, where ids are such as {ids[sources[0]]}",
                )
            notes.append(
                f"ids in the node table that are no node of the graph's file, and stay isolated: {added:,}"
            )
    if directed is None:
        directed = table.directed
    if directed is None:
        directed = "start" in edge_columns or "predicate" in edge_columns
    report = Report(
        table.source,
        table.format,
        rows=table.n_rows,
        self_loops=int(np.count_nonzero(sources == targets)),
        columns=table.names,
        notes=tuple(notes),
    )
    return GraphTables(
        ids, sources, targets, report, bool(directed), edge_columns, node_columns, unit, warnings
    )


def _count_absent(n_nodes: int, present: Sequence[Positions]) -> int:
    is_absent = np.ones(n_nodes, bool)
    for positions in present:
        is_absent[positions] = False
    return int(np.count_nonzero(is_absent))


def _check_arguments(directed: object, time_unit: object, default_weight: object) -> None:
    check_unit(time_unit)
    if directed not in (None, True, False):
        raise LoadError(option("directed") + " must be True, False or None, not " + literal(directed))
    if default_weight is not None and not (
        isinstance(default_weight, Real) and math.isfinite(default_weight)
    ):
        raise LoadError(option("default_weight") + " must be a finite number, not " + literal(default_weight))


def _read_edge_columns(
    table: RawTable, options: Options, unit: TimeUnit | None, default_weight: float | None, notes: list[str]
) -> tuple[dict[str, Column], TimeUnit | None]:
    columns: dict[str, Column] = {}
    if "weight" in table.names:
        columns["weight"] = read_measure(table, "weight", options, notes, default_weight)
    elif default_weight is not None:
        notes.append(option("default_weight") + " was not used, as there is no weight column")
    if "distance" in table.names:
        columns["distance"] = read_measure(table, "distance", options, notes)
    if "predicate" in table.names:
        predicates = as_texts(table["predicate"])
        if (row := first_true(predicates.empty())) is not None:
            raise table.error(row, "the predicate is empty; fill it in or remove the row")
        columns["predicate"] = as_strings(predicates)
    times, unit = read_event_times(table, unit, options, notes)
    columns |= times | read_properties(table, EDGES.synonyms.keys(), options, notes)
    return {name: columns[name] for name in table.names if name in columns}, unit
