"""Newton's method under a ridge penalty, for the regressions that rank links and triples."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coterie.runtime.threads import check_cancelled

Floats: TypeAlias = NDArray[np.float64]
Loss: TypeAlias = tuple[float, Floats, Floats]  # its value, its gradient and its Hessian

MOST_STEPS = 50


def minimise(loss: Callable[[Floats], Loss], prior: Floats, penalty: Floats, tolerance: float) -> Floats:
    """Starts at `prior`, and holds each weight to it as firmly as its `penalty` says.

    A step that does not help is halved. The search ends when one gains less than the share `tolerance`.
    """
    weights, step, least = prior, np.zeros_like(prior), np.inf
    for _ in range(MOST_STEPS):
        check_cancelled()
        tried = weights - step
        value, gradient, hessian = loss(tried)
        value += (penalty * np.square(tried - prior)).sum() / 2
        if value > least:
            step /= 2
            continue
        weights, gain, least = tried, least - value, value
        if gain <= tolerance * least:
            break
        step = np.asarray(np.linalg.solve(hessian + np.diag(penalty), gradient + penalty * (tried - prior)))
    return weights
