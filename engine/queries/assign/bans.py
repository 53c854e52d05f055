"""Forbidden classes, which a cost of inf marks, and whether the seats allow for them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.assignment import Measure
from coterie.errors import ArgumentError
from coterie.loaders import Ids, option
from coterie.queries.assign.criteria import Criterion

MOST_SHOWN = 8


def forbidden_by(criteria: Sequence[Criterion]) -> NDArray[np.bool_] | None:
    """By node and class, or None if nothing is."""
    matrices = [
        each.nodes for each in criteria if each.measure == Measure.MATRIX and each.nodes.max() == np.inf
    ]
    return np.logical_or.reduce([np.isinf(each) for each in matrices]) if matrices else None


def allowed_labels(
    is_forbidden: NDArray[np.bool_], seats: NDArray[np.int64] | None, ids: Ids, class_ids: Ids
) -> NDArray[np.int32]:
    """Some assignment that breaks no ban and fits the seats, by a maximum flow.

    If there is none, the error names users and classes that show it, as in Hall's theorem.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    if len(homeless := np.flatnonzero(is_forbidden.all(axis=1))):
        raise ArgumentError(option("costs") + f" forbids every class to {_listed(ids[homeless])}")
    if seats is None:
        return np.asarray(is_forbidden.argmin(axis=1), np.int32)
    # Users with the same bans are one vertex. The classes follow, and then the source and the sink.
    packed = np.packbits(is_forbidden, axis=1)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, kind, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    n_kinds, source = len(firsts), len(firsts) + len(seats)
    kinds, classes = np.nonzero(~is_forbidden[firsts])
    tails = np.r_[np.full(n_kinds, source), kinds, np.arange(n_kinds, source)]
    heads = np.r_[np.arange(n_kinds), n_kinds + classes, np.full(len(seats), source + 1)]
    capacities = np.r_[counts, np.full(len(kinds), len(ids)), seats].astype(np.int32)
    network = csr_array(
        (capacities, (tails.astype(np.int32), heads.astype(np.int32))), shape=(source + 2, source + 2)
    )
    found = maximum_flow(network, source, source + 1)
    if found.flow_value < len(ids):
        reached = breadth_first_order(network - found.flow > 0, source, return_predecessors=False)
        users, full = (
            ids[np.isin(kind, reached)],
            np.sort(reached[(n_kinds <= reached) & (reached < source)]) - n_kinds,
        )
        raise ArgumentError(
            f"the bans and the seats cannot all be met: {len(users):,} nodes ({_listed(users)}) "
            f"may go only to the classes {_listed(class_ids[full])}, which hold {seats[full].sum():,}"
        )
    labels = np.empty(len(ids), np.int32)
    labels[kind.argsort(kind="stable")] = classes.repeat(
        found.flow[kinds, n_kinds + classes].astype(np.int64)
    )
    return labels


def _listed(ids: Ids) -> str:
    return ", ".join(map(str, ids[:MOST_SHOWN])) + (", ..." if len(ids) > MOST_SHOWN else "")
