"""Statistics of a predicate's own graph, and the regression of accuracy on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coterie.model.snapshot import Rows, Snapshot
from coterie.queries.common.triangles import common_neighbours
from coterie.queries.complete.triples import Relation
from coterie.runtime.extras import require

STATISTICS = ("density", "mean_degree", "clustering")


def topology_of(relation: Relation) -> dict[str, Any]:
    n_subjects, n_objects, n_triples = len(relation.subjects), len(relation.objects), len(relation.links)
    return {
        "subjects": n_subjects,
        "objects": n_objects,
        "triples": n_triples,
        "density": n_triples / (n_subjects * n_objects),
        "mean_degree": 2 * n_triples / (n_subjects + n_objects),
        "clustering": _transitivity(relation),
    }


def _transitivity(relation: Relation) -> float:
    """An entity is one node here, since a graph of subjects and objects apart would have no triangle."""
    pairs = relation.pairs()
    nodes, ends = np.unique(np.r_[pairs.subjects, pairs.objects], return_inverse=True)
    source, target = ends.astype(np.int32).reshape(2, -1)
    graph = Snapshot.build(nodes.astype(np.int64), Rows(source, target))
    degrees = np.diff(graph.indptr)
    n_paths = int((degrees * (degrees - 1)).sum())
    return int(common_neighbours(graph, 1).sum(dtype=np.int64)) / n_paths if n_paths else 0.0


def fit_line(statistic: NDArray[np.float64], accuracy: NDArray[np.float64]) -> dict[str, float]:
    """Least squares over the predicates that were tested. NaN unless their statistics differ."""
    line = require("sklearn.linear_model", "learn").LinearRegression()
    is_tested = ~np.isnan(accuracy)
    x, y = statistic[is_tested, None], accuracy[is_tested]
    if not len(x) or not np.ptp(x):
        return dict.fromkeys(["slope", "intercept", "r"], np.nan)
    slope = float(line.fit(x, y).coef_[0])
    r = float(np.sign(slope) * np.sqrt(max(line.score(x, y), 0))) if np.ptp(y) else np.nan
    return {"slope": slope, "intercept": float(line.intercept_), "r": r}
