"""A seating question as arrays: who could be seated at all, the rules on them, and bounds on any plan."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.cores import core_numbers
from coterie.cyext.seating import Table
from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.model.availability.intervals import Availability, Int64s
from coterie.model.ids import Id, locate_all
from coterie.model.snapshot import Snapshot
from coterie.queries.common.triangles import common_neighbours
from coterie.queries.group.make_up import MakeUp
from coterie.queries.group.search import mask_of
from coterie.queries.group.timing import Timing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

CLOSEST = 256  # the kernel's closeness of two friends who have all their other friends in common


class Problem:
    """`people` are positions in the snapshot. `candidates` are those of them that the kernel sees."""

    def __init__(
        self,
        timing: Timing,
        make_up: MakeUp,
        sizes: tuple[int, int],
        strangers: int,
        people: Any,
        together: Iterable[Iterable[Id]],
        apart: Iterable[Iterable[Id]],
    ) -> None:
        self.timing, self.snapshot, self.sizes = timing, timing.snapshot, sizes
        self.strangers, n_nodes = min(strangers, sizes[1] - 1), self.snapshot.n_nodes
        is_listed = np.ones(n_nodes, bool) if people is None else mask_of(self.snapshot, people, "people") > 0
        self.people = np.flatnonzero(is_listed)
        party = self._parties(together, is_listed)
        feuds = [np.unique(locate_all(self.snapshot.ids, each, "apart")) for each in apart]
        self._check_feuds(feuds, party)
        self.candidates, self.graph = self._thinned(is_listed & self._has_time(), party)
        self._next_in_party = _rings(party[self.candidates])
        self._make_up = _with_feuds(make_up, feuds, self.candidates)
        self.most_seated = self._most_seated()
        degrees = np.sort(np.minimum(np.diff(self.graph.indptr), sizes[1] - 1))[::-1]
        self.most_edges = int(degrees[: self.most_seated].sum()) // 2

    def _parties(self, together: Iterable[Iterable[Id]], is_listed: NDArray[np.bool_]) -> Int64s:
        """For each node, the number of its party. Sets that overlap are one party."""
        ids = self.snapshot.ids
        sets = [locate_all(ids, each, "together") for each in together]
        members = np.concatenate([np.empty(0, np.int64), *sets])
        if len(outsiders := members[~is_listed[members]]):
            raise ArgumentError(
                option("together") + f": {ids[outsiders[0]]} is not among " + option("people")
            )
        firsts = np.repeat([each[0] for each in sets], [len(each) for each in sets]).astype(np.int64)
        party = _components(_marks(firsts, members, len(ids), len(ids)))
        if len(ids) and (counts := np.bincount(party)).max() > self.sizes[1]:
            someone = ids[(party == counts.argmax()).argmax()]
            fault = f" puts {counts.max():,} people with {someone} at one table, which seats {self.sizes[1]}"
            raise ArgumentError(option("together") + fault)
        return party

    def _check_feuds(self, feuds: list[Int64s], party: Int64s) -> None:
        for feud in feuds:
            by_party = feud[party[feud].argsort(kind="stable")]
            if len(clashes := np.flatnonzero(np.diff(party[by_party]) == 0)):
                one, other = self.snapshot.ids[by_party[clashes[0] : clashes[0] + 2]]
                fault = f" puts {one} and {other} at one table, and "
                raise ArgumentError(option("together") + fault + option("apart") + " forbids that")

    def _has_time(self) -> NDArray[np.bool_]:
        timing, n_nodes = self.timing, self.snapshot.n_nodes
        if timing.duration is None:
            return np.ones(n_nodes, bool)
        free = timing.availability
        if timing.within is not None:
            free = free.intersection(Availability.alike(n_nodes, timing.within))
        is_long = (free.intervals[:, 1] - free.intervals[:, 0]).view(np.uint64) >= timing.duration
        return np.bincount(free.owner[is_long], minlength=n_nodes) > 0

    def _thinned(self, stays: NDArray[np.bool_], party: Int64s) -> tuple[Int64s, Snapshot]:
        """Leaves out whoever has too few friends left for any table, and the rest of their party."""
        while True:
            candidates = np.flatnonzero(stays & ~np.isin(party, party[~stays]))
            graph = _induced(self.snapshot, candidates)
            has_friends = core_numbers(graph.indptr, graph.indices)[0] >= self.sizes[0] - 1 - self.strangers
            if has_friends.all():
                return candidates, graph
            stays = np.zeros_like(stays)
            stays[candidates[has_friends]] = True

    def _most_seated(self) -> int:
        (least, most), rules = self.sizes, self._make_up
        counts = np.array([self.graph.n_nodes])
        if least > 2 * self.strangers and self.graph.n_nodes:  # then a table is connected
            counts = np.bincount(_components(_matrix(self.graph)))
        n_seated, n_tables = (
            int(np.minimum(counts, counts // least * most).sum()),
            int((counts // least).sum()),
        )
        in_class, is_needed = np.bincount(rules.classes, minlength=len(rules.least)), rules.least > 0
        n_tables = int((in_class[is_needed] // rules.least[is_needed]).min(initial=n_tables))
        n_left_over = int((in_class - n_tables * rules.most.astype(np.int64)).max(initial=0))
        n_seated = min(n_seated, n_tables * most, self.graph.n_nodes - n_left_over)
        return min(n_seated, n_seated // least * most)

    def closeness(self, n_threads: int) -> NDArray[np.int32]:
        """For each arc and one more, the Jaccard index of its ends' closed neighbourhoods."""
        degree, shared = np.diff(self.graph.indptr), common_neighbours(self.graph, n_threads) + 2
        either = degree.repeat(degree) + degree[self.graph.indices] + 2 - shared
        return np.append(CLOSEST * shared.astype(np.int64) // either, 0).astype(np.int32)

    def table(self, closeness: NDArray[np.int32]) -> Table:
        graph, timing, party = self.graph, self.timing, np.append(self._next_in_party, np.int32(0))
        table = Table(
            graph.indptr, graph.indices, closeness, party, *self.sizes, self.strangers, tuple(self._make_up)
        )
        if timing.duration is not None:
            free = timing.availability.take(self.candidates)
            table.schedule(free.ptr, free.intervals, timing.duration, timing.within)
        return table

    def order(self, seed: int) -> NDArray[np.int32]:
        """Those with the fewest friends are the hardest to seat, and go first."""
        degree = np.diff(self.graph.indptr)
        return np.argsort(degree + np.random.default_rng(seed).random(len(degree))).astype(np.int32)


def _marks(rows: NDArray[Any], columns: NDArray[Any], n_rows: int, n_columns: int) -> "csr_array[np.bool_]":
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(n_rows, n_columns))


