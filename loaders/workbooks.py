"""Excel and OpenDocument workbooks: which sheet is meant, and where its table starts."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from coterie.cyext.delimited import Kind, parse_integers
from coterie.loaders.archives import WORKBOOK
from coterie.loaders.cells import Cells, RawTable, Texts
from coterie.loaders.errors import LoadError
from coterie.loaders.files import OpenFile
from coterie.loaders.headers import EDGES, INTERVALS, NODES, Schema, normalised
from coterie.loaders.layout import SAMPLE_ROWS, Row, find_header, looks_like_header
from coterie.loaders.options import Options
from coterie.loaders.workbook_cells import Sheet, read_sheets

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SHEET_NAMES = {
    EDGES.kind: ("edges", "edge", "edgelist", "edgetable", "links", "ties", "relationships"),
    NODES.kind: ("nodes", "node", "nodelist", "nodetable", "vertices", "people"),
    INTERVALS.kind: ("availability", "free", "freetime", "intervals"),
}
_ERRORS = frozenset(
    ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#GETTING_DATA")
)


def is_workbook(file: OpenFile) -> bool:
    return file.head.startswith(_OLD_EXCEL) or bool(WORKBOOK.match(file.head))


def read_workbook(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    sheets, n_uncomputed = read_sheets(file, options)
    filled = [sheet for sheet in sheets if sheet.lines]
    shown = [sheet for sheet in filled if not sheet.is_hidden]
    if options.sheet is not None:
        chosen = _named_sheet(sheets, options.sheet, file.name)
    elif not sheets:
        raise LoadError(f"{file.name}: the workbook has no sheets")
    else:
        chosen = _evident_sheet(shown or filled or sheets[:1], file.name, schema, options)
    table, used = _as_table(chosen, file.name, schema, options), [chosen]
    if schema is EDGES:
        used += [sheet for sheet in shown if sheet is not chosen and _is_named_for(sheet, NODES)]
        nodes = tuple(_as_table(sheet, file.name, NODES, options.spelling()) for sheet in used[1:])
        table = replace(table, nodes=nodes).noting(
            *(f"the sheet {s.name!r} is the node table" for s in used[1:])
        )
    if others := [sheet for sheet in filled if all(sheet is not other for other in used)]:
        table = table.noting(f"sheets that were not read: {_listed(others)}; sheet= names another")
    if n_uncomputed:
        table = table.warning(
            f"{file.name}: {n_uncomputed:,} formulas were saved with no value, so they read as empty or 0; "
            "open the workbook in a spreadsheet program, recalculate it and save it"
        )
    return table


def _listed(sheets: list[Sheet]) -> str:
    return ", ".join(repr(sheet.name) for sheet in sheets)


def _named_sheet(sheets: list[Sheet], wanted: str, name: str) -> Sheet:
    for sheet in sheets:
        if sheet.name.strip().casefold() == wanted.strip().casefold():
            return sheet
    if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise LoadError(
        f"{name}: there is no sheet {wanted!r}; sheet= takes one of {_listed(sheets)}, or its number from 1"
    )


def _is_named_for(sheet: Sheet, schema: Schema) -> bool:
    return normalised(sheet.name) in _SHEET_NAMES.get(schema.kind, ())


def _evident_sheet(sheets: list[Sheet], name: str, schema: Schema, options: Options) -> Sheet:
    if len(sheets) == 1:
        return sheets[0]
    named = [sheet for sheet in sheets if _is_named_for(sheet, schema)]
    kinds = [other for other in (EDGES, INTERVALS, NODES) if other is not schema]
    fitting, possible = [], []
    for sheet in sheets:
        if len(sheet.columns) < len(schema.keys) or any(_is_named_for(sheet, other) for other in kinds):
            continue
        try:
            names = _find_table(sheet, name, schema, options)[1]
        except LoadError:
            names = []
        if set(schema.keys) <= schema.match(names).keys():
            fitting.append(sheet)
        elif not any(names):
            possible.append(sheet)
    # Beside a sheet whose name says what it is, only one with a fitting header is a rival.
    rivals = [s for s in sheets if any(s is other for other in (*fitting, *(named or possible)))]
    rivals = rivals or [s for s in sheets if not any(_is_named_for(s, other) for other in kinds)]
    if len(rivals) == 1:
        return rivals[0]
    raise LoadError(
        f"{name}: the {schema.kind} could be any of the sheets {_listed(rivals or sheets)}; "
        "say which with sheet="
    )


def _find_table(
    sheet: Sheet, source: str, schema: Schema, options: Options
) -> tuple[int, list[str], list[str]]:
    """The position of the first row of data, the names above it, and notes."""
    first = bisect_right(sheet.lines, options.skip)
    rows = [
        Row(sheet.lines[i], 0, 0, ["" if column[i] in _ERRORS else column[i] for column in sheet.columns])
        for i in range(first, min(first + SAMPLE_ROWS, len(sheet.lines)))
    ]
    names = [""] * len(sheet.columns)
    if not rows:
        return first, names, []
    try:
        n_titles, has_header, notes = find_header(rows, "", schema, options)
    except LoadError as error:
        raise LoadError(source + _in_rows(str(error))) from None
    if n_titles:
        notes.append(f"what stands above row {rows[n_titles].line} was skipped as a title")
    return (
        first + n_titles + has_header,
        rows[n_titles].fields if has_header else names,
        list(map(_in_rows, notes)),
    )


def _in_rows(message: str) -> str:
    return re.sub(r"\bline (?=\d)", "row ", message)


def _as_table(sheet: Sheet, name: str, schema: Schema, options: Options) -> RawTable:
    source = f"{name}, sheet {sheet.name}"
    first, names, notes = _find_table(sheet, source, schema, options)
    lines, columns = sheet.lines[first:], [column[first:] for column in sheet.columns]
    kept = [
        i for i, column in enumerate(columns) if names[i] or any(column)
    ]  # a title may stand in the margin
    names, columns = [names[i] for i in kept], [columns[i] for i in kept]
    if any(names) and names[0] in columns[0]:
        rows = [row for row, cells in enumerate(zip(*columns, strict=True)) if list(cells) != names]
        if len(rows) < len(lines):
            notes.append(f"skipped repeats of the header: {len(lines) - len(rows):,}")
        lines, columns = [lines[row] for row in rows], [[column[row] for row in rows] for column in columns]

    keys = {column for role, column in schema.match(names).items() if role in schema.keys}
    for i, column in enumerate(columns):
        if _ERRORS.isdisjoint(column):
            continue
        errors = [row for row, cell in enumerate(column) if cell in _ERRORS]
        line, error = lines[errors[0]], column[errors[0]]
        if i in keys:
            raise LoadError(f"{source}, row {line}: {names[i]!r} holds the error {error}; correct the cell")
        notes.append(
            f"errors in {names[i] or f'column {i + 1}'} were read as gaps: {len(errors):,}, "
            f"the first {error} in row {line}"
        )
        columns[i] = ["" if cell in _ERRORS else cell for cell in column]
    return RawTable(
        source,
        "excel",
        tuple(names),
        tuple(map(_cells, columns)),
        place=lambda row: f"{source}, row {lines[row]}",
        notes=tuple(notes),
        warnings=tuple(
            f"{source}, row {line}: this looks like the header of a second table, but was read as a row of "
            "the first; give each table a sheet of its own"
            for line in islice(_later_headers(lines, columns), 1)
        ),
    )


def _later_headers(lines: list[int], columns: list[list[str]]) -> Iterator[int]:
    """The rows that look like a header and follow an empty row, perhaps under a title."""
    gaps = (i for i in range(1, len(lines)) if lines[i] > lines[i - 1] + 1)
    for gap in islice(gaps, SAMPLE_ROWS):
        near = range(gap, min(gap + 10, len(lines)))
        rows = [Row(lines[i], 0, 0, [column[i] for column in columns]) for i in near]
        yield from (row.line for i, row in enumerate(rows[:2]) if looks_like_header(row, rows[i + 1 :]))


def _cells(column: list[str]) -> Cells:
    """Integers where all are, as a text file gives them: the guesses at roles rely on it."""
    texts = Texts.of(column)
    values, kinds = parse_integers(texts.data, texts.offsets)
    return values if (kinds == Kind.INTEGER).all() else texts
