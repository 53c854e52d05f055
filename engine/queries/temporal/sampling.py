"""A sample of sources in proportion to their weights, and the error of a sum that is estimated from it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.model.availability.intervals import Int64s

STANDARD_ERRORS = 3
# A kind of source that would be drawn three times on average is missed by one sample in twenty.
MISSED_SOURCES = 3


@dataclass(frozen=True)
class Sample:
    places: Int64s
    probabilities: NDArray[np.float64]  # with which each of those was drawn
    sampling_interval: float  # what a drawn source stands for, unless its probability is 1

    def error(self, sums: NDArray[np.float64], squares: NDArray[np.float64]) -> float:
        """Hájek's variance, from each node's sums of (1 - p) y and (1 - p) y y, for probabilities p."""
        if not self.sampling_interval:
            return 0.0
        count = int(np.count_nonzero(self.probabilities < 1))
        spread = squares - sums**2 / (1 - self.probabilities).sum() if count > 1 else squares
        variance = max(spread.max(), 0) * count / max(count - 1, 1)
        return float(np.hypot(STANDARD_ERRORS * np.sqrt(variance), MISSED_SOURCES * self.sampling_interval))


def draw_sample(weights: Int64s, size: int | None, seed: int) -> Sample:
    """Systematic sampling, with no repeats. A source of weight 0 adds nothing, and is left out."""
    places = np.flatnonzero(weights > 0)
    if size is None or size >= len(places):
        return Sample(places, np.ones(len(places)), 0)
    # The heaviest are certain, until the rest can share the remaining draws in proportion.
    heaviest = np.sort(weights[places])[::-1]
    shares = heaviest[::-1].cumsum()[::-1][:size] / np.arange(size, 0, -1)
    sampling_interval = float(shares[np.argmax(heaviest[:size] < shares)])
    rng = np.random.default_rng(seed)
    places = rng.permutation(places)
    probabilities = np.minimum(weights[places] / sampling_interval, 1)
    drawn = np.minimum(probabilities.cumsum().searchsorted(rng.random() + np.arange(size)), len(places) - 1)
    return Sample(places[drawn], probabilities[drawn], sampling_interval)
