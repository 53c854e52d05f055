"""Why two nodes should be linked: the neighbours that they have in common."""

from typing import Any, NamedTuple

import numpy as np

from coterie.cyext.links import rarest_common_neighbours
from coterie.model.snapshot import Snapshot
from coterie.queries.links.features import NodePairs
from coterie.runtime.threads import check_cancelled

MOST_NAMED = 5


class Reason(NamedTuple):
    common_neighbours: int
    via: list[Any]  # the ids of those with the fewest links, which say the most
    reason: str


def reasons_for(snapshot: Snapshot, pairs: NodePairs) -> list[Reason]:
    counts, named = rarest_common_neighbours(
        snapshot.indptr, snapshot.indices, np.ascontiguousarray(pairs), MOST_NAMED
    )
    degrees, found = snapshot.indptr[pairs + 1] - snapshot.indptr[pairs], []
    for row, count in enumerate(counts.tolist()):
        check_cancelled()
        via = snapshot.ids[named[row, :count]].tolist()
        names = ", ".join(map(str, via)) + (f" and {count - len(via):,} more" if count > len(via) else "")
        text = (
            f"both link to {names}"
            if count
            else "no common neighbour; degrees {} and {}".format(*degrees[row])
        )
        found.append(Reason(count, via, text))
    return found
