"""What every estimator returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from coterie.queries.degeneracy.bounds import Floats
from coterie.queries.degeneracy.polygon import Statistic, pairs_of

Pair = tuple[float, float]


@dataclass(frozen=True)
class Fit:
    """The maximum-likelihood estimate, or the best guess at it.

    Attributes:
        theta: The weights of the scaled edge count and degeneracy; None if the likelihood has no maximum.
        converged: Whether `theta` passed the checks of its method. If not, it is only a guess.
        method: exact, cliques or sampling; edges for a guess that ignores the degeneracy; or none.
        reason: Why it did or did not converge, in words.
        standard_error: Of `theta`, from the Fisher information of the one graph.
        sampling_error: For the method sampling, the Monte Carlo standard error of `theta`.
        misplaced: For the method cliques, a proved bound on the probability that it gets wrong.
        distribution: The chance of each degeneracy near the graph's own, under the fitted model.
    """

    theta: Pair | None
    converged: bool
    method: str
    reason: str
    standard_error: Pair | None = None
    sampling_error: Pair | None = None
    misplaced: float | None = None
    distribution: dict[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Solution:
    """Weights for one edge and one level of degeneracy, and what the model then looks like."""

    weights: Floats
    covariance: Floats  # of the edge count and the degeneracy
    levels: list[int]
    chances: Floats

    @property
    def standard_error(self) -> Floats:
        (edges, both), (_, levels) = self.covariance
        error: Floats = np.sqrt(np.array([levels, edges]) / max(edges * levels - both**2, 1e-280))
        return error

    def as_fit(self, point: Statistic, method: str, converged: bool, reason: str) -> Fit:
        return Fit(
            rescale(self.weights, point),
            converged,
            method,
            reason,
            rescale(self.standard_error, point),
            distribution=dict(zip(self.levels, self.chances.tolist(), strict=True)),
        )


def rescale(weights: Floats, point: Statistic) -> Pair:
    return float(weights[0] * pairs_of(point.n)), float(weights[1] * (point.n - 1))


def normalised(logs: Floats) -> Floats:
    weights: Floats = np.exp(logs - logs.max())
    return weights / float(weights.sum())


class NoRootError(ArithmeticError):
    """The graph lies outside what an estimator has seen, so its likelihood has no maximum."""


def root(rising: Callable[[float], float], guess: float) -> float:
    from scipy.optimize import brentq

    for reach in 4.0 ** np.arange(11):
        if rising(guess - reach) < 0 < rising(guess + reach):
            return float(brentq(rising, guess - reach, guess + reach, xtol=1e-10, disp=False))
    raise NoRootError
