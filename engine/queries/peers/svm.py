"""The reduced SVM: a linear SVM on the RBF kernel's values at a few centres.

For each class it minimises |w|^2 / 2 + penalty / 2 * sum(max(0, 1 - y * design @ w)^2), where the last of w
is the intercept. That is quadratic while the same rows miss their margin, so Newton's method ends at the
optimum. When rows are added, a warm start from there takes few steps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.queries.peers.examples import Matrix
from coterie.runtime.threads import check_cancelled

_MOST_STEPS = 200
_MOST_HALVINGS = 50
_ARMIJO_SHARE = 1e-4  # of the promised decrease, that a step must achieve
_NEGLIGIBLE = 1e-13  # as a share of the objective


def design_matrix(features: Matrix, centres: Matrix, gamma: float) -> Matrix:
    """The kernel between each row and each centre, and a column of ones."""
    design: Matrix = features @ np.vstack([2 * gamma * centres, np.zeros(centres.shape[1])]).T
    design -= gamma * np.einsum("ij,ij->i", features, features)[:, None]
    design -= gamma * np.append(np.einsum("ij,ij->i", centres, centres), 0)
    np.exp(design.clip(-100, 0, out=design), out=design)  # products of smaller values are subnormal, and slow
    design[:, -1] = 1
    return design


@dataclass(frozen=True, eq=False)
class SvmFit:
    """The optimum for some rows. All arrays but `design` have an entry for each class."""

    penalty: float
    design: Matrix
    signs: Matrix  # 1 for the rows of the class, and -1 for the rest
    weights: Matrix
    slack: Matrix  # by how much each row misses its margin
    is_counted: NDArray[np.bool_]  # the rows that are in `hessians`
    hessians: Matrix

    @classmethod
    def empty(cls, n_classes: int, n_centres: int, penalty: float) -> "SvmFit":
        width, none = n_centres + 1, np.empty((n_classes, 0))
        hessians = np.tile(np.eye(width), (n_classes, 1, 1))
        return cls(
            penalty, np.empty((0, width)), none, np.zeros((n_classes, width)), none, none > 0, hessians
        )

    def extended(self, design: Matrix, signs: Matrix) -> "SvmFit":
        """The optimum with these rows too."""
        fit = SvmFit(
            self.penalty,
            np.vstack([self.design, design]),
            np.hstack([self.signs, signs]),
            self.weights.copy(),
            np.hstack([self.slack, 1 - signs * (self.weights @ design.T)]),
            np.hstack([self.is_counted, np.zeros(signs.shape, bool)]),
            self.hessians.copy(),
        )
        classes = np.flatnonzero((fit.slack[:, len(self.design) :] > 0).any(axis=1))
        for _ in range(_MOST_STEPS):
            if not len(classes):
                break
            check_cancelled()
            classes = fit._step(classes)
        return fit

    def _step(self, classes: NDArray[np.intp]) -> NDArray[np.intp]:
        """One step of Newton's method for these classes. Returns those that need another."""
        for each in classes:
            self._update_hessian(each)
        weights, slack, signs = self.weights[classes], self.slack[classes], self.signs[classes]
        descent = self.penalty * ((signs * np.maximum(slack, 0)) @ self.design) - weights
        direction = np.linalg.solve(self.hessians[classes], descent[:, :, None])[:, :, 0]
        change = signs * (direction @ self.design.T)
        before, promised = self._objective(weights, slack), (direction * descent).sum(axis=1)
        is_done = promised <= _NEGLIGIBLE * before
        length = np.ones((len(classes), 1))
        for _ in range(_MOST_HALVINGS):
            new_weights, new_slack = weights + length * direction, slack - length * change
            decrease = before - self._objective(new_weights, new_slack)
            is_poor = (decrease < _ARMIJO_SHARE * length[:, 0] * promised) & ~is_done
            if not is_poor.any():
                break
            length[is_poor] /= 2
        self.weights[classes], self.slack[classes] = new_weights, new_slack
        is_done |= (length[:, 0] == 1) & ((new_slack > 0) == self.is_counted[classes]).all(axis=1)
        return classes.compress(~is_done)

    def _update_hessian(self, each: int) -> None:
        """Brings a class's Hessian up to date, by the rows that changed sides if those are fewer."""
        misses, hessian = self.slack[each] > 0, self.hessians[each]
        changed = np.flatnonzero(misses != self.is_counted[each])
        if len(changed) >= np.count_nonzero(misses):
            rows = self.design[misses]
            hessian[:] = self.penalty * (rows.T @ rows) + np.eye(len(hessian))
        else:
            rows = self.design[changed]
            hessian += (rows.T * np.where(misses[changed], self.penalty, -self.penalty)) @ rows
        self.is_counted[each] = misses

    def _objective(self, weights: Matrix, slack: Matrix) -> Matrix:
        missed = np.maximum(slack, 0)
        squares: Matrix = (weights**2).sum(axis=1) + self.penalty * np.einsum("ij,ij->i", missed, missed)
        return squares / 2
