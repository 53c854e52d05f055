"""Matrix Market: the entry in row i and column j is an edge from node i to node j.

SciPy's reader is not used: it reads the value 1,5 as 1, and passes over surplus numbers, without a word.
"""

import re
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.cells import Cells, RawTable, first_true, join_cells, prefixed
from coterie.loaders.errors import Doubt, LoadError, option
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.lines import first_lines
from coterie.loaders.io.number_lines import NumberLines, read_number_lines
from coterie.loaders.options import Options

# The rows, the columns, the values and the lines.
_Entries: TypeAlias = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64], NDArray[np.int64]]

_BIPARTITE = "the graph is bipartite: rows are L1, L2... and columns R1, R2..."
_SIZES_IN_COMMENT = re.compile(rb"\A((?:%[^\n]*\n)+?)%(?=[ \t]*\d+ \d+ \d+\s*\n\s*\d+[ \t]+\d+[ \t\r]*\n)")
_BANNER = re.compile(
    rb"(?i)%%?MatrixMarket[ \t]+matrix[ \t]+(coordinate|array)"
    rb"[ \t]+(pattern|real|double|integer|unsigned-integer)"
    rb"[ \t]+(general|symmetric|skew-symmetric)(?!\S)"
)


def is_matrix_market(file: OpenFile) -> bool:
    return bool(re.match(rb"(?i)%%?MatrixMarket", file.opening)) or _lost_banner(file) is not None


def _lost_banner(file: OpenFile) -> bytes | None:
    """The banner for a .mtx file that has none, and starts with the sizes of a square matrix."""
    lines = [line.split() for line in first_lines(file, 2, b"%")]
    if not file.origin.base_name.lower().endswith(".mtx") or len(lines) < 2 or len(lines[0]) != 3:
        return None
    (height, width, _), entry = lines
    field = b"pattern" if len(entry) == 2 else b"real"
    return b"%%MatrixMarket matrix coordinate " + field + b" general" if height == width else None


