"""Chooses the soundest estimator that a graph allows."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from coterie.errors import ArgumentError
from coterie.queries.common.options import one_of, whole
from coterie.queries.degeneracy.bounds import at_most_by_count
from coterie.queries.degeneracy.cliques import fit_by_cliques
from coterie.queries.degeneracy.counts import MOST_EXACT_NODES, fit_exactly, log_odds
from coterie.queries.degeneracy.fit import Fit, NoRootError, rescale
from coterie.queries.degeneracy.ladders import fit_by_sampling, is_affordable
from coterie.queries.degeneracy.polygon import Statistic, edge_limits, pairs_of
from coterie.runtime.progress import ProgressCallback

METHOD = one_of("auto", "exact", "cliques", "sampling")
EFFORT = whole(1, 1000)


def estimate(
    point: Statistic, method: str, effort: int, seed: int, n_threads: int, report: ProgressCallback
) -> Fit:
    if method == "exact" and point.n > MOST_EXACT_NODES:
        raise ArgumentError(f'the method "exact" takes {MOST_EXACT_NODES} nodes at most, not {point.n:,}')
    if not point.is_interior:
        return Fit(None, False, "none", f"The likelihood has no maximum: {_extreme(point)}.")
    if method in ("auto", "exact") and point.n <= MOST_EXACT_NODES:
        return fit_exactly(point)
    guess = Fit(
        rescale(np.array([log_odds(point), 0]), point), False, "edges", "theta fits the edge count alone."
    )
    if method != "sampling":
        with suppress(NoRootError):
            by_cliques = fit_by_cliques(point)
            if by_cliques.converged or method == "cliques":
                return by_cliques
            if at_most_by_count(point) < -10:  # far above chance
                guess = by_cliques
    if method == "cliques":
        trouble = "No mix of cliques matches the graph."
    elif not is_affordable(point, effort):
        trouble = "The graph is too large for sampling at this effort."
    else:
        with suppress(NoRootError):
            return fit_by_sampling(point, effort, seed, n_threads, report)
        trouble = "Sampling did not find graphs on every side of this one; raise the effort."
    return replace(guess, reason=f"{guess.reason} {trouble}")


def _extreme(point: Statistic) -> str:
    if point.edges == 0:
        return "the graph has no edges"
    if point.edges == pairs_of(point.n):
        return "the graph is complete"
    side = "fewer" if point.edges == edge_limits(point.n, point.degeneracy)[0] else "more"
    return f"no graph on {point.n:,} nodes with degeneracy {point.degeneracy:,} has {side} edges"
