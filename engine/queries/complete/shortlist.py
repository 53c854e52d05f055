"""The few subjects that can have one of the best missing pairs, found by matrix products.

BLAS is many times faster than the kernel's sums of fixed order, but its rounding differs between machines. So
it only rules subjects out, by more than rounding can explain, and the kernel scores the others.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from coterie.queries.complete.relation import Int32s, Links
from coterie.queries.complete.training import Factors
from coterie.runtime.threads import check_cancelled, map_in_threads, one_blas_thread

SUBJECTS_IN_TILE, OBJECTS_IN_TILE = 256, 1024  # a tile of scores stays in the cache
LEAST_PAIRS = 10**6  # the kernel alone does fewer in no time


def promising(factors: Factors, links: Links, top: int, n_threads: int) -> Int32s:
    """The rows of `factors.subjects`, in order. `links` has the pairs to leave out."""
    n_subjects, width = factors.subjects.shape
    if top >= n_subjects or n_subjects * len(factors.objects) < LEAST_PAIRS:
        return np.arange(n_subjects, dtype=np.int32)
    subjects = np.column_stack([factors.subjects, np.ones(n_subjects, np.float32)])
    objects = np.column_stack([factors.objects, factors.bias])
    firsts = range(0, n_subjects, SUBJECTS_IN_TILE)
    with one_blas_thread():
        found = map_in_threads(partial(_best_scores, subjects, objects, links), firsts, n_threads)
    best = np.concatenate(found).astype(np.float64)
    longest = np.linalg.norm(objects.astype(np.float64), axis=1).max()
    rounding = 2 * (width + 2) * 2.0**-23 * longest * np.linalg.norm(subjects.astype(np.float64), axis=1)
    least = np.partition(best - rounding, -top)[-top]
    return np.flatnonzero(best + rounding >= least).astype(np.int32)


def _best_scores(
    subjects: NDArray[np.float32], objects: NDArray[np.float32], links: Links, first: int
) -> NDArray[np.float32]:
    """For one tile's subjects, the best score of an object that each lacks."""
    own, lists = subjects[first : first + SUBJECTS_IN_TILE], links.first[first : first + SUBJECTS_IN_TILE + 1]
    order = np.argsort(links.columns[lists[0] : lists[-1]])
    rows, columns = np.arange(len(own)).repeat(np.diff(lists))[order], links.columns[lists[0] + order]
    best = np.full(len(own), -np.inf, np.float32)
    for start in range(0, len(objects), OBJECTS_IN_TILE):
        check_cancelled()
        scores = objects[start : start + OBJECTS_IN_TILE] @ own.T
        linked = slice(*columns.searchsorted([start, start + OBJECTS_IN_TILE]))
        scores[columns[linked] - start, rows[linked]] = -np.inf
        np.maximum(best, scores.max(axis=0), out=best)
    return best
