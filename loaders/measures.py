"""Columns of text to numbers, with either decimal mark and no guess where both would do."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import delimited
from coterie.cyext.delimited import Kind

from .cells import RawTable, Texts, as_texts, first_true
from .options import Options

_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' \u00a0\u202f\u2019]\d{3})+")
_GROUP_MARKS = "' \u00a0\u202f\u2019"


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]  # NaN where missing or unreadable
    kinds: NDArray[np.uint8]
    unreadable: int | None  # the first such row
    ambiguous: int | None = None  # a row such as 1,234, if no other row shows what the mark means


def parse_numbers(texts: Texts, decimal: str | None, usual_decimal: str | None) -> Numbers:
    if decimal:
        return _parse_grouped(texts, decimal)
    mark, numbers = ".", _parse(texts, ".")
    if numbers.unreadable is not None and "," in texts[numbers.unreadable]:
        with_comma = _parse(texts, ",")
        if with_comma.unreadable is None or with_comma.unreadable > numbers.unreadable + 1:
            mark, numbers = ",", with_comma
    if mark == usual_decimal or numbers.unreadable is not None or (numbers.kinds == Kind.DECIMAL).any():
        return numbers
    return Numbers(numbers.values, numbers.kinds, None, first_true(numbers.kinds == Kind.MAYBE_GROUPED))


def read_measure(
    table: RawTable, name: str, options: Options, notes: list[str], default: float | None = None
) -> NDArray[np.float64]:
    """A weight or a distance: finite, with no gaps. Adds to `notes`."""
    cells = table[name]
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "ifb":
        values = cells.astype(np.float64)
    else:
        values = _read_texts(table, name, as_texts(cells), options)
    if (row := first_true(np.isinf(values))) is not None:
        raise table.error(row, f"the {name} {table.shown(name, row)} is not finite")
    gaps = np.isnan(values)
    if (row := first_true(gaps)) is not None:
        if default is None:
            fix = "pass default_weight=" if name == "weight" else "remove the row"
            raise table.error(
                row, f"the {name} is missing; fill it in, {fix}, or skip the column with _ in columns="
            )
        values[gaps] = default
        notes.append(f"rows with no {name}, which were given {default:g}: {np.count_nonzero(gaps):,}")
    if name == "distance" and (row := first_true(values <= 0)) is not None:
        raise table.error(row, f"the distance {table.shown(name, row)} is not positive")
    return values


def _read_texts(table: RawTable, name: str, texts: Texts, options: Options) -> NDArray[np.float64]:
    numbers = parse_numbers(texts, options.decimal, table.usual_decimal)
    if (row := numbers.ambiguous) is not None:
        raise table.error(
            row,
            f"in the {name} {table.shown(name, row)} the mark may start decimals or set off thousands; "
            'pass decimal="." or decimal=","',
        )
    if (row := numbers.unreadable) is not None:
        has_marks = re.fullmatch(f"[-+\\d.,{_GROUP_MARKS}]+", texts[row]) and not options.decimal
        fix = (
            'name the decimal mark with decimal="." or decimal=","'
            if has_marks
            else ("correct it, or give the column another name in columns=")
        )
        raise table.error(row, f"the {name} {table.shown(name, row)} is not a finite number; {fix}")
    return numbers.values


def _parse(texts: Texts, mark: str) -> Numbers:
    values, kinds = delimited.parse_numbers(texts.data, texts.offsets, ord(mark))
    return Numbers(values, kinds, first_true(kinds == Kind.OTHER))


def _parse_grouped(texts: Texts, mark: str) -> Numbers:
    """Once the decimal mark is known, any other mark between groups of three digits sets off thousands."""
    numbers = _parse(texts, mark)
    plain = str.maketrans(mark, ".", _GROUP_MARKS + _OTHER_MARK[mark])
    for row in map(int, np.flatnonzero(numbers.kinds == Kind.OTHER)):
        whole, _, fraction = texts[row].partition(mark)
        if not _GROUPED.fullmatch(whole) or not re.fullmatch(r"\d*", fraction):
            return Numbers(numbers.values, numbers.kinds, row)
        numbers.values[row] = float(texts[row].translate(plain))
        numbers.kinds[row] = Kind.DECIMAL
    return Numbers(numbers.values, numbers.kinds, None)
