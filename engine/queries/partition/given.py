"""A sharding that the user brings, with parts named by numbers or by text."""

from dataclasses import replace
from typing import Any

import numpy as np

from coterie.errors import ArgumentError
from coterie.loaders import Column, option
from coterie.model.columns import as_column, as_values, is_missing
from coterie.model.snapshot import Snapshot
from coterie.queries.common.warm_start import WARM_START, earlier_values
from coterie.queries.partition.problem import Parts


def _check(value: Any, name: str) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return value
    if isinstance(value, list | tuple) and not any(isinstance(each, dict) for each in value[:1]):
        return as_column([each.item() if isinstance(each, np.generic) else each for each in value])
    return WARM_START.check(value, name)


GIVEN_PARTS = replace(WARM_START, check=_check)


def given_parts(snapshot: Snapshot, given: Any) -> tuple[Column, Parts]:
    """The sorted names of the parts, and each node's place among them."""
    if not snapshot.n_nodes:
        raise ArgumentError("the graph has no nodes, and so no parts")
    if not isinstance(given, np.ndarray):
        positions, values = earlier_values(snapshot, given, "values")
    elif len(given) == snapshot.n_nodes:
        positions, values = np.flatnonzero(~is_missing(given)), given[~is_missing(given)]
    else:
        raise ArgumentError(
            option("values") + f" has {len(given):,}, and there are {snapshot.n_nodes:,} nodes"
        )
    if len(lacking := np.flatnonzero(np.bincount(positions, minlength=snapshot.n_nodes) == 0)):
        fault = f": {len(lacking):,} nodes have no part, such as {snapshot.ids[lacking[0]]}"
        raise ArgumentError(option("values") + fault + "; leave them out with where")
    numbers = np.empty(snapshot.n_nodes, np.int32)
    if values.dtype.kind in "biuf":
        names, numbers[positions] = np.unique(values, return_inverse=True)
        return names, numbers
    listed = as_values(values)
    if unfit := [value for value in listed if not isinstance(value, str | int | float)]:
        raise ArgumentError(
            option("values") + f": a part is named by a number or by text, not {unfit[0]!r:.40}"
        )
    distinct = sorted(set(listed), key=lambda name: (isinstance(name, str), name))
    place = {name: number for number, name in enumerate(distinct)}
    numbers[positions] = [place[name] for name in listed]
    return as_column(distinct), numbers
