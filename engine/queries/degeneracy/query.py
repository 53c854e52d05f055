"""The declaration of `degeneracy_model`."""

from typing import Annotated

from coterie.model.snapshot import Snapshot
from coterie.queries.common.declaration import Footprint, query
from coterie.queries.common.options import Option, ProgressOption, SeedOption, ThreadsOption
from coterie.queries.degeneracy.estimate import EFFORT, METHOD, estimate
from coterie.queries.degeneracy.polygon import statistic_of
from coterie.queries.degeneracy.result import DegeneracyModel
from coterie.queries.degeneracy.surprise import SAMPLES, measure_surprise
from coterie.runtime.progress import silent
from coterie.runtime.threads import count_threads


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
