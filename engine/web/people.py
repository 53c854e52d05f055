"""People's names, and finding someone by name or id."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from coterie.model.columns import as_values
from coterie.model.derived import derived
from coterie.model.ids import find
from coterie.model.snapshot import Snapshot

# Someone's name is the first of these that they have.
NAME_PROPERTIES = (
    "name", "Name", "full_name", "fullName", "display_name", "displayName", "label", "title", "username",
)  # fmt: skip
LONGEST_NAME = 200
N_MATCHES = 8


class People:
    def __init__(self, snapshot: Snapshot) -> None:
        self._ids, self._degrees = snapshot.ids, np.diff(snapshot.indptr)
        columns = snapshot.node_columns
        self._names = [as_values(columns[name]) for name in NAME_PROPERTIES if name in columns]

    @staticmethod
    def of(snapshot: Snapshot) -> "People":
        return derived(snapshot, "people", lambda: People(snapshot))

    def name(self, person: int) -> str:
        names = (str(names[person]).strip() for names in self._names if names[person] is not None)
        return next(filter(None, names), str(self._ids[person]))[:LONGEST_NAME]

    def card(self, person: int) -> dict[str, Any]:
        return {"id": str(self._ids[person]), "name": self.name(person), "degree": int(self._degrees[person])}

    def matching(self, text: str) -> list[int]:
        """That very id, and then whole names, their beginnings and their parts; the best connected first."""
        score = np.ones(len(self._ids), np.int64)
        if wanted := _folded([text.strip()])[0].as_py():
            tests = pc.equal, pc.starts_with, pc.match_substring
            score = np.max([sum(np.asarray(test(t, wanted)) * 1 for test in tests) for t in self._texts], 0)
            if (exact := find(self._ids, text.strip())) >= 0:
                score[exact] = len(tests) + 1
        found = np.flatnonzero(score)
        order = np.lexsort((-self._degrees[found], -score[found]))
        return [int(person) for person in found[order[:N_MATCHES]]]

    @cached_property
    def _texts(self) -> list[pa.Array]:
        ids = _folded([str(id) for id in self._ids.tolist()])
        return [ids, _folded([self.name(p) for p in range(len(ids))])] if self._names else [ids]


def _folded(texts: Sequence[str]) -> pa.Array:
    """The text without case and accents."""
    decomposed = pc.utf8_normalize(pa.array(texts, pa.large_string()), "NFKD")
    return pc.utf8_lower(pc.replace_substring_regex(decomposed, r"\p{Mn}", ""))
