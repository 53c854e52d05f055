"""The user's rows as the peers hold them: split, scaled and shuffled."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.errors import ArgumentError
from coterie.loaders import option
from coterie.queries.peers.tables import Table, Values
from coterie.runtime.extras import require

Matrix = NDArray[np.float64]
Numbers = NDArray[np.int64]

LEAST_CLASS_LIMIT = 20  # so many labels count as classes, however few the rows
_SCALERS = {"standard": "StandardScaler", "range": "MinMaxScaler"}


@dataclass(frozen=True, eq=False)
class LabelledRows:
    features: Matrix
    codes: Numbers  # places among the classes, or -1 for a label that only test rows have

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: NDArray[Any]) -> "LabelledRows":
        return LabelledRows(self.features[rows], self.codes[rows])


class Encoding:
    """Turns the user's columns into scaled features, and labels into class codes."""

    def __init__(self, table: Table, not_features: list[str], labels: Values) -> None:
        import pandas as pd

        self.names = [name for name in table.columns if name not in not_features]
        self._has_names, self._all_names = table.has_names, list(table.columns)
        self._scaler: Any = None
        self._middle: Matrix = np.zeros(len(self.names))
        self.classes: Values = labels[~pd.Series(labels).duplicated().to_numpy()]
        if not self.names:
            problem = ": no column is left beside the labels, the owners and those ignored"
            raise ArgumentError(option("features") + problem)
        if len(self.classes) > max(LEAST_CLASS_LIMIT, len(labels) // 2):
            problem = f": {len(labels):,} rows have {len(self.classes):,} labels, too many for classes"
            raise ArgumentError(option("labels") + problem)

    def codes(self, labels: Values) -> Numbers:
        places = {label: code for code, label in enumerate(self.classes.tolist())}
        return np.array([places.get(label, -1) for label in labels.tolist()], np.int64)

    def features(self, table: Table, argument: str) -> Matrix:
        """Finds the feature columns by name if both tables have names, and else by position."""
        if (table.has_names and self._has_names) or list(table.columns) == self._all_names:
            return table.matrix(self.names, argument)
        if len(table.columns) != len(self.names):
            problem = f": there are {len(table.columns):,} columns for {len(self.names):,} features"
            raise ArgumentError(option(argument) + problem)
        return table.matrix(list(table.columns), argument)

    def learn_scale(self, features: Matrix, scale: str) -> None:
        if scale in _SCALERS:
            self._scaler = getattr(require("sklearn.preprocessing", "learn"), _SCALERS[scale])().fit(features)
        # The kernel ignores a shift, but its rounding does not.
        self._middle = self.scaled(features).mean(axis=0)

    def scaled(self, features: Matrix) -> Matrix:
        scaled: Matrix = features if self._scaler is None else self._scaler.transform(features)
        return scaled - self._middle


def held_out(features: Matrix, share: float, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Marks the test rows. Copies of a row stay together, for peers often hold the same item."""
    import pandas as pd

    # Sorting whole rows would hold off Ctrl-C for seconds. Adding 0 makes -0 the same as 0.
    copy_of = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(features + 0.0), index=False))[0]
    n_distinct = int(copy_of.max()) + 1
    n_held = max(1, round(share * n_distinct))
    if not share or n_held >= n_distinct:
        use = "train" if share else "test"
        problem = f": {share:g} of {n_distinct:,} different rows leaves none to {use} on; change it, or give "
        raise ArgumentError(option("holdout") + problem + option("test", ...) + " rows")
    return rng.permutation(n_distinct)[copy_of] < n_held


class Shards:
    """The training rows by owner, each owner's in random order.

    A model is a prefix of a shard, so a count for each shard says what a peer holds.
    """

    def __init__(self, rows: LabelledRows, owners: Numbers, rng: np.random.Generator) -> None:
        order = np.lexsort((rng.random(len(rows)), owners))
        self.rows = rows.take(order)
        self.owners, self._starts, self.sizes = np.unique(
            owners[order], return_index=True, return_counts=True
        )
        depth = np.arange(len(rows)) - np.repeat(self._starts, self.sizes)
        self._rank = np.lexsort((rng.random(len(rows)), depth)).argsort()

    def between(self, first: NDArray[np.int32] | int, end: NDArray[np.int32]) -> Numbers:
        """The numbers of the rows from `first` to `end` of each shard."""
        counts = end - first
        offsets: Numbers = np.repeat(self._starts + end - counts.cumsum(), counts)
        return offsets + np.arange(len(offsets))

    def draw(self, rows: Numbers, count: int) -> Numbers:
        """A random subset, spread evenly over the owners. All peers use the same random order."""
        return rows if len(rows) <= count else np.sort(rows[self._rank[rows].argpartition(count)[:count]])