def read_matrix_market(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    layout, field, symmetry = _read_banner(file)
    numbers = read_number_lines(
        _with_sizes(file) if layout == "coordinate" else file, options, "Matrix Market"
    )
    sizes = ("rows", "columns", "entries")[: 2 if layout == "array" else 3]
    if len(numbers.header) != len(sizes):
        raise numbers.error(numbers.header_line, f"expected the numbers of {', '.join(sizes)}")
    height, width = numbers.header[:2]
    numbers.check_size(height if height == width else height + width)
    if height != width and symmetry != "general":
        raise numbers.error(numbers.header_line, f"a {symmetry} matrix must be square")
    # Empty rows take no room in the file, but each becomes a node, and in a bipartite graph a string.
    file.origin.expansion.add(16 * height if height == width else 64 * (height + width))

    rows, columns, values, lines = (
        _array_entries(numbers, symmetry) if layout == "array" else _listed_entries(numbers, field, symmetry)
    )
    notes: list[str] = []
    if not _BANNER.match(file.opening):
        edge_list = option("format", '"edgelist"')
        notes.append(
            Doubt(
                "there is no banner, and the first numbers were taken for sizes; "
                + edge_list
                + " makes them an edge"
            )
        )
    is_two_mode = height != width or bool(options.two_mode)
    notes.append(_BIPARTITE if is_two_mode else "nodes are numbered from 1, as the rows and columns are")
    if symmetry == "skew-symmetric":
        rows, columns = np.concatenate([rows, columns]), np.concatenate([columns, rows])
        values, lines = np.concatenate([values, -values]), np.tile(lines, 2)
        notes.append(
            "the matrix is skew-symmetric, so each entry is also an edge back with the opposite weight"
        )
    ends: tuple[Cells, Cells] = rows, columns
    ids: Cells = np.arange(1, height + 1, dtype=np.int64)
    if is_two_mode:
        ends = prefixed("L", rows), prefixed("R", columns)
        ids = join_cells([prefixed("L", ids), prefixed("R", np.arange(1, width + 1, dtype=np.int64))])

    name, header_line = file.name, numbers.header_line
    nodes = RawTable(name, "mtx", ("id",), (ids,), lambda _: f"{name}, line {header_line}")
    table = RawTable(
        name,
        "mtx",
        ("source", "target"),
        ends,
        place=lambda row: f"{name}, line {lines[row]}",
        notes=tuple(notes),
        directed=not is_two_mode and symmetry != "symmetric",
        is_two_mode=is_two_mode,
        nodes=(nodes,),
    )
    if field == "pattern":
        return table
    return replace(table, names=(*table.names, "weight"), columns=(*ends, values))


def _read_banner(file: OpenFile) -> list[str]:
    has_none = not re.match(rb"(?i)%%?MatrixMarket", file.opening)
    banner = _BANNER.match((has_none and _lost_banner(file)) or file.opening)
    words = [word.decode().lower() for word in banner.groups()] if banner else []
    if not words or words[:2] == ["array", "pattern"] or words[1:] == ["pattern", "skew-symmetric"]:
        raise LoadError(
            f"{file.name}, line 1: expected a Matrix Market banner such as "
            '"%%MatrixMarket matrix coordinate real general"; complex matrices and vectors are not read'
        )
    return words


def _with_sizes(file: OpenFile) -> OpenFile:
    """Network Repository writes the sizes as the last comment, above entries of two numbers."""
    return replace(file, head=_SIZES_IN_COMMENT.sub(rb"\1", file.head, count=1))


def _entry_lines(numbers: NumberLines, n_entries: int, width: int) -> NDArray[np.int64]:
    filled = numbers.counts > 0
    lines, counts = numbers.lines[filled], numbers.counts[filled]
    if (i := first_true(counts != width)) is not None:
        raise numbers.error(lines[i], f"{counts[i]} number(s) where the banner calls for {width}")
    if len(lines) > n_entries:
        raise numbers.error(lines[n_entries], f"there are more entries than the {n_entries:,} of the header")
    if len(lines) < n_entries:
        raise numbers.error(
            numbers.header_line,
            f"the header calls for {n_entries:,} entries, but there are {len(lines):,}; "
            "the file may be truncated",
        )
    return lines


def _listed_entries(numbers: NumberLines, field: str, symmetry: str) -> _Entries:
    height, width, n_entries = numbers.header
    step = 2 if field == "pattern" else 3
    lines = _entry_lines(numbers, n_entries, step)
    rows = numbers.node_numbers(numbers.values[::step], lines, height)
    columns = numbers.node_numbers(numbers.values[1::step], lines, width)
    values = numbers.values[2::3] if step == 3 else np.empty(0)
    if symmetry != "general" and (above := rows < columns).any():
        mirrored = np.isin(columns << 32 | rows, rows << 32 | columns) & above
        if (i := first_true(mirrored)) is not None:
            raise numbers.error(
                lines[i],
                f"this entry is in both triangles, but a {symmetry} matrix lists one; call it general",
            )
    if symmetry == "skew-symmetric" and (i := first_true((rows == columns) & (values != 0))) is not None:
        raise numbers.error(lines[i], "a skew-symmetric matrix has nothing on its diagonal")
    return rows, columns, values, lines


def _array_entries(numbers: NumberLines, symmetry: str) -> _Entries:
    """The values come column by column. A zero is no edge."""
    height, width = numbers.header
    if symmetry == "general":
        lines = _entry_lines(numbers, height * width, 1)
        kept = np.flatnonzero(numbers.values)
        columns, rows = np.divmod(kept, max(height, 1))
    else:
        below = int(symmetry == "skew-symmetric")
        lines = _entry_lines(numbers, height * (height + 1) // 2 - below * height, 1)
        kept = np.flatnonzero(numbers.values)
        columns, rows = (index[kept] for index in np.triu_indices(height, below))
    return rows + 1, columns + 1, numbers.values[kept], lines[kept]
