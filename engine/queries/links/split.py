"""The split of a graph into three states: one to train on, one to test on, and the latest."""

import os
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import frame_from_rows, is_frame, literal, option, read_graph
from coterie.model.ids import Id, locate_all
from coterie.model.snapshot import Snapshot
from coterie.model.times import Instant, as_instant
from coterie.queries.common.options import Kind, as_given
from coterie.queries.links.features import Floats, GraphState, NodePairs, distinct

GivenPairs: TypeAlias = Iterable[tuple[Id, Id]] | NDArray[Any] | os.PathLike[str]
Split: TypeAlias = Instant | GivenPairs

LABEL_SHARE = 0.15  # of the edges that are left after the test's
RECENT_SHARE = 0.05  # of the edges, after which one counts for 1/e


class GraphSplit(NamedTuple):
    train_graph: GraphState  # gives the features to learn from
    labels: NodePairs  # the edges that `test_graph` adds to it
    test_graph: GraphState  # gives the features for the test
    held_out: NodePairs  # the test's answers
    latest: GraphState
    split: str


def _check_split(value: Any, name: str) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | np.integer | date | Iterable | os.PathLike):
        wanted = ' must be "time", "random", a time, or the pairs to hold out, not '
        hint = "; " + option("holdout", ...) + " sets the share"
        raise ArgumentError(option(name) + wanted + literal(value) + hint)
    if isinstance(value, Iterable) and not isinstance(value, str) and not is_frame(value):
        return list(value)
    return value


def _parse_split(texts: list[str]) -> str | Path:
    text = texts[-1]
    return Path(text) if text not in ("time", "random") and Path(text).is_file() else text


SPLIT = Kind(_check_split, _parse_split, "time|random|TIME|FILE", as_given, names_file=True)


def locate_pairs(snapshot: Snapshot, pairs: Any, argument: str) -> NodePairs:
    """From a list or an array of pairs of ids, or a data frame or a file of edges."""
    pairs = frame_from_rows(pairs)
    if is_frame(pairs) or isinstance(pairs, os.PathLike):
        table = read_graph(pairs)
        ids = table.ids[np.column_stack([table.source, table.target])].ravel()
    elif isinstance(pairs, np.ndarray) and pairs.shape[1:] == (2,):
        ids = pairs.ravel()
    else:
        rows = list(pairs) if isinstance(pairs, Iterable) else [pairs]
        if not all(isinstance(row, tuple | list | np.ndarray) and len(row) == 2 for row in rows):
            wanted = " must be a list of pairs of ids, such as [(1, 2)], not "
            raise ArgumentError(option(argument) + wanted + literal(pairs))
        ids = np.fromiter((id for row in rows for id in row), object)
    return locate_all(snapshot.ids, ids, argument).astype(np.int32).reshape(-1, 2)


def split_graph(
    snapshot: Snapshot, split: Split | None, holdout: float, rng: np.random.Generator
) -> GraphSplit:
    latest = GraphState(snapshot.indptr, snapshot.indices)
    edges, has_times = latest.edges(), "start" in snapshot.roles
    is_given = not isinstance(split, str | int | np.integer | date | None)
    times = _first_times(snapshot, latest, edges) if has_times and (is_given or split != "random") else None
    if times is not None and (split is None or is_given) and len(np.unique(times)) < 3:
        times = None  # one or two snapshots have no order to learn from
    if is_given:
        held_out = distinct(locate_pairs(snapshot, split, "split"))
        is_held, how = GraphState.of(latest.n_nodes, held_out).links(edges), "given"
    else:
        is_held, how = _choose_held(snapshot, split, times, len(edges), holdout, rng)
        held_out = edges[is_held]
    known = edges[~is_held]
    order = rng.permutation(len(known)) if times is None else times[~is_held]
    is_label = _last(order, LABEL_SHARE)
    is_early = ~is_held
    is_early[is_early] = ~is_label

    def activity(is_kept: NDArray[np.bool_] | slice) -> Floats | None:
        return None if times is None else _activity(latest.n_nodes, edges[is_kept], times[is_kept])

    train_graph = GraphState.of(latest.n_nodes, edges[is_early], activity(is_early))
    test_graph = GraphState.of(latest.n_nodes, known, activity(~is_held))
    latest = latest._replace(activity=activity(slice(None)))
    return GraphSplit(train_graph, known[is_label], test_graph, held_out, latest, how)


def _choose_held(
    snapshot: Snapshot,
    split: Any,
    times: NDArray[np.int64] | None,
    n_edges: int,
    holdout: float,
    rng: np.random.Generator,
) -> tuple[NDArray[np.bool_], str]:
    if times is None:
        if split not in (None, "random"):
            fix = 'give "random", pairs, or a Path of pairs, not '
            raise ArgumentError(option("split") + ": the edges have no times, so " + fix + literal(split))
        return _last(rng.permutation(n_edges), holdout), "random"
    if split in (None, "time"):
        return _last(times, holdout), "time"
    return times > as_instant(split, snapshot.time_unit, "split"), "time"


def _last(order: NDArray[np.int64], share: float) -> NDArray[np.bool_]:
    """Marks about the last `share` by `order`. Equal values stay together, and the least is never marked."""
    if not (count := int(share * len(order) + 0.5)):
        return np.zeros(len(order), bool)
    is_last: NDArray[np.bool_] = (order >= np.partition(order, -count)[-count]) & (order > order.min())
    return is_last


def _activity(n_nodes: int, edges: NodePairs, times: NDArray[np.int64]) -> Floats:
    """Each node's degree, where an edge counts for less the more edges have come since."""
    later = len(times) - np.sort(times).searchsorted(times, "right")
    freshness = np.exp(-later / max(RECENT_SHARE * len(times), 1))
    return np.bincount(edges.ravel(), freshness.repeat(2), n_nodes).astype(np.float64)


def _first_times(snapshot: Snapshot, latest: GraphState, edges: NodePairs) -> NDArray[np.int64]:
    rows = snapshot.rows()
    arcs = snapshot.arcs(np.minimum(rows.source, rows.target), np.maximum(rows.source, rows.target))
    first = np.full(len(snapshot.indices) + 1, np.iinfo(np.int64).max)  # self-loops land on the last
    np.minimum.at(first, arcs, rows.columns[snapshot.roles["start"]])
    return first[latest.arcs(edges)]
