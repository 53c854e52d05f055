"""METIS: a line of sizes, then a line for each node that lists its neighbours."""

import re

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.cells import Cells, RawTable, first_true
from coterie.loaders.errors import option
from coterie.loaders.infer.headers import Schema
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.number_lines import NumberLines, read_number_lines
from coterie.loaders.options import Options

_NOT_METIS = "; if this is an edge list, pass " + option("format", '"edgelist"')
_MAX_NODE_WEIGHTS = 1000


def is_metis(file: OpenFile) -> bool:
    """Nothing in the content marks it, but another format under this name does not start with a number."""
    is_named = file.origin.base_name.lower().endswith((".graph", ".metis"))
    return is_named and bool(re.match(rb"(?:%[^\r\n]*+\s*+)*+(?:\d|\Z)", file.opening))


def read_metis(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    numbers = read_number_lines(file, options, "METIS")
    n, m, node_names, is_weighted = _read_header(numbers)
    counts, lines = _node_lines(numbers, n)
    step = 1 + is_weighted
    degrees, spare = np.divmod(counts - len(node_names), step)
    if (node := first_true((degrees < 0) | (spare != 0))) is not None:
        wanted = [*node_names, "a weight after each neighbour" if is_weighted else "the neighbours"]
        raise numbers.error(lines[node], f"by the header, this line should have {', '.join(wanted)}")

    leading = (np.cumsum(counts) - counts)[:, None] + np.arange(len(node_names))
    entries = np.delete(numbers.values, leading.ravel()) if node_names else numbers.values
    ids = np.arange(1, n + 1, dtype=np.int64)
    sources = np.repeat(ids, degrees)
    targets = numbers.node_numbers(entries[::step], np.repeat(lines, degrees), n)
    weights = entries[1::2] if is_weighted else None
    _check_symmetry(numbers, sources, targets, weights)
    kept = np.flatnonzero(sources <= targets)
    # Writers differ on whether a self-loop counts.
    if m not in (len(kept), len(sources) - len(kept), len(sources) / 2):
        raise numbers.error(
            numbers.header_line, f"the header says {m:,} edges, but there are {len(kept):,}" + _NOT_METIS
        )

    sources, name = sources[kept], file.name
    nodes = RawTable(
        name,
        "metis",
        ("id", *node_names),
        (ids, *(_whole_if_exact(numbers.values[column]) for column in leading.T)),
        place=lambda row: f"{name}, line {lines[row]}",
    )
    return RawTable(
        name,
        "metis",
        ("source", "target", "weight")[: 1 + step],
        (sources, targets[kept], *([] if weights is None else [weights[kept]])),
        place=lambda row: nodes.place(sources[row] - 1),
        notes=("nodes are numbered from 1 in the order of their lines",),
        directed=False,
        nodes=(nodes,),
    )


def _read_header(numbers: NumberLines) -> tuple[int, int, list[str], bool]:
    n, m, flags, n_weights = (*numbers.header, 0, 0, 0)[:4]
    if len(numbers.header) < 2 or not re.fullmatch("[01]{3}", digits := f"{flags:03}"):
        raise numbers.error(
            numbers.header_line,
            "a METIS header is: nodes, edges, and perhaps a format such as 011 and ncon" + _NOT_METIS,
        )
    numbers.check_size(n)
    has_size, has_weights, is_weighted = (digit == "1" for digit in digits)
    if n_weights > (_MAX_NODE_WEIGHTS if has_weights else 0):
        raise numbers.error(
            numbers.header_line,
            f"ncon needs a format with node weights, such as 010, and is at most {_MAX_NODE_WEIGHTS:,}",
        )
    weights = [f"weight{i + 1}" for i in range(n_weights)] if n_weights > 1 else ["weight"] * has_weights
    return n, m, ["size"] * has_size + weights, is_weighted


def _node_lines(numbers: NumberLines, n: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    if len(numbers.counts) < n:
        raise numbers.error(
            numbers.header_line,
            f"the header says {n:,} nodes, but {len(numbers.counts):,} lines follow, "
            "so the file may be truncated" + _NOT_METIS,
        )
    if (extra := first_true(numbers.counts[n:] > 0)) is not None:
        raise numbers.error(
            numbers.lines[n + extra],
            f"there are more lines than the header's {n:,} nodes, as a blank line is a node too" + _NOT_METIS,
        )
    return numbers.counts[:n], numbers.lines[:n]


def _check_symmetry(
    numbers: NumberLines,
    sources: NDArray[np.int64],
    targets: NDArray[np.int64],
    weights: NDArray[np.float64] | None,
) -> None:
    forth, back = sources << 32 | targets, targets << 32 | sources
    if weights is not None:
        by_forth, by_back = np.argsort(forth), np.argsort(back)
        if all(np.array_equal(a[by_forth], b[by_back]) for a, b in ((forth, back), (weights, weights))):
            return
        # There is a fault to find, or parallel edges came in another order.
        # Complex numbers sort by the real part first. Ranks stand for the pairs, which a float would round.
        ranks = np.unique(np.concatenate([forth, back]), return_inverse=True)[1].reshape(2, -1)
        listed, mirrored = ranks + 1j * weights
    else:
        listed, mirrored = forth, back
    left, right = np.sort(listed), np.sort(mirrored)
    if (i := first_true(left != right)) is None:
        return
    row = int(np.argmax(listed == left[i] if left[i] < right[i] else mirrored == right[i]))
    raise numbers.error(
        numbers.lines[sources[row] - 1],
        f"node {sources[row]} lists {targets[row]}, but line {numbers.lines[targets[row] - 1]} "
        f"does not list it back{'' if weights is None else ' with the same weight'}; "
        "METIS has each edge at both ends" + _NOT_METIS,
    )


def _whole_if_exact(values: NDArray[np.float64]) -> Cells:
    is_whole = ((values == np.floor(values)) & (np.abs(values) < 2**53)).all()
    return values.astype(np.int64) if is_whole else values
