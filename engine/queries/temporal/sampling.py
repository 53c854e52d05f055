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
    chances: NDArray[np.float64]  # that each of those had of being drawn
    weight_of_one: float  # that one drawn source stands for, if it was not certain to be

    def error(self, sums: NDArray[np.float64], squares: NDArray[np.float64]) -> float:
        """Takes each node's sums of (1 - chance) y and (1 - chance) y y. The variance is Hájek's."""
        if not self.weight_of_one:
            return 0.0
        count = int(np.count_nonzero(self.chances < 1))
        spread = squares - sums**2 / (1 - self.chances).sum() if count > 1 else squares
        variance = max(spread.max(), 0) * count / max(count - 1, 1)
        return float(np.hypot(STANDARD_ERRORS * np.sqrt(variance), MISSED_SOURCES * self.weight_of_one))


def draw_sample(weights: Int64s, size: int | None, seed: int) -> Sample:
    """With no repeats. A weight bounds what a source adds, so one without is left out."""
    places = np.flatnonzero(weights > 0)
    if size is None or size >= len(places):
        return Sample(places, np.ones(len(places)), 0)
    # The heaviest are certain, until the rest can share the remaining draws in proportion.
    heaviest = np.sort(weights[places])[::-1]
    shares = heaviest[::-1].cumsum()[::-1][:size] / np.arange(size, 0, -1)
    weight_of_one = float(shares[np.argmax(heaviest[:size] < shares)])
    chance = np.random.default_rng(seed)
    places = chance.permutation(places)
    chances = np.minimum(weights[places] / weight_of_one, 1)
    drawn = np.minimum(chances.cumsum().searchsorted(chance.random() + np.arange(size)), len(places) - 1)
    return Sample(places[drawn], chances[drawn], weight_of_one)
