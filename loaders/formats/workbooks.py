"""Reads Excel and OpenDocument workbooks: finds the sheet that is meant, and where its table starts.

The cells come from a child process, workbook_worker.py, which is stopped if it outgrows the file.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import IO

from coterie.cyext.delimited import CellKind, parse_integers
from coterie.loaders.cells import Cells, RawTable, Texts
from coterie.loaders.errors import LoadError, hint, option
from coterie.loaders.infer.headers import EDGES, INTERVALS, NODES, Schema, normalised
from coterie.loaders.infer.layout import LAYOUT_ROWS, Row, find_header, looks_like_header
from coterie.loaders.io.files import FREE_EXPANSION, Expansion, OpenFile
from coterie.loaders.io.sources import WORKBOOK
from coterie.loaders.options import Options

MEMORY_PER_BYTE = 6  # for each byte that the file may unpack to
FREE_SECONDS = 10  # of processor time, and one more for each BYTES_PER_SECOND that it may unpack to
BYTES_PER_SECOND = 4 << 20

_WORKER = Path(__file__).with_name("workbook_worker.py")
_TOO_LARGE = (
    "a sheet is far larger than the file, so it is corrupt or has a stray cell far from the table; delete "
    "that cell, or if you trust the file pass a larger " + option("max_expansion", ...)
)

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SHEET_NAMES = {
    EDGES.kind: ("edges", "edge", "edgelist", "edgetable", "links", "ties", "relationships"),
    NODES.kind: ("nodes", "node", "nodelist", "nodetable", "vertices", "people"),
    INTERVALS.kind: ("availability", "free", "freetime", "intervals"),
}
_ERRORS = frozenset(
    ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#GETTING_DATA")
)


@dataclass(frozen=True)
class Sheet:
    """Without its empty rows and columns."""

    name: str
    is_hidden: bool
    lines: list[int]  # the number of each row
    columns: list[list[str]]


def read_sheets(file: OpenFile, options: Options) -> tuple[list[Sheet], int, int]:
    """The sheets, how many formulas were saved with no value, and how many cells hold an error."""
    if find_spec("python_calamine") is None:
        raise LoadError(
            f"{file.name}: reading a workbook needs python-calamine; "
            'run pip install "coterie[excel]", or save the sheet as CSV'
        )
    expansion = file.origin.expansion
    with file.seekable() as stream, tempfile.TemporaryFile() as output:
        size = stream.seek(0, 2)
        expansion.stored = max(expansion.stored, file.origin.path.stat().st_size if file.origin.path else 0)
        if file.head.startswith(b"PK"):
            _count_members(stream, expansion, f"{file.name}, offset {size}")
        stream.seek(0)
        allowed = max(FREE_EXPANSION, expansion.limit * min(size, expansion.stored))
        _run_worker(stream, output, options.decimal or ".", allowed, file.name)
        expansion.add(output.seek(0, 2))
        output.seek(0)
        answer = json.load(output)
    match answer.get("error"):
        case None:
            return [Sheet(**sheet) for sheet in answer["sheets"]], answer["n_uncomputed"], answer["n_errors"]
        case "PasswordError":
            raise LoadError(f"{file.name}: the workbook needs a password; save it without one")
        case error if error == "MemoryError" or "limit exceeded" in answer["reason"]:
            raise LoadError(f"{file.name}: " + _TOO_LARGE)
    raise _corrupt(f"{file.name}, before offset {size}", answer["reason"])


def _corrupt(place: str, reason: object) -> LoadError:
    return LoadError(f"{place}: this is no workbook, or it is truncated or corrupt ({reason}); save it again")


def _count_members(stream: IO[bytes], expansion: Expansion, place: str) -> None:
    try:
        members = zipfile.ZipFile(stream).infolist()
    except (zipfile.BadZipFile, OSError, ValueError, RuntimeError, OverflowError) as error:
        raise _corrupt(place, error) from None
    expansion.add(sum(member.file_size for member in members))


def _run_worker(stream: IO[bytes], output: IO[bytes], mark: str, allowed: int, name: str) -> None:
    import psutil

    # A buffered stream may rewind without moving its descriptor, which is what the child reads.
    os.lseek(stream.fileno(), 0, os.SEEK_SET)
    command = [sys.executable, "-P", str(_WORKER), mark]
    with subprocess.Popen(command, stdin=stream, stdout=output, stderr=subprocess.DEVNULL) as worker:
        try:
            while worker.poll() is None:
                with suppress(psutil.Error, subprocess.TimeoutExpired):
                    usage = psutil.Process(worker.pid)
                    if usage.memory_info().rss > MEMORY_PER_BYTE * allowed:
                        break
                    if usage.cpu_times().user > FREE_SECONDS + allowed / BYTES_PER_SECOND:
                        break
                    worker.wait(0.02)
        finally:
            worker.kill()
    if worker.returncode:
        raise LoadError(f"{name}: " + _TOO_LARGE)


def is_workbook(file: OpenFile) -> bool:
    return file.head.startswith(_OLD_EXCEL) or bool(WORKBOOK.match(file.head))


def read_workbook(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    sheets, n_uncomputed, n_errors = read_sheets(file, options)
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
        table = table.noting(f"sheets that were not read: {_listed(others)}" + hint("sheet", "names another"))
    if n_errors:
        table = table.warning(
            f"{file.name}: cells that hold an error such as #N/A were read as empty: {n_errors:,}"
        )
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
        f"{name}: there is no sheet {wanted!r}; "
        + option("sheet", ...)
        + f" takes one of {_listed(sheets)}, or its number from 1"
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
        f"{name}: the {schema.kind} could be any of the sheets {_listed(rivals or sheets)}; say which with "
        + option("sheet", ...)
    )


def _find_table(
    sheet: Sheet, source: str, schema: Schema, options: Options
) -> tuple[int, list[str], list[str]]:
    """The position of the first row of data, the names above it, and notes."""
    first = bisect_right(sheet.lines, options.skip)
    rows = [
        Row(sheet.lines[i], 0, 0, ["" if column[i] in _ERRORS else column[i] for column in sheet.columns])
        for i in range(first, min(first + LAYOUT_ROWS, len(sheet.lines)))
    ]
    names = [""] * len(sheet.columns)
    if not rows:
        return first, names, []
    n_titles, has_header, notes = find_header(rows, source, schema, options, line="row")
    if n_titles:
        notes.append(f"what stands above row {rows[n_titles].line} was skipped as a title")
    return first + n_titles + has_header, rows[n_titles].fields if has_header else names, notes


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
    for gap in islice(gaps, LAYOUT_ROWS):
        near = range(gap, min(gap + 10, len(lines)))
        rows = [Row(lines[i], 0, 0, [column[i] for column in columns]) for i in near]
        yield from (row.line for i, row in enumerate(rows[:2]) if looks_like_header(row, rows[i + 1 :]))


def _cells(column: list[str]) -> Cells:
    """Integers where all are, as a text file gives them: the guesses at roles rely on it."""
    texts = Texts.of(column)
    values, kinds = parse_integers(texts.data, texts.offsets)
    return values if (kinds == CellKind.INTEGER).all() else texts
