"""Columns with no role, each in the simplest type that loses nothing."""

from collections.abc import Collection

import numpy as np

from coterie.cyext import delimited
from coterie.cyext import ids as kernel
from coterie.cyext.delimited import CellKind
from coterie.loaders.cells import RawTable, Texts, as_texts, first_true
from coterie.loaders.errors import Doubt, hint, option
from coterie.loaders.options import Options
from coterie.loaders.tables import Column
from coterie.loaders.values.numbers import WRITTEN_WHOLE, parse_numbers

_EXACT_IN_FLOAT = 2**53
_TRUTH = {"true": True, "false": False, "": None}


def read_properties(
    table: RawTable, roles: Collection[str], options: Options, notes: list[str]
) -> dict[str, Column]:
    """Every column but those of the roles. Adds to `notes`."""
    properties = {}
    for name, cells in zip(table.names, table.columns, strict=True):
        if name in roles:
            continue
        if isinstance(cells, Texts):
            numbers = _as_numbers(table, name, cells, options, notes)
            properties[name] = _as_truth_or_text(cells) if numbers is None else numbers
        elif cells.dtype.kind == "M":
            properties[name] = as_strings(as_texts(cells))
        elif cells.dtype == object:
            properties[name] = np.fromiter(map(_plain_value, cells), object, len(cells))
        else:
            properties[name] = cells
    return properties


def distinct_texts(texts: Texts) -> tuple[Column, Column]:
    """The distinct strings, and each cell's place among them."""
    distinct, (positions,) = kernel.intern_texts([(texts.data, texts.offsets)])
    return distinct, positions


def as_strings(texts: Texts) -> Column:
    """Objects, with None for an empty cell. Equal cells share one string."""
    distinct, positions = distinct_texts(texts)
    distinct[distinct == ""] = None
    return distinct[positions]


def spread(column: Column, positions: Column, size: int) -> Column:
    """A column of `size` with the values at their positions, and gaps elsewhere."""
    if len(positions) == size:
        wider = np.empty_like(column)
    else:
        wider = np.full(size, np.nan) if column.dtype == np.float64 else np.full(size, None, object)
    wider[positions] = column
    return wider


def _as_numbers(
    table: RawTable, name: str, texts: Texts, options: Options, notes: list[str]
) -> Column | None:
    numbers = parse_numbers(texts, options.decimal, table.usual_decimal)
    kinds, missing = numbers.kinds, numbers.kinds == CellKind.MISSING
    if (row := numbers.ambiguous) is not None:
        notes.append(
            Doubt(
                f"{name} is kept as text, as {table.shown(name, row)} has two readings"
                + hint("decimal", "settles it")
            )
        )
        return None
    if (row := numbers.unreadable) is not None:
        if 2 * np.count_nonzero(~np.isnan(numbers.values)) > len(texts):
            notes.append(
                Doubt(
                    f"{name} is kept as text, as {table.shown(name, row)} ({table.place(row)}) is no number; "
                    "correct that cell, or skip the column with _ in " + option("columns", ...)
                )
            )
        return None
    if missing.all() or (kinds == CellKind.CODE).any() or np.isinf(numbers.values).any():
        return None
    if (kinds == WRITTEN_WHOLE).any() and not (options.decimal or (kinds == CellKind.DECIMAL).any()):
        notes.append(
            f"{name} is kept as text; if its groups of digits are numbers, "
            + option("decimal", ...)
            + " reads them"
        )
        return None
    is_integer = kinds == CellKind.INTEGER
    if not (is_integer | missing).all():
        rounded = first_true(is_integer & (np.abs(numbers.values) >= _EXACT_IN_FLOAT))
        return numbers.values if rounded is None else None
    integers, _ = delimited.parse_integers(texts.data, texts.offsets)
    return spread(integers[is_integer], np.flatnonzero(is_integer), len(texts))


def _as_truth_or_text(texts: Texts) -> Column:
    strings = as_strings(texts)
    if len(texts.data) and all((text or "").lower() in _TRUTH for text in strings):
        truths = [_TRUTH[(text or "").lower()] for text in strings]
        return np.array(truths, object if None in truths else bool)
    return strings


def _plain_value(value: object) -> object:
    """A data frame's object as a number, a truth value, text, a list of those, or None."""
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind not in "mM":
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain_value(item) for item in value]
    if isinstance(value, int):
        return value if -(2**63) <= value < 2**63 else str(value)
    return value if value is None or isinstance(value, str | float) else str(value)
