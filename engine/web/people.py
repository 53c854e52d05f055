"""People's names, and finding someone by name or id."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from anyascii import anyascii

from coterie.loaders import Column
from coterie.model.columns import as_values
from coterie.model.derived import derived
from coterie.model.ids import find, find_all
from coterie.model.snapshot import Needs, Snapshot

# Someone's name is the first of these that they have.
NAME_PROPERTIES = (
    "name", "Name", "full_name", "fullName", "display_name", "displayName", "label", "title", "username",
)  # fmt: skip
NAMES = Needs(frozenset(NAME_PROPERTIES))
LONGEST_NAME = 200
N_MATCHES = 8

_LATIN_LETTERS = re.compile("[\u00c0-\u024f]+")


class People:
    def __init__(self, snapshot: Snapshot) -> None:
        self._ids, self._degrees = snapshot.ids, np.diff(snapshot.indptr)
        columns = snapshot.node_columns
        self._names = [as_values(columns[name]) for name in NAME_PROPERTIES if name in columns]

    @staticmethod
    def of(snapshot: Snapshot) -> "People":
        return derived(snapshot, "people", lambda: People(snapshot))

    def name(self, person: int) -> str:
        # True or false is somebody's flag, such as a stored group, and nobody's name.
        names = (
            str(names[person]).strip() for names in self._names if not isinstance(names[person], bool | None)
        )
        return next(filter(None, names), str(self._ids[person]))[:LONGEST_NAME]

    def card(self, person: int) -> dict[str, Any]:
        return {"id": str(self._ids[person]), "name": self.name(person), "degree": int(self._degrees[person])}

    def with_names(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The table with the names beside each column of ids, if the graph has names."""
        for column in frame.columns.intersection(["id", "source", "target"]) if self._names else ():
            people = find_all(self._ids, frame[column].to_numpy())
            names = np.append(self._all_names, "")[people]  # -1 is someone who has been deleted since
            heading = "name" if column == "id" else f"{column} name"
            frame.insert(list(frame.columns).index(column) + 1, heading, names)
        return frame

    def matching(self, text: str) -> list[int]:
        """That very id, whole names, beginnings, parts, and words in any order; the best connected first."""
        score = np.ones(len(self._ids), np.int64)
        if wanted := folded([text.strip()])[0].as_py().strip():
            score = np.max([_likeness(texts, wanted) for texts in self._texts], 0)
        if (exact := find(self._ids, text.strip())) >= 0:
            score[exact] = score.max() + 1
        found = np.flatnonzero(score)
        order = np.lexsort((-self._degrees[found], -score[found]))
        return [int(person) for person in found[order[:N_MATCHES]]]

    @cached_property
    def _all_names(self) -> Column:
        return np.array([self.name(person) for person in range(len(self._ids))], object)

    @cached_property
    def _texts(self) -> list[pa.Array]:
        ids = folded([str(id) for id in self._ids.tolist()])
        return [ids, folded(self._all_names.tolist())] if self._names else [ids]


def _likeness(texts: pa.Array, wanted: str) -> Column:
    words = wanted.replace(",", " ").split() or [wanted]
    has_words = np.all([np.asarray(pc.match_substring(texts, word)) for word in words], 0)
    tests = pc.equal, pc.starts_with, pc.match_substring
    likeness: Column = np.sum([has_words, *(np.asarray(test(texts, wanted)) for test in tests)], 0)
    return likeness


def folded(texts: Sequence[str]) -> pa.Array:
    """The text without case and accents. Latin letters such as ø and ß are spelled as on any keyboard."""
    spelled = [
        text if text.isascii() else _LATIN_LETTERS.sub(lambda found: anyascii(found[0]), text)
        for text in texts
    ]
    decomposed = pc.utf8_normalize(pa.array(spelled, pa.large_string()), "NFKD")
    return pc.utf8_lower(pc.replace_substring_regex(decomposed, r"\p{Mn}", ""))
