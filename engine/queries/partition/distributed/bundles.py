"""Adjacency lists on their way from one worker to another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.embedding import copy_runs
from coterie.queries.partition.problem import Arcs


class Bundle(NamedTuple):
    rows: NDArray[np.int32]
    lengths: NDArray[np.int32]
    indices: NDArray[np.int32]
    weights: NDArray[np.float32] | None


def bundle(arcs: Arcs, rows: NDArray[np.int32]) -> Bundle:
    indptr, indices, weights = arcs
    sources = indptr[rows]
    lengths = (indptr[rows + 1] - sources).astype(np.int32)
    targets, n_arcs = lengths.cumsum(dtype=np.int64) - lengths, int(lengths.sum(dtype=np.int64))

    def taken(values: NDArray[np.int32]) -> NDArray[np.int32]:
        copy_runs(values, sources, copy := np.empty(n_arcs, np.int32), targets, lengths)
        return copy

    own_weights = None if weights is None else taken(weights.view(np.int32)).view(np.float32)
    return Bundle(rows, lengths, taken(indices), own_weights)


def unbundle(bundles: list[Bundle], first: int, end: int) -> Arcs:
    """The rows from `first` up to `end`, empty if no bundle has them. Each bundle is let go once copied."""
    indptr = np.zeros(end - first + 1, np.int64)
    for each in bundles:
        indptr[each.rows - first + 1] = each.lengths
    np.cumsum(indptr, out=indptr)
    indices = np.empty(indptr[-1], np.int32)
    weights = None if bundles[0].weights is None else np.empty(indptr[-1], np.float32)
    while bundles:
        each = bundles.pop()
        sources, targets = each.lengths.cumsum(dtype=np.int64) - each.lengths, indptr[each.rows - first]
        copy_runs(each.indices, sources, indices, targets, each.lengths)
        if weights is not None and each.weights is not None:
            copy_runs(each.weights.view(np.int32), sources, weights.view(np.int32), targets, each.lengths)
    return indptr, indices, weights
