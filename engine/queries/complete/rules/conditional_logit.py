"""Conditional logistic regression: weights under which each right answer scores above its rivals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coterie.queries.common.newton import Floats, Loss, minimise
from coterie.runtime.threads import check_cancelled

TOLERANCE = 1e-3


class Choices(NamedTuple):
    """The rows of one choice are together, with the right answer first."""

    features: NDArray[np.float32]
    offsets: NDArray[np.float32]  # the log of how many rivals a sampled row stands for
    firsts: NDArray[np.int64]

    def loss(self, weights: Floats) -> Loss:
        """The negative log-likelihood, its gradient and its Hessian."""
        check_cancelled()
        features, sizes = self.features.astype(np.float64), np.diff(self.firsts, append=len(self.offsets))
        scores = features @ weights + self.offsets
        scores -= np.maximum.reduceat(scores, self.firsts).repeat(sizes)
        odds = np.exp(scores)
        totals = np.add.reduceat(odds, self.firsts)
        weighted = features * (odds / totals.repeat(sizes))[:, None]
        means = np.add.reduceat(weighted, self.firsts)
        gradient = (means - features[self.firsts]).sum(axis=0)
        return (np.log(totals) - scores[self.firsts]).sum(), gradient, weighted.T @ features - means.T @ means


def fit_weights(batches: Sequence[Choices], prior: Floats, penalty: float) -> Floats:
    def loss(weights: Floats) -> Loss:
        values, gradients, hessians = zip(*(batch.loss(weights) for batch in batches), strict=True)
        return sum(values), np.sum(gradients, axis=0), np.sum(hessians, axis=0)

    return minimise(loss, prior, np.full(len(prior), penalty), TOLERANCE)
