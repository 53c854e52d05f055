"""The user's ids to dense positions.

The ids of a graph are int64 if every one is a plain 64-bit integer, which `007`, `+7`, `-0` and `1.0` are
not. Otherwise all are text, digit for digit. Either way they are sorted, text by code point.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import delimited
from coterie.cyext import ids as kernel
from coterie.cyext.delimited import CellKind
from coterie.loaders.cells import (
    Cells,
    RawTable,
    Texts,
    as_texts,
    first_true,
    head,
    is_integers,
    prefixed,
    quoted,
)
from coterie.loaders.errors import Doubt, LoadError, option
from coterie.loaders.tables import Ids

Positions: TypeAlias = NDArray[np.int32]

_ROUNDED = re.compile(r"-?[0-9]([.,][0-9]+)?E\+[1-9][0-9]+")
_SURE_GAPS = frozenset(("NULL", "\\N"))
_LIKELY_GAPS = frozenset(("null", "NA", "N/A", "NaN", "nan", "None"))
_TOTAL_WORDS = ("total", "totals", "grand total", "sum")


def intern_ids(values: Iterable[Any]) -> tuple[Ids, Positions]:
    """The sorted distinct ids, and the position of each value among them.

    A value counts as its text, so 7 and "7" are one id. None, NaN and empty text are refused.
    """
    cells = _id_cells(_as_array(values))
    if isinstance(cells, Texts) and (gap := first_true(cells.empty())) is not None:
        raise LoadError(f"the id at position {gap} is missing; an id is an integer or text that is not empty")
    return intern_column(cells)


def id_column(table: RawTable, name: str) -> Cells:
    """A column checked for use as ids: int64 or Texts."""
    cells = _id_cells(table[name])
    if isinstance(cells, Texts) and (gap := first_true(cells.empty())) is not None:
        raise table.error(gap, f"the {name} is empty; fill it in or remove the row")
    if isinstance(cells, Texts) and b"E+" in cells.data.tobytes():
        _refuse_rounded(table, name, cells)
    last = len(cells) - 1
    is_total = isinstance(cells, Texts) and last > 0 and cells[last].lower().rstrip(":") in _TOTAL_WORDS
    if is_total and is_integers(_id_cells(head(cells, last))):
        raise table.error(last, "this looks like a row of totals; remove it")
    return cells


def intern_column(cells: Cells) -> tuple[Ids, Positions]:
    ids, (positions,) = intern_columns([cells])
    return ids, positions


def intern_columns(columns: Sequence[Cells]) -> tuple[Ids, list[Positions]]:
    """The ids of several checked columns together, and each column as positions."""
    integers = [np.ascontiguousarray(cells) for cells in columns if not isinstance(cells, Texts)]
    if len(integers) == len(columns):
        return kernel.intern_integers(integers)
    return kernel.intern_texts([(texts.data, texts.offsets) for texts in map(as_texts, columns)])


def explain_text_ids(columns: Sequence[tuple[RawTable, str, Cells]]) -> list[str]:
    """A note, if ids that are mostly numbers are text: often that is a slip in one row."""
    sample = [as_texts(head(cells, 100)) for _, _, cells in columns]
    kinds = np.concatenate([delimited.parse_numbers(part.data, part.offsets, ord("."))[1] for part in sample])
    if 2 * np.count_nonzero(kinds == CellKind.OTHER) >= len(kinds):
        return []
    for table, name, cells in columns:
        if isinstance(cells, Texts):
            kinds = delimited.parse_integers(cells.data, cells.offsets)[1]
            row = int(np.argmax(kinds != CellKind.INTEGER))
            note = (
                f"ids are text, as {table.shown(name, row)} ({table.place(row)}) is no plain 64-bit integer"
            )
            if (kinds != CellKind.INTEGER).sum() == 1 < len(kinds) and table.format != "as-links":
                return [
                    Doubt(
                        note
                        + "; if that is a slip, correct it, and if it is a header, pass "
                        + option("header", "True")
                    )
                ]
            return [note]
    return []


def with_prefixed_ids(table: RawTable, prefixes: Mapping[str, str]) -> RawTable:
    """Begins the ids of some columns with their kind. They are checked first, since a prefix hides slips."""
    columns = list(table.columns)
    for name in filter(table.names.__contains__, prefixes):
        cells = id_column(table, name)
        notes = [note for note in explain_text_ids([(table, name, cells)]) if isinstance(note, Doubt)]
        if isinstance(cells, Texts):
            ids = intern_column(cells)[0]
            notes += map(Doubt, [*explain_twin_ids(ids), *explain_gap_ids(ids)])
        table = table.noting(*(note for note in notes if note not in table.notes))
        columns[table.names.index(name)] = prefixed(prefixes[name], cells)
    return replace(table, columns=tuple(columns))


def as_two_mode(table: RawTable) -> RawTable:
    note = "the graph is bipartite and numbers each side apart, so ids are L1, L2... and R1, R2..."
    return replace(with_prefixed_ids(table, {"source": "L", "target": "R"}), is_two_mode=True).noting(note)


def explain_twin_ids(ids: Ids) -> list[str]:
    """Warnings, if two ids are surely meant as one: 7 and 7.0, or an accent as one character and as two."""
    texts: list[str] = ids.tolist() if ids.dtype == object else []
    spellings = Counter(unicodedata.normalize("NFC", id) for id in texts if not id.isascii())
    twins = [id for id, count in spellings.items() if count > 1]
    warnings = [f"{quoted(id)} is two nodes, because its accents are encoded in two ways" for id in twins[:1]]
    wholes = {id[:-2] for id in texts if id.endswith(".0") and id[:-2].isdecimal()}
    if wholes and (both := sorted(wholes.intersection(texts))):
        warnings.append(f"{both[0]} and {both[0]}.0 are two nodes; if they are one, save the ids as integers")
    return warnings


def explain_gap_ids(ids: Ids) -> list[str]:
    """A warning, if an id is how databases write a gap. Words such as NA count only among numbers."""
    texts: list[str] = ids.tolist() if ids.dtype == object else []
    gaps = _SURE_GAPS.intersection(texts)
    if not gaps and all(id in _LIKELY_GAPS or id.isdecimal() for id in texts):
        gaps = _LIKELY_GAPS.intersection(texts)
    return [f"the id {id} is a node; if it stands for a missing id, remove its rows" for id in sorted(gaps)]


def _refuse_rounded(table: RawTable, name: str, ids: Texts) -> None:
    for row, id in enumerate(ids.strings()):
        if _ROUNDED.fullmatch(id):
            raise table.error(
                row,
                f"the {name} {quoted(id)} has lost digits, as a spreadsheet rounds long numbers; "
                "format the column as text before the ids go into it",
            )


def _as_array(values: Iterable[Any]) -> NDArray[Any]:
    if isinstance(values, np.ndarray):
        if values.ndim != 1:
            raise LoadError(f"ids must be one-dimensional, not of shape {values.shape}")
        if values.dtype.kind == "i" or (values.dtype.kind == "u" and values.max(initial=0) < 2**63):
            return values.astype(np.int64, copy=False)
        if values.dtype.kind != "O":
            return values
    items = list(values)
    if set(map(type, items)) <= {int} and min(items, default=0) >= -(2**63) and max(items, default=0) < 2**63:
        return np.array(items, np.int64)
    return np.fromiter(items, object, len(items))


def _id_cells(cells: Cells) -> Cells:
    if is_integers(cells):
        return cells
    texts = as_texts(cells)
    for part in as_texts(head(texts, 100)), texts:  # the first rows mostly settle it
        values, kinds = delimited.parse_integers(part.data, part.offsets)
        if (kinds != CellKind.INTEGER).any():
            return texts
    return values
