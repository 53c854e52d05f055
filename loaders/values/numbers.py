"""Reads columns of text as numbers, with either decimal mark. It makes no guess where both marks would do."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coterie.cyext import delimited
from coterie.cyext.delimited import CellKind
from coterie.loaders.cells import RawTable, Texts, as_texts, first_true
from coterie.loaders.errors import option
from coterie.loaders.options import Options

# For each decimal mark, a number in which any other mark sets off thousands.
_WRITTEN_OUT = {
    mark: re.compile(rf"([-+]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{3}})+))(?:[{mark}]([0-9]+))?")
    for mark, other in (".,", ",.")
}
# A CellKind of our own for 555 123 456, which may as well be a telephone number.
WRITTEN_WHOLE = max(CellKind) + 1
_TYPOGRAPHIC = str.maketrans("\N{MINUS SIGN}\N{RIGHT SINGLE QUOTATION MARK}", "-'")


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]  # NaN where missing or unreadable
    kinds: NDArray[np.uint8]
    unreadable: int | None  # the first such row
    ambiguous: int | None = None  # a row such as 1,234, if no other row shows what the mark means


def parse_numbers(texts: Texts, decimal: str | None, usual_decimal: str | None) -> Numbers:
    """With no `decimal`, the mark is the one under which the whole column can be read."""
    if decimal:
        return _parse(texts, decimal)
    point = _parse(texts, ".")
    if point.unreadable is None and usual_decimal == "." and ord(",") not in texts.data:
        return point
    comma = _parse(texts, ",")
    if point.unreadable is not None or comma.unreadable is not None:
        return max(point, comma, key=lambda way: len(texts) if way.unreadable is None else way.unreadable)
    if usual_decimal == "," and ord(".") not in texts.data:
        return comma
    return replace(
        point, ambiguous=first_true((point.values != comma.values) & (point.kinds != CellKind.MISSING))
    )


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
            fix = "pass " + option("default_weight", ...) if name == "weight" else "remove the row"
            raise table.error(
                row,
                f"the {name} is missing; fill it in, "
                + fix
                + ", or skip the column with _ in "
                + option("columns", ...),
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
            "pass " + option("decimal", '"."') + " or " + option("decimal", '","'),
        )
    if (row := numbers.unreadable) is not None:
        fix = "correct it, or give the column another name in " + option("columns", ...)
        if re.fullmatch(r"[-+\d.,' ]+", texts[row]):
            fix = (
                "write all numbers with one decimal mark, the one in "
                + option("decimal", ...)
                + " if that is given"
            )
        raise table.error(row, f"the {name} {table.shown(name, row)} is not a finite number; " + fix)
    return numbers.values


def _parse(texts: Texts, mark: str) -> Numbers:
    """The kernel reads plain numbers. Those set out for the eye, which are rare, are read here."""
    values, kinds = delimited.parse_numbers(texts.data, texts.offsets, ord(mark))
    for row in map(int, np.flatnonzero(kinds == CellKind.OTHER)):
        text = unicodedata.normalize("NFKC", texts[row]).translate(_TYPOGRAPHIC)
        if not (match := _WRITTEN_OUT[mark].fullmatch(text)):
            return Numbers(values, kinds, row)
        whole, fraction = match.groups("")
        values[row] = float(re.sub("[.,' ]", "", whole) + "." + fraction)
        kinds[row] = CellKind.DECIMAL if fraction else WRITTEN_WHOLE
    return Numbers(values, kinds, None)