def _matrix(graph: Snapshot) -> "csr_array[np.bool_]":
    from scipy.sparse import csr_array

    arrays = np.ones(len(graph.indices), bool), graph.indices, graph.indptr
    return csr_array(arrays, shape=(graph.n_nodes, graph.n_nodes))


def _components(links: "csr_array[np.bool_]") -> Int64s:
    from scipy.sparse.csgraph import connected_components

    return connected_components(links.astype(np.int8), directed=False)[1].astype(np.int64)


def _induced(snapshot: Snapshot, nodes: Int64s) -> Snapshot:
    among = _matrix(snapshot)[nodes][:, nodes].sorted_indices()
    return Snapshot(snapshot.ids[nodes], among.indptr.astype(np.int64), among.indices.astype(np.int32))


def _rings(party: Int64s) -> NDArray[np.int32]:
    """For each person the next of their party, and for its last the first."""
    order = party.argsort(kind="stable")
    following, is_first = np.empty(len(party), np.int32), np.diff(party[order], prepend=-1) != 0
    following[order] = np.roll(order, -1)
    following[order[np.roll(is_first, -1)]] = order[is_first]
    return following


def _with_feuds(rules: MakeUp, feuds: list[Int64s], nodes: Int64s) -> MakeUp:
    """The rules on these nodes. People who must sit apart are a class of which a table has one at most."""
    n_nodes, n_classes = len(rules.ptr) - 1, len(rules.least)
    owners = np.concatenate([np.repeat(np.arange(n_nodes), np.diff(rules.ptr)), *feuds])
    classes = np.append(rules.classes, np.repeat(n_classes + np.arange(len(feuds)), [*map(len, feuds)]))
    held = _marks(owners, classes, n_nodes, n_classes + len(feuds))[nodes]
    least, most = np.pad(rules.least, (0, len(feuds))), np.pad(rules.most, (0, len(feuds)), constant_values=1)
    return MakeUp(held.indptr.astype(np.int64), held.indices.astype(np.int32), least, most)
