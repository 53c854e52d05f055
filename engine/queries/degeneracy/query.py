"""The declaration of `degeneracy_model`, and its choice of an estimator."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import numpy as np

from coterie.errors import ArgumentError
from coterie.model.snapshot import Snapshot
from coterie.queries.common.declaration import Footprint, query
from coterie.queries.common.options import Option, ProgressOption, SeedOption, ThreadsOption, one_of, whole
from coterie.queries.degeneracy.bounds import upper_bound_gnm
from coterie.queries.degeneracy.cliques import fit_by_cliques
from coterie.queries.degeneracy.fit import MOST_EXACT_NODES, Fit, NoRootError, fit_exactly, log_odds, rescale
from coterie.queries.degeneracy.polygon import Statistic, count_pairs, edge_limits, statistic_of
from coterie.queries.degeneracy.result import DegeneracyModel
from coterie.queries.degeneracy.sampling import fit_by_sampling, is_affordable
from coterie.queries.degeneracy.surprise import SAMPLES, measure_surprise
from coterie.runtime.progress import ProgressCallback, silent
from coterie.runtime.threads import count_threads

METHOD = one_of("auto", "exact", "cliques", "sampling")
EFFORT = whole(1, 1000)
FAR_ABOVE_CHANCE = -10  # a log p-value, below which the fit by cliques is the best guess


@query(footprint=Footprint(per_node=120, per_edge=0))
def degeneracy_model(
    snapshot: Snapshot,
    *,
    method: Annotated[str, Option(METHOD, "How to fit; auto takes the soundest that applies.")] = "auto",
    effort: Annotated[int, Option(EFFORT, "For a fit by sampling: how many times the usual work.")] = 1,
    samples: Annotated[
        int | None,
        Option(SAMPLES, "Random graphs for the p-value; by default 999, or fewer if they are large."),
    ] = None,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    progress: ProgressOption = None,
) -> DegeneracyModel:
    """Fits the edge-degeneracy model, and says whether the degeneracy is surprising for the edge count.

    The model gives a graph on n nodes a chance in proportion to exp(t1 x edges / C(n, 2) + t2 x degeneracy /
    (n - 1)). The work is bounded, and a fit that did not converge says so, and why.
    """
    point, n_threads = statistic_of(snapshot), count_threads(threads)
    report = progress if callable(progress) else silent
    fit = estimate(point, method, effort, seed, n_threads, report)
    return DegeneracyModel(point, fit, measure_surprise(point, samples, seed, n_threads, report))


def estimate(
    point: Statistic, method: str, effort: int, seed: int, n_threads: int, report: ProgressCallback
) -> Fit:
    """Fits the model by the soundest estimator that the graph allows."""
    if method == "exact" and point.n > MOST_EXACT_NODES:
        raise ArgumentError(f'the method "exact" takes {MOST_EXACT_NODES} nodes at most, not {point.n:,}')
    if not point.is_interior:
        return Fit(None, False, "none", f"The likelihood has no maximum: {_why_on_boundary(point)}.")
    if method in ("auto", "exact") and point.n <= MOST_EXACT_NODES:
        return fit_exactly(point)
    theta = rescale(np.array([log_odds(point), 0]), point)
    guess = Fit(theta, False, "edges", "theta fits the edge count alone.")
    if method != "sampling":
        with suppress(NoRootError):
            by_cliques = fit_by_cliques(point)
            if by_cliques.converged or method == "cliques":
                return by_cliques
            if upper_bound_gnm(point) < FAR_ABOVE_CHANCE:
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


def _why_on_boundary(point: Statistic) -> str:
    if point.edges == 0:
        return "the graph has no edges"
    if point.edges == count_pairs(point.n):
        return "the graph is complete"
    side = "fewer" if point.edges == edge_limits(point.n, point.degeneracy)[0] else "more"
    return f"no graph on {point.n:,} nodes with degeneracy {point.degeneracy:,} has {side} edges"
