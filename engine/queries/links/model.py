"""The scores of `predict_links`: the regression on the whole graph, joined with the members' vote."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coterie.queries.links.ensemble import Ensemble, TrainedMember, TrainingPairs
from coterie.queries.links.evaluation import auc_of
from coterie.queries.links.features import Floats, NodePairs
from coterie.queries.links.regression import Regression, fit_regression, link_indices
from coterie.queries.links.sampling import stratified_sample
from coterie.queries.links.split import GraphSplit

VOTE_WEIGHTS = (0.0, 0.5, 1.0, 2.0, 4.0)
AUC_PER_WEIGHT = 0.002  # what the vote must gain to count, since it also blurs the order of the best pairs


@dataclass(frozen=True)
class LinkModel:
    """Without a regression, this is the paper's ensemble alone."""

    ensemble: Ensemble
    regression: Regression | None = None
    vote_weight: float = 0.0

    def combine(self, indices: Floats, vote: Floats | float) -> Floats:
        assert self.regression is not None
        # Softplus, since the logistic function would round the best pairs' scores to a tie at 1.
        odds = np.logaddexp(0, self.regression.log_odds(indices) + self.vote_weight * (vote - 1))
        return np.asarray(odds / (1 + odds))

    def score(self, pairs: NodePairs, n_threads: int) -> Floats:
        ensemble = self.ensemble
        if self.regression is None:
            return ensemble.score(pairs, n_threads)
        indices = link_indices(ensemble.latest, pairs, ensemble.length, n_threads)
        return self.combine(indices, ensemble.score(pairs, n_threads) if self.vote_weight else 0.0)


def fit_model(
    graphs: GraphSplit,
    examples: TrainingPairs,
    ensemble: Ensemble,
    trained: Sequence[TrainedMember],
    rng: np.random.Generator,
    n_threads: int,
) -> LinkModel:
    """The vote gets the weight that gives the best AUC on the members' validation pairs."""
    sample = stratified_sample(graphs, rng, n_threads)
    regression = fit_regression(
        link_indices(graphs.train_graph, sample.pairs, ensemble.length, n_threads), sample
    )
    if not trained:
        return LinkModel(ensemble, regression)
    pairs, is_link = examples.pairs[examples.n_training :], examples.is_link[examples.n_training :]
    log_odds = regression.log_odds(link_indices(graphs.train_graph, pairs, ensemble.length, n_threads))
    vote = ensemble.vote(each.validated for each in trained)

    def merit(weight: float) -> float:
        return (auc_of(is_link, log_odds + weight * vote) or 0) - AUC_PER_WEIGHT * weight

    return LinkModel(ensemble, regression, max(VOTE_WEIGHTS, key=merit))
